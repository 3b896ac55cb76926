"""The remedies for tables that are not lined up, or whose columns are coded in their own way."""

import numpy as np
import pandas as pd
import pytest

from tests.remedies.following import STUDY, TARGET, Case

ROW = np.arange(200)
FEW, HALF = ROW < 12, ROW % 2


def study(**columns):
    return {"study": STUDY.assign(**columns)}


def target(**columns):
    return {"target": TARGET.assign(**columns)}


def both(**columns):
    return study(**columns) | target(**columns)


def as_files(call, encoding="utf-8"):
    return {role: table.to_csv(index=False).encode(encoding) for role, table in call.items()}


ARMS = np.where(STUDY["treat"], "drug", "placebo")
BINARY = study(y=(STUDY["y"] > 1) * 1)
WORDS = np.where(STUDY["y"] > 1, "died", "lived")
WITHOUT_SOME_Y = study(y=STUDY["y"].mask(FEW))
WITHOUT_SOME_X = study(x=STUDY["x"].mask(FEW))
FEWER = {"target": TARGET[~FEW]}
AS_CODES = STUDY["site"].map({"a": 1, "b": 2, "c": 3})
DIAGNOSES = np.resize([250, 401, 4280], 200)
LISTS, COSTS = (
    np.resize(["1", "1,2", "2", "1,10", "3"], 200),
    np.resize([766, 1036, 2410, 975], 200),
)
WITH_COMMAS, DOSES = [f"{cost:,}" for cost in COSTS], np.resize([1.2, 1.1, 2, 3, 1], 200)
TICKED = np.resize(["1", "1,2", "2", "1,10", "3", "2,3", "10"], 200)
DECIMAL_COMMAS = {
    role: table.to_csv(index=False, sep=";", decimal=",").encode()
    for role, table in both(c=TICKED).items()
}
NEW_SITE = target(site=TARGET["site"].mask(FEW, "d"))
FAR_OUT = target(z=TARGET["z"].clip(STUDY["z"].min(), STUDY["z"].max()).mask(ROW < 40, 9))
WEIGHTED = target(k=1.5 + HALF) | {"weights": "k"}
ONLY_X_Z = {"shared": ["x", "z"]}
TOWNS = both(town=np.resize(["Łódź", "Gdańsk"], 200))

ARMS_AND_OUTCOMES = [
    Case("code_two_levels:treated", study(treat=ARMS), also={"treated": "drug"}),
    Case("named_levels:treated", study(treat=ARMS) | {"treated": "a"}, also={"treated": "drug"}),
    Case("_pick_two:control", {"treated": 1, "control": 1}, also={"control": 0}),
    *(
        Case(
            site,
            study(treat=np.where(FEW, "low", ARMS)),
            {"study": STUDY[~FEW]},
            also,
            raises=["other_arms"],
        )
        for site, also in (
            ("_refuse_several:treated", {"control": "placebo"}),
            ("_refuse_several:control", {"treated": "drug"}),
        )
    ),
    Case(
        "code_treatment:treated",
        {"study": STUDY.assign(sham=1 - STUDY["treat"]).drop(columns="treat"), "treatment": "sham"},
        raises=["guessed_arm"],
    ),
    Case(
        "code_treatment:treated#2",
        {"study": STUDY.rename(columns={"treat": "sham"}), "treatment": "sham"},
    ),
    Case(
        "_both_needed:recode",
        study(treat=STUDY["treat"].replace(0, np.nan)),
        also={"recode": {"treat": {"NA": 0}}},
    ),
    Case(
        "propensity_warnings:propensity",
        {"propensity": 0.9},
        {"propensity": None},
        {"propensity": None},
        raises=["propensity_differs"],
    ),
    Case(
        "_keeping:study_where",
        study(p=np.where(FEW, np.nan, 0.5)) | {"propensity": "p"},
        {"study": STUDY[~FEW]},
    ),
    Case(
        "_reversal_warnings:event",
        study(y=2 - BINARY["study"]["y"]),
        BINARY,
        raises=["outcome_reversed"],
    ),
    Case("_reversal_warnings:event#2", study(y=1 + BINARY["study"]["y"]), BINARY),
    Case(
        "_unknown_remedy:recode",
        study(y=np.where(FEW & (WORDS == "died"), "dead", WORDS)) | {"event": "died"},
        BINARY,
        {"recode": {"y": {"dead": "died"}}},
    ),
    Case(
        "_unknown_remedy:missing",
        study(y=STUDY["y"].astype(object).mask(FEW, "?")),
        WITHOUT_SOME_Y,
        {"missing": "?"},
    ),
    Case(
        "outcome_range:missing",
        study(y=STUDY["y"].mask(FEW, 99)) | {"outcome_range": (-20, 20)},
        WITHOUT_SOME_Y | {"outcome_range": (-20, 20)},
        {"missing": 99},
    ),
    Case(
        "read_usual_care:missing",
        target(u=TARGET["z"].mask(FEW, 99)) | {"usual_care": "u", "outcome_range": (-20, 20)},
        target(u=TARGET["z"].mask(FEW)) | {"usual_care": "u", "outcome_range": (-20, 20)},
        {"missing": 99},
    ),
]

