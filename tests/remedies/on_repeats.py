"""The note that a slow learner draws."""

from unittest.mock import patch

from tests.support import fit, tables


def stopped_early(_):
    with (
        patch("ecobridge.learners.learner._SLOW", ("linear",)),
        patch("ecobridge.estimation.stability.TOLERABLE_SPREAD", 0.0),
    ):
        return fit(*tables(200), repeats=None).notes


OTHER_CASES = [(("fewer_repeats",), stopped_early)]
