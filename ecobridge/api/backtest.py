"""Trying the method on a trial's own recorded columns. This needs no target."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone

from ecobridge._util.names import as_names
from ecobridge.api.answer_types import as_public_type
from ecobridge.api.display import Answer, backtest_exhibit
from ecobridge.api.estimator import CATEBounds, read_study, roles_of
from ecobridge.api.result import Result, answers_of
from ecobridge.data.align.alignment import Alignment, align
from ecobridge.data.encode.coding import Coding
from ecobridge.data.encode.substudy import NOT_MEASURED
from ecobridge.data.prepare.pipeline import Prepared, prepare_tables
from ecobridge.data.times.timing import Timing
from ecobridge.engine.cache import QuestionCache
from ecobridge.estimation.grouping import By
from ecobridge.io import cells
from ecobridge.io.subset import with_column
from ecobridge.io.table import Table
from ecobridge.messages.errors import EcobridgeWarning, InputError
from ecobridge.messages.kinds import KINDS
from ecobridge.messages.notices import Notice, announce
from ecobridge.messages.numbers import listing
from ecobridge.messages.spelling import OptionRef
from ecobridge.output.backtest import backtest_json, backtest_text
from ecobridge.render.exhibit import Exhibit
from ecobridge.sensitivity.backtest import BacktestData, join_backtests, trial_effects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_HIDDEN = 12
_MOST_LEVELS = 5  # a numeric column with more values is split at its median
_NEED_A_TARGET = ("new", "usual_care", "relative", "trim", "trim_cap", "trial_share")
# Columns that are added to the trial, under names that no file would use.
_EVERYONE, _PATIENT, _HALF = "<everyone>", "<patient>", "<in the target>"
_REVEALING_STREAM = 101  # keeps the draw of who is revealed apart from the fit's own


class Backtest(BacktestData, Answer):
    """What `backtest` returns: `table`, `differences`, `score`, `plot` and `to_dict`."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each subgroup's ladder above the effect that the trial found.

        Args:
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.ladder(self.ladder, ax)

    def to_dict(self) -> dict[str, Any]:
        """The tables as strict JSON data."""
        return backtest_json(self)

    def _worded(self, answers: QuestionCache, by: By) -> Exhibit:
        return backtest_exhibit(self, answers)

    def __repr__(self) -> str:
        return backtest_text(self)


class _Revealing(CATEBounds):
    """A fit whose target is its study, of which a random `share` makes a substudy.

    The levels are copied once the target's are coded, so that bins and blanks are the same in both.
    """

    share: float

    def _prepare(self, *arguments: Any) -> tuple[Prepared, Timing | None]:
        prepared, timing = super()._prepare(*arguments)
        sample, rng = prepared.sample, np.random.default_rng([self._seed(), _REVEALING_STREAM])
        revealed = rng.permutation(sample.n_study) < max(round(self.share * sample.n_study), 1)
        sample = replace(sample, study_level=np.where(revealed, sample.level, NOT_MEASURED))
        return replace(prepared, sample=sample), timing


def _check_reveal(reveal: float | None, settings: Mapping[str, Any]) -> None:
    if reveal is None and (settings.get("substudy") or settings.get("at_random")):
        raise InputError(
            "A backtest makes its own substudy. Say how much of each hidden column it holds with ",
            OptionRef("reveal", 0.3),
            ".",
        )
    if reveal is not None and not (isinstance(reveal, Real) and 0 < reveal <= 1):
        raise InputError(f"The share to reveal must be above 0 and at most 1; got {reveal!r}.")


def _against_itself(
    trial: Table, model: CATEBounds, timing: Timing | None, cluster: str | None
) -> Prepared:
    """The trial as its own target, to find its usable rows and columns."""
    roles = roles_of(model, cluster=cluster, timing=timing)
    roles = replace(roles, new=[_EVERYONE], coding=replace(roles.coding, bins={}))
    return prepare_tables(trial, with_column(trial, _EVERYONE, np.zeros(len(trial))), roles)


def _baseline_columns(prepared: Prepared, named: bool) -> tuple[list[str], list[Notice]]:
    """Every column of a trial is a candidate here, so even one in doubt is left out."""
    notices = [
        w for w in prepared.sample.description.warnings if not KINDS[w.kind].is_made_by_backtests
    ]
    doubtful = [] if named else [w.values["column"] for w in notices if w.kind == "after_treatment"]
    if doubtful:
        text = (
            f"Left out {listing(doubtful)}, which may have been measured after treatment. Name the "
            "columns that were known before it with "
        )
        notices = [w for w in notices if w.kind != "after_treatment"]
        notices.append(Notice("after_treatment", text, OptionRef("shared"), ".", columns=doubtful))
    return [name for name in prepared.sample.encoding.names if name not in doubtful], notices


