"""The remedies of the same relative effect, and of a backtest's substudy."""

import numpy as np

from tests.remedies.elsewhere import backtest
from tests.remedies.following import STUDY, TARGET, Case
from tests.support import fit, tables

RISKS = {
    "study": STUDY.assign(y=(STUDY["y"] > 1) * 1),
    "target": TARGET.assign(u=0.2 + 0.1 * TARGET["w"], never=0).assign(
        reversed=0.5 - 0.4 * np.tanh(TARGET["z"]), seen=TARGET["w"], coded=1 + TARGET["w"]
    ),
}
PLAIN = RISKS | {"usual_care": "u"}
CODED = PLAIN | {"study": RISKS["study"].assign(y=RISKS["study"]["y"] + 1)}


def beyond_certainty():
    """Treatment triples the risk, and w = 1 has a risk of 0.55 without it."""
    study, target = tables(1000)
    chance = np.random.default_rng(0).random(1000)
    study = study.assign(y=(chance < 0.3 + 0.6 * study["treat"]) * 1)
    return {"study": study, "target": target.assign(u=0.05 + 0.5 * target["w"]), "usual_care": "u"}


def with_gains(study, target, **settings):
    result = fit(study, target, propensity=0.5, **settings)
    result.gains()
    return result


def leaving_out(site, call):
    return Case(site, call | {"relative": 1}, call, {"relative": None})


CASES = [
    Case(
        "RelativeEntry.checked:usual_care",
        RISKS | {"relative": 1},
        PLAIN | {"relative": 1},
        {"usual_care": "u"},
    ),
    leaving_out("RelativeEntry.checked:relative", RISKS),
    leaving_out("RelativeEntry.checked:relative#2", {"target": RISKS["target"], "usual_care": "u"}),
    leaving_out("RelativeEntry.checked:relative#3", RISKS | {"usual_care": "never"}),
    *(
        Case(site, CODED | {"relative": 1} | call, PLAIN | {"relative": 1} | right, {"event": 2})
        for site, call, right in (
            ("_as_predicted_risks:event", {}, {}),
            ("RelativeEntry.checked:event", *({"usual_care": c} for c in ("coded", "seen"))),
        )
    ),
    Case(
        "UsualCareCheck._doubts:relative",
        RISKS | {"usual_care": "reversed"},
        RISKS | {"usual_care": "reversed", "relative": 1},
        raises=["score_as_outcome", "usual_care_reversed", "score_ignores_subgroup"],
    ),
    Case("gain_table:relative", PLAIN | {"run": with_gains}, PLAIN | {"relative": 1}),
    Case(
        "UsualCareCheck.warnings:relative",
        beyond_certainty() | {"relative": 1},
        lambda before, after: after.arms()["treated_upper"].max() <= 1,
        {"relative": 10},
        raises=["usual_care_refuted"],
    ),
    Case(
        "backtest:min_cell",
        {"run": backtest, "study": STUDY, "hide": "site", "min_cell": 11},
        lambda before, after: len(after.table) > 0,
        {"min_cell": None},
    ),
    Case(
        "_check_reveal:reveal",
        {"run": backtest, "study": STUDY, "hide": "site", "at_random": True},
        lambda before, after: "at_random" in set(after.score["rung"]),
    ),
]