CODES = [
    *(
        Case(f"missing_remedy:{option}", faulty, right)
        for option in ("missing", "recode")
        for faulty, right in (
            (study(x=STUDY["x"].mask(FEW, 999)), WITHOUT_SOME_X),
            (study(x=STUDY["x"].astype(object).mask(FEW, "unknown")), WITHOUT_SOME_X),
            (study(y=STUDY["y"].astype(object).mask(FEW, "not done")), WITHOUT_SOME_Y),
        )
    ),
    Case(
        "category_code_warnings:categorical",
        both(dx=DIAGNOSES),
        both(dx=pd.Categorical(DIAGNOSES)),
        raises=["category_codes"],
    ),
    Case(
        "_text_remedy:missing",
        study(x=STUDY["x"].astype(object).mask(FEW, "?")),
        WITHOUT_SOME_X,
        {"missing": "?"},
    ),
    Case("_text_remedy:recode#4", study(site=AS_CODES)),
    Case(
        "_text_remedy:recode#2",
        study(k=HALF) | target(k=np.where(HALF, "yes", "no")),
        both(k=np.where(HALF, "yes", "no")),
    ),
    Case(
        "_text_remedy:categorical",
        study(k=HALF + 1) | target(k=np.where(ROW == 0, "2b", HALF + 1)),
        study(k=pd.Categorical(HALF + 1))
        | target(k=pd.Categorical(np.where(ROW == 0, "2b", HALF + 1))),
    ),
    Case(
        "_text_remedy:recode",
        study(k=HALF) | target(k=np.where(ROW == 0, "O", HALF)),
        both(k=HALF),
        {"recode": {"k": {"O": 0}}},
    ),
    Case(
        "_text_remedy:recode#3",
        study(site=AS_CODES.mask(FEW & (AS_CODES == 1), 4)),
        also={"recode": {"site": {1: "a", 2: "b", 3: "c", 4: "a"}}},
    ),
    Case("_text_remedy:shared", study(site=ROW % 40), ONLY_X_Z, ONLY_X_Z),
    Case(
        "_refuse_continuous:bins",
        target(w=TARGET["w"] + ROW / 1000),
        lambda _, after: after.subgroups()["n"].tolist() == pytest.approx([200 / 3] * 3, abs=8),
    ),
    Case("_refuse_continuous:categorical", target(w=ROW % 21), target(w=pd.Categorical(ROW % 21))),
    Case("tidy:decimal#2", both(c=WITH_COMMAS), both(c=COSTS)),
    Case("tidy:decimal", both(c=["1,036", "2,410"] * 100), both(c=[1.036, 2.41] * 100)),
    Case(
        "ColumnNotices.borrowed_mark:decimal",
        as_files(both(c=["1,036", "2,410"] * 100)),
        both(c=[1.036, 2.41] * 100),
        raises=["borrowed_decimal_mark"],
    ),
    Case(
        "ColumnNotices.code_lists:categorical",
        DECIMAL_COMMAS,
        both(c=pd.Categorical(TICKED)),
        raises=["decimals_or_lists"],
    ),
    Case(
        "ColumnNotices.code_lists:decimal",
        as_files(both(c=LISTS)),
        both(c=np.resize([1, 1.2, 2, 1.1, 3], 200)),
        raises=["code_lists"],
    ),
    Case(
        "ColumnNotices.spellings:categorical",
        both(c=["250.1", "250.10"] * 100),
        both(c=pd.Categorical(["a", "b"] * 100)),
        raises=["codes_or_numbers"],
    ),
    Case("check_encoding:encoding", as_files(both()) | {"encoding": "western"}),
    Case(
        "guessed_encoding:encoding",
        as_files(TOWNS, "cp1250"),
        TOWNS,
        {"encoding": "cp1250"},
        raises=["guessed_encoding"],
    ),
    Case(
        "_to_utf8:encoding",
        as_files(TOWNS, "cp1250") | {"encoding": "utf-8"},
        TOWNS,
        {"encoding": "cp1250"},
    ),
]

