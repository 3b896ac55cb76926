"""How much work a fit is: its tasks, and the repeats that its learners can afford."""

from collections.abc import Collection, Mapping

from ecobridge.data.prepare.pipeline import Prepared
from ecobridge.data.sample import Sample
from ecobridge.estimation import stability
from ecobridge.estimation.analysis import Analysis
from ecobridge.learners.learner import Learner
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import number, series

_OUTCOME_TASKS = 4  # each arm's mean and law
_HAZARD_TASKS = 4  # each arm's event and censoring
_SUBSTUDY_TASKS = 5


def tasks_a_fold(prepared: Prepared, given: Collection[str]) -> int:
    """What `cross_fit` will run for each fold. It only sizes the display of progress."""
    sample = prepared.sample
    has_times = sample.follow_up is not None
    tasks = 2 + (sample.propensity is None) - len(given)  # ν, ρ and e
    tasks += _HAZARD_TASKS if has_times else int(not sample.recorded.all())
    if not sample.is_censored:
        tasks += _OUTCOME_TASKS
    if sample.usual_care is not None:
        tasks += 2
    if prepared.adjustment is not None:
        tasks += 1 + 2 * _OUTCOME_TASKS
    if sample.study_level is not None:
        tasks += _SUBSTUDY_TASKS + (2 if has_times else _OUTCOME_TASKS)
    return tasks


def _slow(learners: Mapping[str, Learner]) -> list[str]:
    return list(dict.fromkeys(learner.label for learner in learners.values() if learner.is_slow))


def default_repeats(sample: Sample, learners: Mapping[str, Learner]) -> tuple[int, int]:
    """The number to begin with, and the most. A slow learner stops once the spread is measured."""
    is_small = min(sample.n_study, sample.n_target) < stability.SMALL_TABLE
    first = stability.SMALL_TABLE_REPEATS if is_small else 1
    most = stability.most_repeats(sample)
    if _slow(learners):
        most = min(most, stability.FEWEST_TO_MEASURE)
    return first, max(first, most)


def stopped_early(analysis: Analysis, learners: Mapping[str, Learner]) -> Notice:
    """The note for a fit that a quicker learner would have repeated more often."""
    repeats, spread = len(analysis.predictions), stability.main_spread(analysis) or 0.0
    text = (
        f"With a slow learner ({series(_slow(learners))}), the default stops at {repeats} repeats. "
        "Between seeds, the average effect and the sharp bounds vary by up to "
        f"{number(spread)} of a standard error."
    )
    return Notice("fewer_repeats", text, repeats=repeats, spread=spread)
