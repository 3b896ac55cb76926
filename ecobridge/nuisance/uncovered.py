"""The target's patients who are like nobody in the study, so that it says nothing of them.

Any sample ends somewhere, so a few of the target lie beyond the study by chance alone. A region
is uncovered only if the study stops sharply at it, or if it holds more of the target, or of one
joint level, than chance explains.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import betainc

from ecobridge._util.arrays import Array, sorted_numbers, tally
from ecobridge.data.encode.shared import Encoding
from ecobridge.data.sample import Sample

THIN_RATIO = 20  # a target row is thinly covered where its kind is this much rarer in the study
_BY_CHANCE = 1e-4  # small, since every region is tested in every level
_PART_OF_A_LEVEL = 0.05  # a level has more than its share of some regions, so less is no sign
_AT_A_SHARP_END = 20  # so many rows near an end show an entry criterion, and not a thinning tail
_NEAR = 0.25  # in the study's standard deviations
_JUST_UNDER = 0.999  # a value one whole step from the study's, such as another code, is not near
_STRAY_STUDY_ROWS = 2  # so few do not cover a region that holds many of the target
_MOST_PAIRED_COLUMNS, _MOST_PAIRED_ROWS = 30, 20_000  # pairs of columns cost the square
_MOST_STRATA, _QUARTILES = 12, (0.25, 0.5, 0.75)


@dataclass(frozen=True)
class Stretch:
    """The values of one shared column that lie strictly between `low` and `high`."""

    column: int
    low: float
    high: float

    def holds(self, values: Array, inset: float = 0.0) -> Array:
        column = np.ascontiguousarray(values[:, self.column])
        return (column > self.low + inset) & (column < self.high - inset)


def _nearness(encoding: Encoding, values: Array) -> list[float]:
    """For each column, the distance within which a value is like one of these rows'."""
    distances = []
    for covariate, column in zip(encoding.covariates, values.T, strict=True):
        # Rounding leaves gaps of one step between the values, which are not real ones.
        steps = np.diff(tally(column)[0])
        step = np.quantile(steps, 0.5, method="lower") if len(steps) else 0.0
        of_number = max(_JUST_UNDER * step, _NEAR * np.nanstd(column))
        distances.append(float(of_number) if covariate.levels is None else _JUST_UNDER)
    return distances


def _gaps(values: Array, nearness: list[float]) -> Iterator[Stretch]:
    """Where these rows leave room for a value that is near none of theirs."""
    for j, near in enumerate(nearness):
        edges = np.r_[-np.inf, sorted_numbers(values[:, j]), np.inf]
        for k in np.flatnonzero(np.diff(edges) > 2 * near):
            yield Stretch(j, edges[k], edges[k + 1])


def _strata(values: Array) -> Iterator[Stretch]:
    """Each value of a column that has few, and each quarter of any other."""
    for j, column in enumerate(values.T):
        seen = tally(column)[0]
        cuts = (seen[1:] + seen[:-1]) / 2
        if len(seen) > _MOST_STRATA:
            below = np.searchsorted(seen, np.nanquantile(column, _QUARTILES))
            cuts = cuts[np.unique(below.clip(max=len(cuts) - 1))]
        for low, high in pairwise([-np.inf, *cuts, np.inf]):
            yield Stretch(j, low, high)


def _by_chance(inside: int, total: int, n_study: int, study_rows: int = 0) -> float:
    """The p-value for `inside` of `total` target rows in a region with `study_rows`."""
    # Were the tables alike, each row in the region would be the target's with this chance.
    return float(betainc(inside, study_rows + 1, total / (total + n_study)))


