"""The remedies that a substudy's messages offer."""

from types import SimpleNamespace

import numpy as np

from tests.remedies.following import Case, _fit
from tests.substudies import EFFECTS, holds, measuring, trial

STUDY, TARGET = trial(600)
_, UNLIKE = trial(600, mix=-2.5)
HALF = {"study": measuring(STUDY, 0.5), "target": TARGET, "shared": ["x", "z"]}
SUBSTUDY = HALF | {"substudy": True}
REFUTED = SUBSTUDY | {"study": measuring(STUDY, 0.9), "target": UNLIKE}
CASES_MEASURED = STUDY.assign(y=1 * (STUDY["z"] > 1))
RARE = {
    role: HALF[role].assign(w=lambda t: t["w"].mask((t["w"] == 1) & (t["z"] > 2.3), 2))
    for role in ("study", "target")
}


def is_right(_, after):
    table = after.subgroups()
    return holds(table, EFFECTS) and table["supported"].all()


def asking(question):
    """A run that puts one more question to the fit."""

    def run(**call):
        getattr(result := _fit(**call), question)()
        return result

    return {"run": run}


def for_patients(by=None, **call):
    result = _fit(**call)
    return SimpleNamespace(table=result.subgroups(by) if by else result.decisions())


CASES = [
    Case("AtRandomEntry.checked:substudy", HALF | {"at_random": True}, is_right),
    Case(
        "AtRandomEntry.checked:at_random",
        SUBSTUDY | {"at_random": "yes"},
        is_right,
        also={"at_random": True},
    ),
    Case(
        "AtRandomEntry.checked:at_random#2",
        HALF | {"at_random": True},
        is_right,
        also={"at_random": None},
    ),
    Case("check_substudy:substudy", HALF | asking("substudy"), is_right),
    Case(
        "ReadingEntry.for_people:by",
        SUBSTUDY | {"run": for_patients},
        lambda _, after: holds(after.table, np.repeat(EFFECTS, 2)),
        also={"by": ["w", "x > 0"]},
    ),
    Case(
        "ReadingEntry.for_people:substudy",
        SUBSTUDY | asking("decisions"),
        is_right,
        also={"substudy": None},
    ),
    Case("_another_mix:at_random", REFUTED, is_right, raises=["mix_refuted", "mix_unlike"]),
    Case(
        "_mix_in_doubt:at_random",
        SUBSTUDY | {"study": measuring(STUDY, 0.25), "target": UNLIKE},
        is_right,
        raises=["mix_in_doubt"],
    ),
    Case(
        "_resting_on_the_mix:at_random",
        SUBSTUDY | {"study": measuring(CASES_MEASURED, np.where(CASES_MEASURED["y"], 1, 0.3))},
        lambda _, after: holds(after.subgroups(), 0),
        raises=["rests_on_mix"],
    ),
    Case("_another_mix:shift", REFUTED, is_right, also={"substudy": None}),
    Case("_another_mix:substudy", REFUTED, is_right, also={"substudy": None, "shift": 2}),
    Case(
        "_never_measured:at_random",
        SUBSTUDY | {"study": measuring(STUDY, STUDY["z"] > 0), "at_random": True},
        is_right,
        raises=["never_measured"],
    ),
    Case(
        "_too_few:recode",
        SUBSTUDY | RARE | {"at_random": True},
        SUBSTUDY | {"at_random": True},
        also={"recode": {"w": {2: 1}}},
        raises=["few_measured"],
    ),
    Case(
        "_contradicted:order",
        SUBSTUDY | {"study": measuring(STUDY, 0.9), "order": {"w": [1, 0]}},
        is_right,
        also={"order": None},
        raises=["contradicted"],
    ),
]
