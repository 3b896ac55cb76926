"""The automatic δ, judged on each trial of the panel with a reference from the other trials.

    python -m benchmarks.hidden_columns [--learner NAME] [--repeats N] [--columns N] [--jobs N]
                                        [--rows FILE]

Each column is hidden by `ecobridge.backtest`. Intervals are set against the backtest's own estimate
for the subgroup, and against a plain difference in means, which shares nothing with the fit.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import norm

import ecobridge as eb
from benchmarks.delta_reference import leave_one_out, panel_gaps
from benchmarks.printing import record
from benchmarks.trials import OUTCOME, TREATED, Trial, panel
from ecobridge._util import parallel
from ecobridge.studies.experiment import quietly

Z_95 = float(norm.ppf(0.975))
YARDSTICKS = {"trial": "the backtest's estimate", "plain": "the difference in means"}


def backtest_and_fit(trial: Trial, column: str, **settings: Any) -> tuple[pd.DataFrame, eb.Result]:
    """A backtest's table, and the fit behind it, which can then be asked about any δ."""
    fit, results = eb.CATEBounds.fit, []

    def keep_result(*arguments: Any, **options: Any) -> eb.Result:
        results.append(fit(*arguments, **options))
        return results[-1]

    with patch.object(eb.CATEBounds, "fit", keep_result):
        backtest = eb.backtest(
            trial.frame.assign(**{column: trial.levels(column)}),
            OUTCOME,
            TREATED,
            hide=column,
            shared=trial.baseline,
            random_state=0,
            progress=False,
            **settings,
        )
    return backtest.table, results[0]


def differences_in_means(trial: Trial, column: str) -> pd.DataFrame:
    """For each level that is large enough to count, with a 95% interval."""
    arms = trial.frame.groupby([trial.levels(column).rename("level"), TREATED])[OUTCOME]
    means, errors = arms.mean().unstack(), arms.sem().unstack()
    effect, half_width = means[1] - means[0], Z_95 * np.hypot(errors[0], errors[1])
    table = pd.DataFrame(
        {
            "plain_effect": effect,
            "plain_low": effect - half_width,
            "plain_high": effect + half_width,
        }
    )
    return table.loc[trial.subgroups(column)].reset_index()


def hide_column(trial: Trial, column: str, reference_in_sd: float, **settings: Any) -> pd.DataFrame:
    """One row a subgroup and rule for δ: the interval, beside what the trial observed."""
    with quietly():
        ladder, result = backtest_and_fit(trial, column, **settings)
    benchmark, reference = result.benchmark(), reference_in_sd * trial.pooled_sd
    deltas = {
        "no δ": None,
        "automatic δ": max(benchmark.delta, reference),
        "the reference alone": reference,
        "δ = 0": 0.0,
    }
    intervals = pd.concat(
        result.using(delta=delta).subgroups().assign(rule=rule) for rule, delta in deltas.items()
    )
    observed = ladder.query("rung == 'none'").filter(regex="^(subgroup|trial_)")
    table = intervals.merge(observed, on="subgroup")
    return table.merge(differences_in_means(trial, column), on="level").assign(
        trial=trial.name,
        reference=reference_in_sd,
        benchmark=benchmark.delta / trial.pooled_sd,
        noise=benchmark.noise_floor["q95"] / trial.pooled_sd,
        clear_of_noise=not benchmark.cautions,
    )


def scorecard(judged: pd.DataFrame) -> pd.DataFrame:
    """For each rule, the signs recovered and the intervals contradicted."""
    tallies = {
        "subgroups": "estimate.notna()",
        "signs in the trials": "low > 0 or high < 0",
        "recovered": "(low > 0 and interval_low > 0) or (high < 0 and interval_high < 0)",
        "other signs claimed": "(low <= 0 < interval_low) or (interval_high < 0 <= high)",
        "estimate outside": "estimate < interval_low or estimate > interval_high",
        "intervals disjoint": "high < interval_low or low > interval_high",
    }
    marks = pd.DataFrame({name: judged.eval(test) for name, test in tallies.items()})
    return marks.groupby(judged["rule"], sort=False).sum().reset_index()


def benchmark_summary(judged: pd.DataFrame) -> str:
    """How the benchmark stood against the reference and its own noise floor."""
    columns = judged.drop_duplicates(["trial", "variable"])
    return (
        f"Of {len(columns)} columns' benchmarks, {len(columns.query('benchmark > reference'))} "
        f"exceed the reference and {columns['clear_of_noise'].sum()} are clear of noise. Their "
        f"median is {columns['benchmark'].median():.2f} SD, and that of the noise floor "
        f"{columns['noise'].median():.2f} SD."
    )


def main() -> None:
    """Hide every column of every trial, and print the scorecards."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--learner", default="auto")
    parser.add_argument("--repeats", type=int, help="by default, as many as a fit would choose")
    parser.add_argument("--columns", type=int, help="hide only the first few of each trial")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--rows", type=Path, help="a Parquet file for every subgroup's rows")
    given, trials = parser.parse_args(), panel()
    references = leave_one_out(panel_gaps(trials))
    settings = {"learner": given.learner, "repeats": given.repeats}
    calls = [
        partial(hide_column, trial, column, references[trial.name], **settings)
        for trial in trials
        for column in trial.hidden[: given.columns]
    ]
    judged = pd.concat(parallel.run(calls, given.jobs, "Hiding columns"), ignore_index=True)
    if given.rows:
        judged.to_parquet(given.rows, index=False)
    parts: list[pd.DataFrame | str] = [benchmark_summary(judged)]
    for key, name in YARDSTICKS.items():
        observed = {f"{key}_effect": "estimate", f"{key}_low": "low", f"{key}_high": "high"}
        parts += [f"Against {name}:", scorecard(judged.rename(columns=observed))]
    record("hidden_columns", *parts)


if __name__ == "__main__":
    main()
