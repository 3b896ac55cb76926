"""Keeping the sums of a pass over the rows, for every later question that would repeat it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Concatenate, Generic, ParamSpec, TypeVar
from weakref import WeakKeyDictionary, ref

from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping
from ecobridge.nuisance.predictions import Predictions

P = ParamSpec("P")
T = TypeVar("T")
Question = Callable[Concatenate[Analysis, Grouping, P], T]


def _key(analysis: Analysis, grouping: Grouping) -> Hashable:
    """Equal for equal questions, however they were made. It keeps no row's data alive."""
    return (
        ref(analysis.sample),
        tuple(map(ref, analysis.predictions)),
        # These three only say how the answer is read.
        replace(analysis.options, better=None, margin=0.0, automatic_delta=False),
        analysis.set_aside,
        analysis.small_sample_limits,
        analysis.covered_only,
        ref(grouping) if grouping.by_person else grouping.level_sets.tobytes(),
    )


class Remembered(Generic[P, T]):
    """A question whose answers are kept as long as their fit, so must be small and never changed.

    Further arguments must be hashable.
    """

    def __init__(self, question: Question[P, T]) -> None:
        self._question = question
        self._kept: WeakKeyDictionary[Predictions, dict[Hashable, T]] = WeakKeyDictionary()

    def __call__(
        self, analysis: Analysis, grouping: Grouping, /, *more: P.args, **named: P.kwargs
    ) -> T:
        answers = self._kept.setdefault(analysis.predictions[0], {})
        key = _key(analysis, grouping), more, tuple(named.items())
        if key not in answers:
            answers[key] = self._question(analysis, grouping, *more, **named)
        return answers[key]

    def learn(self, answer: T, analysis: Analysis, grouping: Grouping, *more: Hashable) -> None:
        """Keep an answer that came of other work, unless there is one already."""
        answers = self._kept.setdefault(analysis.predictions[0], {})
        answers.setdefault((_key(analysis, grouping), more, ()), answer)
