"""The built-in learners as they were when a result was saved.

A saved result's learners are fitted again for new rows, and must give back its predictions. So a
change that moves a built-in learner's numbers raises EDITION, and `revert` undoes it.
"""

from typing import Any

from ecobridge.learners.auto.estimators import AutoClassifier
from ecobridge.learners.r.estimators import RLearner

EDITION = 3
DROPS_MEMBERS_FROM = 3  # see `Learner.after_trial_repeats`
_FULL_LIBRARY = {"SL.library": ["SL.mean", "SL.glm", "SL.ranger"]}


def revert(estimator: Any, edition: int) -> None:
    """Set an unfitted estimator to fit as it did in that edition."""
    if edition > 1:
        return
    if isinstance(estimator, AutoClassifier):
        estimator._averages_boosting = False
    elif isinstance(estimator, RLearner) and estimator.method == "superlearner":
        estimator.args = {**_FULL_LIBRARY, **(estimator.args or {})}
