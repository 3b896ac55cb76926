"""The warning that the study has nobody like some of a subgroup, and how to leave them out."""

import math

import pandas as pd

from ecobridge.conditions.aliases import as_term
from ecobridge.data.encode.shared import Covariate
from ecobridge.data.sample import Sample
from ecobridge.diagnostics.overlap_cautions import trimming_remedy
from ecobridge.diagnostics.substudy_cautions import is_limited_by_substudy
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import make_grouping
from ecobridge.estimation.subgroups import subgroup_table
from ecobridge.messages.notices import Notice, is_explained
from ecobridge.messages.numbers import percent
from ecobridge.messages.spelling import OptionRef
from ecobridge.nuisance.uncovered import Stretch, lacking_regions

_NOTICEABLE = 0.01  # of a subgroup
_MOST_CONDITIONS = 4


def _not_within(stretch: Stretch, covariate: Covariate) -> str:
    term, ends = as_term(covariate.name), (("<=", stretch.low), (">=", stretch.high))
    if covariate.levels is None:
        parts = [f"{term} {sign} {float(end)!r}" for sign, end in ends if math.isfinite(end)]
    else:
        inside = [x for code, x in enumerate(covariate.levels) if stretch.low < code < stretch.high]
        parts = [f"{term} not in {inside!r}"]
    return " or ".join([*parts, f"is.na({term})"] if covariate.has_missing else parts)


def _remedy(sample: Sample) -> OptionRef:
    """Conditions that keep the covered patients, or trimming if no few conditions say who."""
    conditions = []
    for region in lacking_regions(sample):
        parts = (_not_within(each, sample.encoding.covariates[each.column]) for each in region)
        conditions.append(" or ".join(filter(None, parts)))
    if 0 < len(conditions) <= _MOST_CONDITIONS:
        return OptionRef("target_where", conditions)
    return trimming_remedy(sample)


def coverage_warnings(analysis: Analysis, table: pd.DataFrame) -> list[Notice]:
    """A warning if the study does not cover a noticeable part of some subgroup in `table`."""
    if is_limited_by_substudy(analysis):  # which `table` counts as uncovered too
        table = subgroup_table(
            analysis.without_assumptions(), make_grouping(analysis.sample, None), [None]
        )
    worst, sample = table.loc[table["uncovered"].idxmax()], analysis.sample
    is_named = is_explained("uncovered", sample.description.warnings)
    if worst["uncovered"] < _NOTICEABLE or is_named or analysis.no_overlap:
        return []
    text = (
        f"The study has nobody like {percent(worst['uncovered'])} of {worst['subgroup']!r}. The "
        "effect in such patients may be anything, so each subgroup's bounds are widened by its "
        "share of them. For an answer about the other patients, use "
    )
    return [Notice("uncovered", text, _remedy(sample), ".", share=float(worst["uncovered"]))]
