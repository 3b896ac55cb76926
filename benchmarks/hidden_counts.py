"""Answers that allow for hidden counts, against fresh fits at the values that those may have.

    python -m benchmarks.hidden_counts [--tables N]

Each table hides its counts from 1 to 10. With one such count, every value is fitted. With more,
ten sets of values are: all at 1, all at 10, and eight in between.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd

import ecobridge as eb
from benchmarks.printing import record

HIDDEN = "1 to 10"
OUTWARD = np.array([-1, 1])
ENDS = ["interval_low", "interval_high"]


def draw_tables(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rare events and a rare subgroup, with an effect of which the sign is in doubt."""
    study = pd.DataFrame(list(product("ab", [0, 1])), columns=["v", "treat"])
    study["n"] = rng.integers(120, 200, 4)
    study["y"] = rng.binomial(study["n"], np.where(study["treat"], 0.06, 0.15))
    target = pd.DataFrame(list(product("ab", "xy")), columns=["v", "w"])
    target["n"] = rng.poisson([150, 10, 150, 60])
    return study, target


def subgroups(study: pd.DataFrame, target: pd.DataFrame, counts: list, seed: int) -> pd.DataFrame:
    """The fit with these in place of the small counts."""
    in_study, in_target = study["y"] <= 10, target["n"] <= 10
    study, target = study.astype(object), target.astype(object)
    study.loc[in_study, "y"] = counts[: in_study.sum()]
    target.loc[in_target, "n"] = counts[in_study.sum() :]
    model = eb.CATEBounds("y", "treat", "w", learner="linear", repeats=1, random_state=seed)
    return model.fit(study, target, out_of="n", counts="n").using(delta=0.02).subgroups()


def compare(seed: int) -> pd.DataFrame:
    """One row a subgroup; none if the tables have no small count."""
    rng = np.random.default_rng(seed)
    study, target = draw_tables(rng)
    if not (hidden := int((study["y"] <= 10).sum() + (target["n"] <= 10).sum())):
        return pd.DataFrame()
    values = np.column_stack([np.r_[1, rng.permutation(8) + 2, 10] for _ in range(hidden)])
    allowed = subgroups(study, target, [HIDDEN] * hidden, seed)
    fits = [subgroups(study, target, list(row), seed) for row in values]
    middle = subgroups(study, target, [6] * hidden, seed)
    reseeded = subgroups(study, target, [6] * hidden, seed + 1)
    outermost = np.max([each[ENDS].to_numpy() * OUTWARD for each in fits], axis=0)
    columns = {"another seed moves an end by": (middle[ENDS] - reseeded[ENDS]).abs().max(axis=1)}
    for name, table in (("middle", middle), ("allowed for", allowed)):
        has_sign = table["sign"] != "undetermined"
        differs = np.any([each["sign"] != table["sign"] for each in fits], axis=0)
        columns[f"{name}: has a sign"] = has_sign
        columns[f"{name}: some value loses it"] = has_sign & differs
        columns[f"{name}: falls short by"] = (outermost - table[ENDS] * OUTWARD).max(axis=1)
    return pd.DataFrame(columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=40)
    warnings.simplefilter("ignore", eb.EcobridgeWarning)
    found = pd.concat(filter(len, map(compare, range(parser.parse_args().tables))))
    counts = found.select_dtypes(bool).sum().rename(f"of {len(found)} subgroups")
    distances = found.select_dtypes(float).agg(["median", "max"]).T.round(3)
    record("hidden_counts", *(part.rename_axis("").reset_index() for part in (counts, distances)))


if __name__ == "__main__":
    main()