LINING_UP = [
    Case(
        "near_miss_names:rename",
        {"target": TARGET.rename(columns={"site": "site_"})},
        raises=["similar_names", "renamed"],
    ),
    Case(
        "_require_in_both:rename",
        {"target": TARGET.rename(columns={"z": "z_"})} | ONLY_X_Z,
        ONLY_X_Z,
    ),
    Case("rename_columns:rename", target(w=ROW, w2=TARGET["w"]) | {"rename": {"w2": "w"}}),
    Case(
        "case_twins:recode",
        both(k=np.where(FEW, "A", np.where(HALF, "a", "b"))),
        both(k=np.where(FEW | (HALF == 1), "a", "b")),
        raises=["similar_levels", "recoded"],
    ),
    Case("_unseen_levels:recode", target(site=TARGET["site"].str.upper())),
    Case(
        "_unseen_levels:recode#2",
        target(site=TARGET["site"].replace("c", "north")),
        also={"recode": {"site": {"north": "c"}}},
        raises=["unseen_levels", "imbalance"],
    ),
    Case(
        "_shifted_codes:recode",
        study(k=HALF) | target(k=HALF + 1),
        both(k=HALF),
        raises=["shifted_codes"],
    ),
    Case("_shifted_codes:recode#2", study(k=HALF) | target(k=2 - HALF), both(k=HALF)),
    Case("_restriction:target_where", NEW_SITE, FEWER),
    Case("_restriction:trim", NEW_SITE, FEWER),
    Case(
        "_restriction:target_where",
        FAR_OUT,
        {"target": FAR_OUT["target"][40:]},
        raises=["outside_range", "sentinels"],
    ),
    Case("_leaving_out:shared", target(site="elsewhere"), ONLY_X_Z, ONLY_X_Z),
    Case(
        "_missing_in_target:target_where",
        target(x=TARGET["x"].mask(FEW)),
        FEWER,
        raises=["missing_in_target", "missing_shared"],
    ),
    Case(
        "_fixed_by_condition:target_where",
        {"study_where": "site == 'a'"},
        {"study": STUDY.query("site == 'a'"), "target": TARGET.query("site == 'a'")} | ONLY_X_Z,
        raises=["constant_shared", "not_shared"],
    ),
    Case("_choose_rows:target_where", {"target_where": "x > 99"}, also={"target_where": "x > -99"}),
    Case(
        "_warning:target_where",
        target(dx=np.where(FEW, "a", np.where(HALF, "b", ""))) | {"target_where": "dx != 'a'"},
        FEWER,
        raises=["blank_rows", "filtered_on_target_only"],
    ),
    Case(
        "_on_new_column:by",
        {"target_where": "w == 1"},
        also={"target_where": None},
        raises=["filtered_on_new"],
    ),
    Case(
        "left_out_warnings:shared",
        both(seen=np.resize(["2020-01-01", "2021-01-01"], 200)),
        both(seen=["a", "b"] * 100),
        {"categorical": ["seen"]},
        raises=["left_out"],
    ),
    Case(
        "left_out_warnings:categorical",
        both(seen=np.resize(["2020-01-01", "2021-01-01"], 200)),
        both(seen=["a", "b"] * 100),
        {"shared": ["x", "z", "site", "seen"]},
    ),
    Case(
        "left_out_warnings:recode",
        study(sex_id=HALF) | target(sex_id=HALF + 8507),
        both(sex_id=HALF),
        {"recode": {"sex_id": {8507: 0, 8508: 1}}},
    ),
    Case(
        "screen_shared:shared",
        study(post=STUDY["y"])
        | target(post=TARGET["x"] + 1)
        | {"shared": ["x", "z", "site", "post"]},
    ),
    Case(
        "screen_shared:shared#2",
        study(post=STUDY["y"]) | target(post=TARGET["x"] + 1),
        lambda _, after: "post" in after.to_dict()["shared"],
        stays=True,
    ),
    Case(
        "read_adjustment:adjust",
        study(post=STUDY["y"] + HALF) | {"adjust": "post"},
        also={"adjust": None},
        raises=["adjusted_after_treatment", "adjusted"],
    ),
    Case(
        "helpful_columns:adjust",
        {"target": TARGET.drop(columns="z")},
        lambda before, after: after.average_effect.se < before.average_effect.se,
        raises=["could_adjust"],
    ),
]

VISITS = pd.concat([STUDY.assign(id=ROW, week=week, y=STUDY["y"] * week / 8) for week in (4, 8)])
DESIGNS = [
    Case("_choose_last:study_where", {"study": VISITS}, raises=["repeated_patients"]),
    Case(
        "repeated_row_warnings:cluster",
        {"study": pd.concat([STUDY.assign(id=ROW)] * 2)},
        lambda before, after: after.average_effect.se > 1.2 * before.average_effect.se,
    ),
    Case(
        "repeated_row_warnings:study_where",
        {"study": VISITS.rename(columns={"week": "k"})},
        also={"study_where": "k == 8"},
    ),
    Case(
        "_keeping:target_where",
        target(k=np.where(FEW, np.nan, 1)) | {"weights": "k"},
        FEWER,
        raises=["weights"],
    ),
    Case(
        "_refuse_weights_as_counts:weights",
        WEIGHTED | {"weights": None, "counts": "k"},
        WEIGHTED,
        {"counts": None},
    ),
    Case(
        "read_strata:weights",
        target(k=2, s=HALF) | {"strata": "s", "counts": "k"},
        target(s=HALF) | {"strata": "s"},
        {"counts": None, "weights": "k"},
    ),
    Case(
        "strata_of:target_where",
        target(s=np.where(FEW, np.nan, HALF)) | {"strata": "s"},
        {"target": TARGET.assign(s=HALF)[~FEW], "strata": "s"},
    ),
    Case(
        "strata_of:recode",
        target(s=np.where(ROW == 0, 2, HALF)) | {"strata": "s"},
        target(s=HALF) | {"strata": "s"},
        {"recode": {"s": {2: 0}}},
        raises=["lonely_units", "strata"],
    ),
]
