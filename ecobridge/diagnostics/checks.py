"""Can this fit be trusted? The measurements; cautions.py turns them into warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from ecobridge._util.arrays import TINY, Array
from ecobridge.diagnostics.level_checks import check_levels
from ecobridge.diagnostics.overlap import Overlap, balance, ratio_histogram, spread_rows
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.arm_bounds import arms_and_effect
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.scoring import ScoredBatch, score_rows, worked
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import number

# The nuisance behind each row of the table of losses.
NUISANCE_OF = {
    "outcome (treated)": "outcome",
    "outcome (control)": "outcome",
    "level": "level",
    "population": "population",
    "propensity": "propensity",
}
_NORMAL_MARGIN = 1.645  # standard errors, for one side
_MOST_LEVEL_CELLS = 5_000_000
_NO_ERROR = 1e-6  # of the outcome's span: a bound at the end of its range has no standard error


@dataclass(frozen=True, eq=False, kw_only=True)
class DiagnosticsData:
    """The checks of a fit; docs/learners.md says how to read each.

    Attributes:
        overlap: effective sizes after weighting, the thinly covered share and clipping.
        ratio_histogram: both tables' rows by density ratio.
        balance: each covariate's standardised difference, before and after weighting.
        losses: each model's held-out squared error, a constant's, and the `skill` gained.
        learners: the learner behind each row of `losses`.
        calibration: predicted against observed shares of the levels.
        calibration_error: their mean distance.
        entropy: bits of uncertainty in W, `marginal` and `given_shared`.
        kink_mass: the share of the target near a kink of its bound.
        influence: how far one row can move each subgroup's bounds.
        ensemble_weights: the mean weight of each member of a stacked learner.
        warnings: what these checks found amiss.
    """

    overlap: dict[str, float]
    ratio_histogram: pd.DataFrame
    balance: pd.DataFrame
    losses: pd.DataFrame
    learners: dict[str, str]
    calibration: pd.DataFrame
    calibration_error: float
    entropy: dict[str, float]
    kink_mass: float
    influence: pd.DataFrame
    ensemble_weights: pd.DataFrame
    warnings: tuple[Notice, ...] = ()

    def values(self) -> dict[str, float]:
        """The checks that are single numbers, by name."""
        return self.overlap | {
            "calibration_error": self.calibration_error,
            "entropy_bits": self.entropy["given_shared"],
            "entropy_bits_marginal": self.entropy["marginal"],
            "kink_mass": self.kink_mass,
            "largest_influence": float(self.influence["in_standard_errors"].max()),
        }

    def __repr__(self) -> str:
        single = pd.Series(self.values()).to_string(float_format=number)
        tables = [t for t in (self.losses, self.balance, self.ensemble_weights) if len(t)]
        return "\n\n".join(
            [single, *(t.to_string(index=False, float_format=number) for t in tables)]
        )


def _losses(analysis: Analysis) -> pd.DataFrame:
    """Held-out squared error (the Brier score, for probabilities) against the best constant."""
    sample, n, rows = analysis.sample, analysis.sample.n_study, []
    target = spread_rows(0, sample.n_target)
    target = target[:: 1 + len(target) * len(sample.levels) // _MOST_LEVEL_CELLS]
    in_level = sample.level[target] == np.arange(len(sample.levels))[:, None]
    mass = np.concatenate([np.ones(n), sample.target_weights])
    treated, control = (rows & sample.recorded for rows in (sample.treated, ~sample.treated))
    for repeat, fitted in enumerate(analysis.predictions):
        outcome = np.nan_to_num(analysis.study_outcome(repeat))
        models = {
            "outcome (treated)": (outcome, fitted.treated.mean[:n], treated),
            "outcome (control)": (outcome, fitted.control.mean[:n], control),
            "level": (in_level, fitted.level_probability[:, n + target], mass[n + target]),
            "population": (np.arange(len(sample)) >= n, fitted.target_probability, mass),
        }
        if sample.propensity is None:
            models["propensity"] = sample.treated, fitted.propensity, mass[:n]
        for name, (actual, predicted, weights) in models.items():
            constant = np.average(actual, axis=-1, weights=weights, keepdims=True)
            loss, constant_loss = (
                np.average((actual - guess) ** 2, axis=-1, weights=weights).sum()
                for guess in (predicted, constant)
            )
            rows.append((name, loss, constant_loss))
    table = pd.DataFrame(rows, columns=["nuisance", "loss", "constant_loss"])
    table = table.groupby("nuisance", sort=False, as_index=False).mean()
    skill = 1 - table["loss"] / table["constant_loss"].where(table["constant_loss"] > 0)
    return table.assign(skill=skill.fillna(0.0))


def _moves(analysis: Analysis, grouping: Grouping, estimate: Array) -> Iterator[Array]:
    """For each repeat, the largest |S − estimate × D| of any row, over Σ D."""

    def pulls(scored: ScoredBatch) -> Array:
        scores = np.array(next(scored.scores))
        return np.abs(scores - estimate[:, :, None] * scored.mass).max(axis=2)

    for repeat, (_, support, (study, target)) in enumerate(arms_and_effect(analysis, grouping)):
        # A study row usually stands for many of the target, none of which can then match it.
        most_in_target = target[:2] + np.abs(estimate) * target[2]
        largest = study[:2] * (study[2] == 0)  # without a D, the pull is just S
        if study[2].any() or not (largest >= most_in_target).all():
            rows = score_rows(analysis, repeat, grouping, [analysis.options.delta], merged=True)
            for scored, of_batch in worked(analysis, rows, pulls):
                largest = np.maximum(largest, of_batch)
                if scored.batch.level is not None and (largest >= most_in_target).all():
                    break
        yield largest / np.where(support.mass > 0, support.mass, np.inf)


def _influence(analysis: Analysis, grouping: Grouping, table: pd.DataFrame) -> pd.DataFrame:
    """How far the single most influential row moves a bound of each subgroup."""
    estimate = table[["lower", "upper"]].to_numpy().T
    se = table[["lower_se", "upper_se"]].to_numpy().T
    move = np.median(list(_moves(analysis, grouping, estimate)), axis=0)
    in_errors = move / np.where(se > _NO_ERROR * analysis.outcome_span, se, np.inf)
    # The small-sample limits may already allow for such a row, with more than a normal margin.
    margin = np.abs(table[["interval_low", "interval_high"]].to_numpy().T - estimate)
    in_margins = np.minimum(in_errors / _NORMAL_MARGIN, move / np.maximum(margin, TINY))
    return pd.DataFrame(
        {
            "subgroup": grouping.names,
            "shift": move.max(axis=0),
            "in_standard_errors": in_errors.max(axis=0),
            "in_margins": in_margins.max(axis=0),
        }
    )


def run_checks(
    analysis: Analysis,
    grouping: Grouping,
    table: pd.DataFrame,
    *,
    overlap: Overlap,
    learners: Mapping[str, str],
    ensembles: Mapping[str, Mapping[str, float]],
) -> DiagnosticsData:
    """All checks. `grouping` and `table` are the default subgroups and their bounds."""
    members = [(name, *member) for name, mix in ensembles.items() for member in mix.items()]
    losses = _losses(analysis)
    return DiagnosticsData(
        overlap=asdict(overlap),
        ratio_histogram=ratio_histogram(analysis),
        balance=balance(analysis),
        losses=losses,
        learners={row: learners[NUISANCE_OF[row]] for row in losses["nuisance"]},
        **vars(check_levels(analysis, grouping)),
        influence=_influence(analysis, grouping, table),
        ensemble_weights=pd.DataFrame(members, columns=["nuisance", "member", "weight"]),
    )
