"""One trial, as its patients' rows and as papers print it."""

import numpy as np
import pandas as pd

_RNG = np.random.default_rng(4)
AGES, ARMS = ["<65", "65-74", "≥75"], ["drug", "placebo"]
ROWS = pd.DataFrame(
    {
        "arm": _RNG.choice(ARMS, 600),
        "age": _RNG.choice(AGES, 600),
        "sex": _RNG.choice(["F", "M"], 600),
        "region": _RNG.choice(["Asia", "Europe"], 600),
    }
)
ROWS["y"] = _RNG.binomial(1, 0.2 + 0.3 * (ROWS["arm"] == "drug") * (ROWS["age"] != "<65"))
TARGET = pd.DataFrame(
    {
        "age": _RNG.integers(50, 90, 300),
        "sex": _RNG.choice(["F", "M"], 300),
        "w": _RNG.choice(["a", "b"], 300),
    }
)
IPASS = pd.DataFrame(
    {
        "egfr": np.repeat(["mutant", "wild type", None], 2),
        "gefitinib": [1, 0] * 3,
        "response": [94, 61, 1, 20, 167, 115],
        "n": [132, 129, 91, 85, 386, 394],
    }
)


def events_by(*columns, rows=ROWS):
    """Events `y` among `n` patients, in each arm of each subgroup."""
    return rows.groupby([*columns, "arm"], as_index=False).agg(y=("y", "sum"), n=("y", "size"))


def forest(*columns):
    """The overall rows and then each column's, with a blank in the other columns."""
    return pd.concat([events_by(), *map(events_by, columns)], ignore_index=True)


def labelled_forest(*columns):
    """The same, with the column's name in `variable` and its level in `level`."""
    margins = [
        events_by(c).rename(columns={c: "level"}).assign(variable=c.title()) for c in columns
    ]
    table = pd.concat([events_by().assign(variable="Overall"), *margins], ignore_index=True)
    return table[["variable", "level", "arm", "y", "n"]]


def typed(table):
    """With cells such as "12/85" in `y`, and no `n`."""
    return table.assign(y=table["y"].astype(str) + "/" + table["n"].astype(str)).drop(columns="n")


def arms_side_by_side(table):
    """With a column of typed cells for each arm."""
    drug, placebo = (typed(table[table["arm"] == arm]).reset_index(drop=True) for arm in ARMS)
    return drug.drop(columns=["arm", "y"]).assign(drug=drug["y"], placebo=placebo["y"])


def expanded(table, outcome="y"):
    """A row a patient, written out cell by cell."""
    patients = [
        row | {outcome: int(patient < row[outcome])}
        for row in table.to_dict("records")
        for patient in range(row["n"])
    ]
    return pd.DataFrame(patients).drop(columns="n")