def _fit_without(
    trial: Table,
    column: str,
    shared: Sequence[str],
    model: CATEBounds,
    *,
    reveal: float | None,
    cluster: str,
    progress: bool,
) -> Result:
    coding = model.coding or Coding()
    values = trial.column(column)
    stated = {trial.require(name): spec for name, spec in coding.bins.items()}
    bins = {column: stated[column]} if column in stated else {}
    is_code = column in map(trial.find, as_names(coding.categorical))
    if not (bins or is_code or cells.is_text(values)) and values.nunique() > _MOST_LEVELS:
        bins = {column: 2}
    hidden = clone(model).set_params(
        new=[column],
        shared=[name for name in shared if name != column],
        coding=replace(coding, bins=bins),
    )
    if reveal is not None:
        hidden = _Revealing(**hidden.get_params(deep=False) | {"at_random": True})
        hidden.share = reveal
    study = replace(trial, frame=trial.frame.drop(columns=column))
    known = {"target_probability": _HALF}
    return hidden.fit(study, trial, cluster=cluster, predictions=known, progress=progress)


def backtest(
    study: Any,
    outcome: str,
    treatment: str,
    *,
    hide: str | Sequence[str] = (),
    reveal: float | None = None,
    cluster: str | None = None,
    study_where: str | Sequence[str] = (),
    rename: Mapping[str, str] | None = None,
    recode: Mapping[str, Mapping[Any, Any]] | None = None,
    progress: bool = True,
    **settings: Any,
) -> Backtest:
    """Hide each recorded column in turn, and set the ladder beside what the trial really found.

    The trial's own patients, with the hidden column, serve as the target.

    Args:
        study: a randomised trial, as a path, a frame or a Table.
        outcome: its outcome column.
        treatment: its treatment column.
        hide: the columns to hide; by default the first twelve baseline columns. A numeric one with
            over five values is split at its median.
        reveal: the share of the patients, drawn at random, in whom each hidden column is revealed
            as a substudy. The ladder then has the substudy's two rungs.
        cluster: a column of cluster ids.
        study_where: conditions that its rows must meet to be kept.
        rename: from old column names to new ones.
        recode: for each column, from old values to new ones.
        progress: draw a bar, if standard error is a terminal.
        settings: any parameter of `CATEBounds` that needs no target, such as `shared`, `better`,
            `propensity` or `random_state`.

    Returns:
        The comparison, with `table`, `differences`, `score`, `plot` and `to_dict`.

    Example:
        >>> backtest(datasets.licorice_trial(), "pain", "treat", hide=["sex"], random_state=0)
    """
    if needing := [name for name in _NEED_A_TARGET if settings.get(name)]:
        raise InputError("A backtest has no target, so it takes no ", OptionRef(needing[0]), ".")
    if settings.get("min_cell"):
        raise InputError(
            "A backtest withholds no counts, so it takes no ", OptionRef("min_cell"), "."
        )
    _check_reveal(reveal, settings)
    model = CATEBounds(outcome, treatment, [], **settings).set_params(substudy=False)
    trial, timing = read_study(model, study)
    if timing is not None:
        model.set_params(status=timing.status)  # which a Surv outcome has only now been given
    alignment = Alignment(study_where=study_where or (), rename=rename or {}, recode=recode or {})
    prepared = _against_itself(align(trial, trial, alignment).study, model, timing, cluster)
    shared, notices = _baseline_columns(prepared, named=model.shared is not None)
    trial, rows = prepared.study, len(prepared.study)
    hidden = list(dict.fromkeys(map(trial.require, as_names(hide or ())))) or shared[:MOST_HIDDEN]
    if not hidden:
        raise InputError(
            f"{trial.name} has no baseline column to hide. Name one with ", OptionRef("hide"), "."
        )
    if not hide and len(shared) > MOST_HIDDEN:
        text = f"Only the first {MOST_HIDDEN} of {len(shared)} columns were hidden. Choose with "
        notices.append(Notice("columns_not_hidden", text, OptionRef("hide"), "."))
    announce(notices)

    # Each patient is in both tables, so the two rows are one unit.
    trial = with_column(with_column(trial, _PATIENT, np.arange(rows)), _HALF, np.full(rows, 0.5))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EcobridgeWarning)  # those on the table are given above
        fit = partial(_fit_without, reveal=reveal, cluster=cluster or _PATIENT, progress=progress)
        results = [answers_of(fit(trial, column, shared, model)) for column in hidden]
    effects = [trial_effects(answers.analysis, answers.grouping(None)) for answers in results]
    compared = BacktestData(
        ladder=join_backtests([answers.ladder(None) for answers in results], effects),
        automatic_deltas={c: a.automatic_delta.size for c, a in zip(hidden, results, strict=True)},
        shared=tuple(shared),
        confidence=model.confidence,
        warnings=tuple(notices),
        reveal=reveal,
    )
    return as_public_type(Backtest, compared, (results[0], None))
