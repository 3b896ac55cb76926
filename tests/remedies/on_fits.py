"""The remedies for options and learners, and those that the diagnostics offer."""

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from tests.remedies.following import STUDY, TARGET, Case
from tests.remedies.on_tables import BINARY, FEW, ONLY_X_Z, ROW, study, target
from tests.support import tables

LARGE = dict(zip(("study", "target"), tables(1000), strict=True))
SHIFTED = LARGE | {"target": LARGE["target"].assign(x=lambda table: table["x"] + 1.7)}
GUIDED = LARGE["study"].assign(
    treat=lambda t: np.random.default_rng(0).random(1000) < expit(2 * t["z"])
)
GUIDED = GUIDED.assign(y=GUIDED["z"] + GUIDED["treat"] * (2 + GUIDED["x"]))
NOISE = {f"u{j}": np.random.default_rng(10 + j).normal(size=200) for j in range(6)}
UNKNOWN = {"propensity": None}
RANGE = {"outcome_range": (-20, 20)}
DIED = {"study": STUDY.assign(died=BINARY["study"]["y"]), "outcome": "died"}
ALMOST_BINARY = LARGE | {"study": LARGE["study"].assign(y=lambda t: expit(8 * (t["y"] - 1)))}
CONFLICTING = study(b=ROW) | target(u=TARGET["z"]) | {"adjust": "b", "usual_care": "u"}


def with_many_towns():
    towns = [f"town {row % 600}" for row in range(1000)]
    return {role: table.assign(town=towns) for role, table in LARGE.items()} | {
        "shared": ["x", "town"]
    }


def many_weak_confounders():
    """Treatment has no effect."""
    rng, rows, columns = np.random.default_rng(0), np.arange(450), 110
    weights = np.full(columns, columns**-0.5)
    trial, ours = (
        pd.DataFrame(rng.normal(size=(len(rows), columns)) + shift * weights).add_prefix("v")
        for shift in (0, 0.8)
    )
    trial = trial.assign(
        treat=rows % 2, y=2 * trial.to_numpy() @ weights + rng.normal(size=len(rows))
    )
    return {"study": trial, "target": ours.assign(w=rows % 2), "learner": "auto", "folds": 5}


def with_a_curve_in_each_ward():
    """Each ward is a fold, so a learner that follows one ward's curve mispredicts the other's."""
    trial, ours = tables(600)
    ward = trial.index % 2
    curve = np.where(ward, 2, -2) * (trial["z"] ** 2 - 1)
    trial = trial.assign(ward=ward, y=trial["y"] + curve)
    return {"study": trial, "target": ours, "cluster": "ward"} | learning(outcome="auto")


def learning(**learners):
    return {"learner": {"default": "linear"} | learners}


def finds_the_effect(before, after):
    """In `tables`, the average effect is 2 plus the mean of x among those analysed."""
    sample = after._fit.analysis.sample
    truth = 2 + sample.values[sample.n_study :, 0].mean()
    return abs(after.average_effect.estimate - truth) < 3 * after.average_effect.se


def width(result):
    return result.average_effect.ci_high - result.average_effect.ci_low


OPTIONS = [
    Case("Options.__post_init__:better", {"margin": 1}, also={"better": "higher"}),
    Case("Options.check:outcome_range", {"bounds": "arm"}, RANGE | {"bounds": "arm"}, RANGE),
    Case(
        "in_use:shift",
        {"shift": 2, "population": "pooled"},
        {"population": "pooled"},
        {"shift": None},
    ),
    Case(
        "in_use:population",
        {"shift": 2, "population": "pooled"},
        {"shift": 2},
        {"population": None},
    ),
    Case(
        "Options.check:margin",
        BINARY | {"margin": 2, "better": "lower"},
        lambda _, after: after.to_dict()["settings"]["margin"] == 0.02,
    ),
    Case(
        "delta_warnings:delta",
        BINARY | {"delta": 5},
        BINARY | {"delta": 0.05},
        raises=["delta_in_points", "event_counted"],
    ),
    Case(
        "direction_warnings:better",
        DIED | {"better": "higher"},
        lambda _, after: "benefit" not in set(after.subgroups()["verdict"]),
        raises=["better_reversed", "unused_columns"],
    ),
    Case(
        "in_use:adjust",
        study(b=ROW) | RANGE | {"adjust": "b", "bounds": "arm"},
        RANGE | {"bounds": "arm"},
        {"adjust": None},
    ),
    Case(
        "refuse_conflicts:folds",
        target(s=ROW % 2) | {"strata": "s", "folds": "half"},
        finds_the_effect,
    ),
    Case("_require_enough:folds", {"target": TARGET[:8], "folds": 5}, {"target": TARGET[:8]}),
    Case(
        "checked_order:recode",
        target(w=TARGET["w"].mask(FEW & (TARGET["w"] == 1), 2)) | {"order": {"w": [0, 1]}},
        {"order": {"w": [0, 1]}},
        {"recode": {"w": {2: 1}}},
    ),
    Case(
        "_factor:new",
        target(k=ROW % 2) | {"by": "k"},
        finds_the_effect,
        {"new": ["w", "k"]},
    ),
    Case(
        "_missing_new_note:by",
        target(w=TARGET["w"].mask(ROW < 3)),
        lambda _, after: after.subgroups("w")["n"].tolist()[-1] == 3,
        stays=True,
        raises=["missing_new"],
    ),
    Case("Learner.fit_mean:learner", learning(outcome=LogisticRegression()), finds_the_effect),
    Case(
        "Learner._attributed:learner",
        learning(level=LogisticRegression(C=-1)),
        also=learning(level="linear"),
    ),
]

