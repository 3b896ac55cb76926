"""The remedies and warnings that new patients for a saved result may draw."""

import tempfile
from pathlib import Path
from unittest.mock import patch

from sklearn.linear_model import Ridge

import ecobridge as eb
from tests.remedies.following import STUDY, TARGET, Case
from tests.support import fit

OWN = {"default": "linear", "outcome": Ridge(alpha=50)}


def from_saved(learner=None):
    with tempfile.TemporaryDirectory() as folder:
        saved = eb.load(fit(STUDY, TARGET, learner=OWN).save(Path(folder, "saved")))
    return saved.predict(TARGET, learner=learner)


def is_the_fresh_fits(_, after):
    return after.equals(fit(STUDY, TARGET, learner=OWN).predict(TARGET))


def left_out_newcomers(_):
    with patch("ecobridge.api.new_rows.announce") as announce:
        fit(STUDY, TARGET, design={"target_where": "x > 0"}).predict(TARGET)
    return announce.call_args.args[0]


def patients_of_a_substudy(_):
    with patch("ecobridge.api.patient_table.announce") as announce:
        fit(STUDY.assign(w=TARGET["w"][:100]), TARGET, substudy=True).predict()
    return announce.call_args.args[0]


CASES = [
    Case("_Learners.__missing__:learner", {"run": from_saved}, is_the_fresh_fits, {"learner": OWN}),
    Case(
        "_require_the_same:learner",
        {"run": from_saved, "learner": "linear"},
        is_the_fresh_fits,
        {"learner": OWN},
    ),
]
OTHER_CASES = [
    (("unlike_the_target",), left_out_newcomers),
    (("own_bounds_without_substudy",), patients_of_a_substudy),
]
