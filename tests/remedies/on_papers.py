"""The remedies for a substudy's columns, a paper's table and hidden counts."""

import numpy as np
import pandas as pd

from tests.data import papers
from tests.data.trials import timed_study
from tests.remedies.following import STUDY, TARGET, Case

LEVELS = TARGET["w"].map({0: "low", 1: "high"})
MEASURED = pd.Series(np.resize(["low", "high", None], len(STUDY)))


def substudy(measured=MEASURED, levels=LEVELS):
    return {"study": STUDY.assign(w=measured), "target": TARGET.assign(w=levels), "substudy": True}


IS_RARE = LEVELS.index % 9 == 0
PARTLY = {
    "study": STUDY.assign(w=MEASURED, u=MEASURED[3:]),
    "target": TARGET.assign(w=LEVELS, u=LEVELS),
    "new": ["w", "u"],
}
SUBSTUDY = [
    Case("review_new_in_study:substudy", substudy() | {"substudy": None}, substudy()),
    Case(
        "review_new_in_study:substudy",
        PARTLY,
        PARTLY | {"substudy": True},
        raises=["partly_measured"],
    ),
    Case(
        "require_new_columns:rename", substudy() | {"study": STUDY.assign(W_=MEASURED)}, substudy()
    ),
    Case(
        "require_new_columns:substudy",
        substudy(None),
        {"target": TARGET.assign(w=LEVELS)},
        {"substudy": None},
    ),
    Case("_refuse_unknown_words:recode", substudy(MEASURED.fillna("not measured")), substudy()),
    Case(
        "_refuse_blanks_in_target:target_where",
        substudy(levels=LEVELS.mask(IS_RARE)),
        substudy() | {"target": TARGET.assign(w=LEVELS)[~IS_RARE]},
    ),
    Case("_stray_remedy:recode", substudy(MEASURED.str.upper()), substudy()),
    Case(
        "_stray_remedy:recode#2",
        substudy(MEASURED.replace("high", "raised")),
        substudy(),
        {"recode": {"w": {"raised": "high"}}},
    ),
    Case(
        "_absent_level_warnings:recode",
        substudy(levels=LEVELS.mask(IS_RARE, "very high")),
        substudy(levels=LEVELS.mask(IS_RARE, "high")),
        {"recode": {"w": {"very high": "high"}}},
        raises=["level_not_measured"],
    ),
]

BY_AGE = papers.events_by("age")
TABLES = {"target": papers.TARGET, "treatment": "arm", "treated": "drug"}
EVENTS = TABLES | {"study": BY_AGE, "out_of": "n"}
CELLS = papers.ROWS[["age", "sex", "arm", "y"]].value_counts().reset_index(name="n")
COUNTED = TABLES | {"study": CELLS, "study_counts": "n"}
BY_BOTH = EVENTS | {"study": papers.events_by("age", "sex")}
WIDE = EVENTS | {"study": papers.arms_side_by_side(BY_AGE), "out_of": "y", "treated": None}
BOTH_ARMS = {"treated": "drug", "control": "placebo"}
TWO_OUTCOMES = pd.concat([BY_AGE.assign(end="death"), BY_AGE.assign(end="pain", y=BY_AGE["y"] + 9)])
TIMES = TABLES | {
    "study": timed_study(200).rename(columns={"treat": "arm"}).assign(n=2),
    "treated": None,
    "outcome": "time",
    "status": "status",
    "horizon": 365,
}
PEOPLE = papers.TARGET[["sex", "w"]].value_counts().reset_index(name="k")
STARRED = EVENTS | {"target": PEOPLE.assign(k=["*", *PEOPLE["k"][1:]]), "counts": "k"}
IN_RANGE = STARRED | {"target": STARRED["target"].replace("*", "0 to 10")}


def ending_in_a_total(call, total):
    """The analysis of a file that ends in such a row, without its flag."""
    table = pd.concat([call["study"], total.assign(age="Total", sex="Total", arm="Total")])
    return TABLES | {"study": table.to_csv(index=False).encode()}, {"study": table}


def with_a_total(option, call):
    total = pd.DataFrame({"y": ["Total" if option == "study_counts" else papers.ROWS["y"].sum()]})
    faulty, as_frame = ending_in_a_total(call, total.assign(n=len(papers.ROWS)))
    return Case(f"refuse_totals_row:{option}", faulty, call, as_frame | {option: "n"})


PAPERS = [
    Case("counted_study_warnings:out_of", BY_BOTH | {"out_of": None}, BY_BOTH, raises=["banded"]),
    Case("counted_study_warnings:study_counts", COUNTED | {"study_counts": None}, COUNTED),
    Case("refuse_typed_counts:out_of", TABLES | {"study": papers.typed(BY_AGE)}, EVENTS),
    with_a_total("study_counts", COUNTED),
    with_a_total("out_of", BY_BOTH),
    Case("_with_a_row_an_arm:treated", WIDE, EVENTS, BOTH_ARMS, raises=["rearranged"]),
    Case("_with_a_row_an_arm:control", WIDE, EVENTS, BOTH_ARMS),
    Case(
        "_choose:shared",
        EVENTS | {"study": papers.forest("age", "sex")},
        EVENTS,
        raises=["one_margin"],
    ),
    Case(
        "_choose:rename",
        EVENTS | {"study": papers.forest("age", "region").rename(columns={"age": "years"})},
        EVENTS,
        {"rename": {"years": "age"}},
    ),
    Case(
        "_review_repeats:study_where",
        EVENTS | {"study": TWO_OUTCOMES},
        EVENTS,
        {"study_where": "end == 'death'"},
        raises=["repeated_counts"],
    ),
    Case("refuse_count_conflicts:out_of", COUNTED | {"out_of": "n"}, COUNTED, {"out_of": None}),
    Case(
        "refuse_count_conflicts:study_counts",
        EVENTS | {"study_counts": "n"},
        EVENTS,
        {"study_counts": None},
    ),
    Case(
        "refuse_count_conflicts:study_counts#2",
        TIMES | {"out_of": "n"},
        TIMES | {"study": TIMES["study"].iloc[np.arange(400) // 2].drop(columns="n")},
        {"out_of": None, "study_counts": "n"},
    ),
    Case(
        "refuse_count_conflicts:counts",
        STARRED | {"study": papers.ROWS, "out_of": None, "counts": None, "suppressed": 11},
        IN_RANGE | {"study": papers.ROWS, "out_of": None},
        {"counts": "k"},
    ),
    Case(
        "require_counts:suppressed", STARRED, IN_RANGE, {"suppressed": 11}, raises=["hidden_counts"]
    ),
    Case(
        "counted_study_warnings:out_of",
        BY_BOTH | {"out_of": None, "study": BY_BOTH["study"].replace("<65", "52-64")},
        lambda _, after: after.subgroups()["uncovered"].min() > 0,
        raises=["doubtful_bands"],
    ),
]

CASES = [*SUBSTUDY, *PAPERS]