DIAGNOSTICS = [
    Case(
        "trimming_remedy:trim",
        SHIFTED,
        finds_the_effect,
        raises=["weak_overlap", "weights_clipped", "uneven_weights", "trimmed"],
    ),
    Case("trimming_remedy:trim_cap", SHIFTED | {"trim_cap": 30}, finds_the_effect),
    Case(
        "_remedy:target_where",
        LARGE | {"study": LARGE["study"].query("site != 'a' or x < 0.5")},
        finds_the_effect,
        raises=["uncovered", "chosen_rows"],
    ),
    Case(
        "_one_arm_notice:propensity",
        UNKNOWN | learning(propensity=DecisionTreeClassifier()),
        also={"propensity": 0.5, "learner": "linear"},
        raises=["propensity_overfitted"],
    ),
    *(
        Case(
            f"_one_arm_notice:{side}_where",
            LARGE | UNKNOWN | {"study": LARGE["study"].query("site != 'b' or treat == 1")},
            finds_the_effect,
            dict.fromkeys(("study_where", "target_where"), "site != 'b'"),
            raises=["treatment_decided"],
        )
        for side in ("study", "target")
    ),
    Case(
        "_clipping_notice:clip", LARGE | UNKNOWN | {"study": GUIDED, "clip": 0.05}, finds_the_effect
    ),
    Case(
        "_clipping_notice:propensity",
        LARGE | UNKNOWN | {"study": GUIDED.assign(p=expit(2 * GUIDED["z"])), "clip": 0.05},
        finds_the_effect,
        {"propensity": "p"},
    ),
    Case(
        "_overfitted:propensity",
        UNKNOWN | learning(propensity=DecisionTreeClassifier()),
        also={"propensity": 0.5, "learner": "linear"},
    ),
    Case(
        "_another_learner:learner",
        learning(level=DecisionTreeClassifier()),
        finds_the_effect,
        raises=["miscalibrated", "overfitted"],
    ),
    Case(
        "_another_learner:learner",
        study(y=STUDY["treat"] * 2.3 + NOISE["u0"]) | learning(outcome=DecisionTreeRegressor()),
        finds_the_effect,
    ),
    Case("_another_learner:learner#2", with_a_curve_in_each_ward(), finds_the_effect),
    Case(
        "_evening_remedy:propensity",
        UNKNOWN | learning(propensity=DecisionTreeClassifier(max_depth=2, random_state=0)),
        also={"propensity": 0.5, "learner": "linear"},
    ),
    Case(
        "seed_warnings:repeats",
        {"repeats": None},
        lambda _, after: after.to_dict()["settings"]["seed_spread"] > 0,
        patches={"ecobridge.estimation.stability._MOST_REPEATED_ROWS": 1000},
        raises=["seed_unmeasured"],
    ),
    Case(
        "seed_warnings:repeats#2",
        study(**NOISE)
        | target(**{name: 1.1 * noise[::-1] for name, noise in NOISE.items()})
        | {"repeats": 3},
        finds_the_effect,
        raises=["depends_on_seed"],
    ),
    Case(
        "_few_clusters:confidence",
        study(ward=ROW % 8) | {"cluster": "ward"},
        lambda before, after: width(after) > 1.2 * width(before),
        stays=True,
        raises=["few_clusters", "clusters", "no_clusters"],
    ),
    Case(
        "_looser_than_arm:bounds",
        ALMOST_BINARY | {"outcome_range": (0, 1)},
        lambda before, after: after.mean_bounds.lower.estimate > before.mean_bounds.lower.estimate,
        raises=["looser_than_arm"],
    ),
    Case(
        "subgroup_warnings:by",
        target(w=TARGET["w"].mask(FEW, 2)),
        lambda _, after: after.subgroups("w > 0")["n"].min() >= 20,
        {"by": "w > 0"},
        stays=True,
        raises=["small_subgroups"],
    ),
    Case(
        "trim:trim_cap",
        target(k=1) | study(k=ROW % 10 == 0) | {"shared": ["k"], "trim_cap": 2},
        lambda _, after: after.to_dict()["trimmed"]["rows"] == 0,
        {"trim_cap": 50},
    ),
    Case(
        "_diffuse_confounding:shared",
        many_weak_confounders(),
        lambda _, after: abs(after.average_effect.estimate) < 3 * after.average_effect.se,
        {"shared": ["v0"]},
        raises=["diffuse_confounding"],
    ),
    Case("_describe:shared", with_many_towns(), LARGE | ONLY_X_Z, ONLY_X_Z),
    *(
        Case(
            f"refuse_conflicts:{dropped}",
            CONFLICTING,
            CONFLICTING | {dropped: None},
            {dropped: None},
        )
        for dropped in ("adjust", "usual_care")
    ),
    Case(
        "share_warnings:shift",
        {"trial_share": {"w": {1: 0.25}}},
        lambda before, after: (after.subgroups()["lower"] < before.subgroups()["lower"]).all(),
        raises=["mix_differs"],
    ),
    Case(
        "UsualCareCheck.warnings:usual_care",
        target(u=50 * TARGET["w"]) | {"usual_care": "u"},
        also={"usual_care": None},
        raises=["usual_care_refuted"],
    ),
]
