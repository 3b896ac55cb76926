"""The answers that users plot or display. matplotlib is imported only when they do."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from ecobridge.api.display import Answer, Question, answer_exhibit
from ecobridge.api.new_rows import read_patients
from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.diagnostics.substudy_check import SubstudyCheck
from ecobridge.engine import build_findings
from ecobridge.engine.cache import QuestionCache
from ecobridge.estimation.grouping import By
from ecobridge.estimation.horizons import HorizonCurves
from ecobridge.projection.fitted import FittedProjection
from ecobridge.render.exhibit import Exhibit
from ecobridge.sensitivity.curves import DeltaCurves
from ecobridge.sensitivity.delta_benchmark import BenchmarkData
from ecobridge.sensitivity.ladder import LadderData
from ecobridge.sensitivity.shift_curves import ShiftCurves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")


def as_public_type(kind: type[T], record: Any, question: Question | None = None) -> T:
    """A lower layer's record as the subclass of it that users get. An Answer takes a `question`."""
    public = kind(**{field.name: getattr(record, field.name) for field in fields(record)})
    if isinstance(public, Answer):
        public._question = question
    return public


class Sensitivity(DeltaCurves, Answer):
    """What `Result.sensitivity` returns: `curve`, `subgroups` and `plot`."""

    def _worded(self, answers: QuestionCache, by: By) -> Exhibit:
        found = build_findings.sensitivity(answers, by, None, self.curve["delta"].tolist())
        return answer_exhibit("sensitivity", found, answers, by)

    def plot(self, subgroup: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the bounds against δ.

        Args:
            subgroup: a subgroup's name; by default the mean bounds are drawn.
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.sensitivity(self, subgroup, ax)


class Benchmark(BenchmarkData):
    """What `Result.benchmark` returns: how far shared columns move the effect."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each subset's distribution of gaps, with the noise floor.

        Args:
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.benchmark(self, ax)


class Diagnostics(DiagnosticsData):
    """What `Result.diagnostics` returns: the checks of a fit."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the overlap of study and target.

        Args:
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.overlap(self, ax)


class Projection(FittedProjection):
    """What `Result.project` returns. It approximates a bound, and is not itself one."""

    def predict(self, rows: Any, *, simultaneous: bool = False) -> pd.DataFrame:
        """The model at each row of a table.

        Args:
            rows: a path, a frame or a Table with the formula's columns.
            simultaneous: whether the bands hold jointly over the rows.

        Returns:
            Each side's value, `_se`, `_ci_low` and `_ci_high`, under the frame's own index.
        """
        table = read_patients(rows, self.analysis.sample, self.design.columns)
        return table.align(self.evaluate(self.design.read(table), simultaneous))

    def plot(self, covariate: str, by: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the model along one column, with simultaneous bands.

        Args:
            covariate: the column on the horizontal axis.
            by: a column whose levels each get a colour.
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.projection(self.profile(covariate, by), ax)


class Ladder(LadderData, Answer):
    """What `Result.ladder` returns: `table` and `plot`."""

    def _worded(self, answers: QuestionCache, by: By) -> Exhibit:
        return answer_exhibit("ladder", self, answers, by)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each subgroup's bounds and interval under each assumption.

        Args:
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        draw = self._in_users_words("ladder")
        return draw(ax) if draw else plots.ladder(self, ax)


class ShiftSensitivity(ShiftCurves, Answer):
    """What `Result.shift_sensitivity` returns: `curve`, `breakdown`, `regions` and `benchmark`."""

    def _worded(self, answers: QuestionCache, by: By) -> Exhibit:
        return answer_exhibit("shift", self, answers, by)

    def plot(self, subgroup: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the bounds against Γ.

        Args:
            subgroup: a subgroup's name; by default the average effect is drawn.
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.against_shift(self, subgroup, ax)

    def plot_regions(self, ax: "Axes | None" = None) -> "Axes":
        """Draw where each sign holds, over δ and Γ.

        Args:
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.regions(self, ax)


class Substudy(SubstudyCheck, Answer):
    """What `Result.substudy` returns: `differences`, `counts`, `comparison` and `mix`."""

    def _worded(self, answers: QuestionCache, by: By) -> Exhibit:
        return answer_exhibit("substudy", self, answers, by)


class Curves(HorizonCurves):
    """What `Result.curves` returns: the tables `survival` and `effects`, with their plots."""

    def plot(self, subgroup: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw each arm's bounds on the survival curve.

        Args:
            subgroup: a subgroup's name; by default the first.
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.survival(self, subgroup, ax)

    def plot_effect(self, subgroup: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the effect's bounds against the horizon.

        Args:
            subgroup: a subgroup's name; by default the first.
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        return plots.against_horizon(self, subgroup, ax)
