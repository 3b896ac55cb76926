"""The remedies and warnings that turning a table into counts may draw."""

import ecobridge as eb
from tests.remedies.following import STUDY, TARGET, Case


def counting(table=TARGET, **options):
    return eb.tabulate(table, **options)


def counts_everyone(_, after):
    return after.table["n"].sum() == len(TARGET)


def shows_a_count(_, after):
    return after.table["n"].str.isdigit().any()


THIN = {"run": counting, "by": ["site", "x"], "bins": {"x": 40}, "min_cell": 11}
THIRD_ARM = STUDY.assign(treat=STUDY["treat"].mask(STUDY.index < 2, 2))
ARMS = {"treatment": "treat", "coding": eb.Coding(treated=1, control=0)}

CASES = [
    Case("tabulate:by", {"run": counting}, counts_everyone, {"by": "w"}),
    Case(
        "spelt_as_in:by",
        {"run": counting, "by": "w", "bins": {"x": 2}},
        counts_everyone,
        {"by": ["w", "x"]},
    ),
    Case(
        "people_by_level:rename",
        {"run": counting, "table": TARGET.rename(columns={"w": "N"}), "by": "N"},
        counts_everyone,
        {"by": "N_level"},
    ),
    Case("_hidden:by", THIN | {"bins": {"x": 10}, "min_cell": 19}, shows_a_count, {"by": "x"}),
    Case("_hidden:bins", THIN, shows_a_count, {"bins": {"x": 2}}),
    Case(
        "_hidden:study_where",
        {"run": counting, "table": THIRD_ARM, "min_cell": 5, **ARMS},
        shows_a_count,
        {"study_where": "treat < 2"},
    ),
    Case(
        "_check_min_cell:min_cell",
        {"run": counting, "by": "w", "min_cell": 2},
        shows_a_count,
        {"min_cell": 3},
    ),
]


def withheld(_):
    coded = TARGET.assign(x=TARGET["x"].mask(TARGET.index < 3, 999))
    return counting(coded, by="x", bins={"x": 2}, min_cell=5).warnings


OTHER_CASES = [(("details_withheld",), withheld)]
