"""The remedies of min_cell's refusals."""

from matplotlib.figure import Figure

from tests.remedies.following import STUDY, TARGET, Case
from tests.support import fit, timed_tables

FOUR_LEVELS = TARGET.assign(w=TARGET.index % 4)


def subgroup_sizes(min_cell, target=TARGET, by=None):
    return [group["n"] for group in fit(STUDY, target, min_cell=min_cell).to_dict(by)["subgroups"]]


def curves(min_cell):
    return fit(*timed_tables(200), status="status", horizon=1, min_cell=min_cell).curves()


def overlap(min_cell):
    return fit(STUDY, TARGET, min_cell=min_cell).diagnostics().plot(Figure().add_subplot())


def counts_everyone(_, sizes):
    return sum(sizes) == len(TARGET)


CASES = [
    Case(
        "_min_cell:min_cell",
        {"run": subgroup_sizes, "min_cell": 0.5},
        counts_everyone,
        also={"min_cell": 11},
    ),
    Case(
        "_refuse_if_all_is_small:min_cell",
        {"run": subgroup_sizes, "min_cell": 150},
        counts_everyone,
        also={"min_cell": 11},
    ),
    Case(
        "_refuse_if_all_is_small:by",
        {"run": subgroup_sizes, "min_cell": 60, "target": FOUR_LEVELS},
        lambda _, sizes: sizes == [100, 100],
        also={"by": "w > 1"},
    ),
    Case(
        "shareable_answer:min_cell",
        {"run": curves, "min_cell": 11},
        lambda _, after: after.effects["horizon"].max() == 1,
        also={"min_cell": None},
    ),
    Case(
        "overlap:min_cell",
        {"run": overlap, "min_cell": 11},
        lambda _, ax: len(ax.patches) == 2,
        also={"min_cell": None},
    ),
]
