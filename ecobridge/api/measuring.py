"""The plan that users get."""

from typing import TYPE_CHECKING

from ecobridge.api.display import Answer, answer_exhibit
from ecobridge.engine.cache import QuestionCache
from ecobridge.estimation.grouping import By
from ecobridge.output.measuring import plan_text
from ecobridge.render.exhibit import Exhibit
from ecobridge.sensitivity.measuring import PlanData

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plan(PlanData, Answer):
    """What `Result.plan` returns: the tables `table` and `needed`, and `plot`."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each subgroup's expected interval against the number measured.

        Args:
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge.plots.measuring import plan

        draw = self._in_users_words("plan")
        return draw(ax) if draw else plan(self, ax)

    def _worded(self, answers: QuestionCache, by: By) -> Exhibit:
        return answer_exhibit("plan", self, answers, by)

    def __repr__(self) -> str:
        return plan_text(self)
