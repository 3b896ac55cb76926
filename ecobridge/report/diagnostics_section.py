"""The bound report's parts on the checks of a fit."""

import math
from collections.abc import Callable

from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.findings.records import Findings
from ecobridge.messages.notices import merged
from ecobridge.messages.numbers import number, percent, series
from ecobridge.render import markdown as md
from ecobridge.render.document import Document

_MOST_BALANCE_ROWS = 20
_CHECKS: tuple[tuple[str, str, Callable[[float], str]], ...] = (
    ("effective_treated", "Effective number of treated patients", "{:,.0f}".format),
    ("effective_control", "Effective number of control patients", "{:,.0f}".format),
    ("thinly_covered", "Target that the study covers thinly", percent),
    ("calibration_error", "Calibration error of the level probabilities", number),
    ("entropy_bits_marginal", "Entropy of the new covariates, in bits", number),
    ("entropy_bits", "The same, given the shared covariates", number),
    ("kink_mass", "Target near a kink of its bound", percent),
    ("largest_influence", "Largest single-row influence, in standard errors", number),
)


def _balance(document: Document, checks: DiagnosticsData) -> None:
    balance, note = checks.balance, ""
    if len(balance) > _MOST_BALANCE_ROWS:
        note = f"These are the {_MOST_BALANCE_ROWS} least balanced of {len(balance):,} terms."
        balance = balance.loc[balance["after"].abs().nlargest(_MOST_BALANCE_ROWS).index]
    columns = ["covariate", "study_mean", "target_mean", "before_worse", "after"]
    document.parts["balance"] = md.table(
        ["Covariate", "Study mean", "Target mean", "Difference before", "Difference after"],
        balance[columns].itertuples(index=False),
    )
    document.facts["has-balance"] = bool(len(balance))
    document.parts["balance-note"] = md.paragraphs(note)


def add_diagnostics(document: Document, findings: Findings, checks: DiagnosticsData) -> None:
    """The warnings in full, overlap, balance and the fit of each model."""
    values = checks.values() | ({"kink_mass": math.nan} if findings.is_identified else {})
    document.parts["warnings"] = md.bullets(merged(findings.warnings), "No check raised a warning.")
    document.facts["has-warnings"] = bool(findings.warnings)
    document.parts["checks"] = md.table(
        ["Check", "Value"],
        [
            (title, write(values[key]))
            for key, title, write in _CHECKS
            if not math.isnan(values[key])
        ],
    )
    document.facts["has-overlap"] = bool(findings.shared) and not checks.ratio_histogram.empty
    document.parts["losses"] = md.table(
        ["Model", "Learner", "Loss", "Constant's loss", "Gain"],
        [
            (model, checks.learners[model], loss, constant_loss, f"{100 * skill:+.1f}%")
            for model, loss, constant_loss, skill in checks.losses.itertuples(index=False)
        ],
    )
    _balance(document, checks)
    ensembles = []
    for nuisance, mix in checks.ensemble_weights.groupby("nuisance", sort=False):
        members = [f"{row.member} {percent(row.weight)}" for row in mix.itertuples()]
        ensembles.append(f"Ensemble weights, {nuisance}: {series(members)}.")
    document.parts["ensembles"] = md.bullets(ensembles, "")
