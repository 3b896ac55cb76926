"""Keeping the sums of a pass over the rows, for every later question that would repeat it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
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
        replace(analysis.options, better=None, margin=0.0),  # which only read the answer
        analysis.set_aside,
        analysis.small_sample_limits,
        analysis.covered_only,
        ref(grouping) if grouping.by_person else grouping.level_sets.tobytes(),
    )


def remembered(question: Question[P, T]) -> Question[P, T]:
    """Each answer is kept as long as its fit, so it must be small and never changed.

    Further arguments must be hashable.
    """
    kept: WeakKeyDictionary[Predictions, dict[Hashable, T]] = WeakKeyDictionary()

    @wraps(question)
    def answer(analysis: Analysis, grouping: Grouping, /, *more: Any, **named: Any) -> T:
        answers = kept.setdefault(analysis.predictions[0], {})
        key = _key(analysis, grouping), more, tuple(named.items())
        if key not in answers:
            answers[key] = question(analysis, grouping, *more, **named)
        return answers[key]

    return answer