def _exceeds_chance(sample: Sample, target_rows: Array, study_rows: int = 0) -> bool:
    """Whether these are too many, of the target or of some level, for so few of the study's."""
    if not target_rows.any():
        return False
    inside, total = (
        np.bincount(level, minlength=len(sample.levels)).tolist()
        for level in (sample.level[target_rows], sample.level)
    )
    counts = [(sum(inside), sum(total))]
    counts += [(k, n) for k, n in zip(inside, total, strict=True) if k > _PART_OF_A_LEVEL * n]
    return any(_by_chance(k, n, sample.n_study, study_rows) < _BY_CHANCE for k, n in counts)


def _has_sharp_ends(gap: Stretch, study: Array, near: float) -> bool:
    column = study[:, gap.column]
    ends = [end for end in (gap.low, gap.high) if np.isfinite(end)]
    return all((np.abs(column - end) <= near).sum() >= _AT_A_SHARP_END for end in ends)


def _in_pairs(study: Array, target: Array, nearness: list[float]) -> Iterator[tuple[Stretch, ...]]:
    """Combinations that the study lacks, such as women over 70: gaps within a stratum."""
    if not 1 < len(nearness) <= _MOST_PAIRED_COLUMNS:
        return
    strata = list(_strata(study))
    target = target[:: 1 + len(target) // _MOST_PAIRED_ROWS]
    for stratum in strata:
        alike = target[stratum.holds(target)]
        for gap in _gaps(study.T.compress(stratum.holds(study), axis=1).T, nearness):
            inside = int(gap.holds(alike, nearness[gap.column]).sum())
            is_pair = inside and gap.column != stratum.column
            if is_pair and _by_chance(inside, len(target), len(study)) < _BY_CHANCE / len(strata):
                yield stratum, gap


def _find_regions(sample: Sample) -> Iterator[tuple[Stretch, ...]]:
    """Chance explains no absent category."""
    covariates = sample.encoding.covariates
    study, target = np.split(sample.values, [sample.n_study])
    study = np.asfortranarray(study)  # since it is read one column at a time
    nearness, covered = _nearness(sample.encoding, study), np.ones(len(target), dtype=bool)
    for gap in _gaps(study, nearness):
        near, is_category = nearness[gap.column], bool(covariates[gap.column].levels)
        if not (far := gap.holds(target, near)).any():
            continue
        if is_category or _has_sharp_ends(gap, study, near) or _exceeds_chance(sample, far):
            covered &= ~gap.holds(target)
            yield (gap,)
    yield from _in_pairs(study, target if covered.all() else target[covered], nearness)


_regions: WeakKeyDictionary[Sample, list[tuple[Stretch, ...]]] = WeakKeyDictionary()


def lacking_regions(sample: Sample) -> list[tuple[Stretch, ...]]:
    """Each is the rows that all its stretches hold. They are searched for once."""
    if sample not in _regions:
        _regions[sample] = list(_find_regions(sample))
    return _regions[sample]


def outside_the_study(sample: Sample, new_rows: Array | None = None) -> Array:
    """Which of the sample's rows have a value, or a pair of values, that the study does not cover.

    Given the encoded values of `new_rows` it marks those instead, with any that are far from both
    tables.
    """
    values = sample.values if new_rows is None else new_rows
    outside = np.zeros(len(values), dtype=bool)
    for region in lacking_regions(sample):
        outside |= np.all([stretch.holds(values) for stretch in region], axis=0)
    if new_rows is not None:
        nearness = _nearness(sample.encoding, sample.values)
        for gap in _gaps(sample.values, nearness):
            outside |= gap.holds(new_rows, nearness[gap.column])
    return outside


def uncovered_rows(sample: Sample, outside: Array, density_ratio: Array) -> Array | None:
    """The rows `outside` the study, and any that ρ puts beyond it. None if there are none."""
    n = sample.n_study
    limit = max(THIN_RATIO, np.sort(density_ratio[:n])[-1 - _STRAY_STUDY_ROWS])
    too_rare = (density_ratio > limit) & ~outside
    if _exceeds_chance(sample, too_rare[n:], int(too_rare[:n].sum())):
        outside = outside | too_rare
    return outside if outside.any() else None
