"""Which members of the `auto` stack a sample supports, and fitting them to part of it."""

from dataclasses import dataclass, field
from functools import cached_property

from ecobridge.learners.auto.members import (
    FittedMember,
    Member,
    TrainingData,
    curves_of,
    fit_member,
)
from ecobridge.learners.auto.spline_basis import CurveBasis
from ecobridge.learners.auto.wide_table import fit_screened, is_wide

# Training rows.
BOOSTING_FROM = 1000
_SHARING_CURVES_FROM = 300


@dataclass(frozen=True, eq=False)
class Trainer:
    """Fits members to any part of one sample. All parts are treated as being of its width."""

    sample: TrainingData
    seed: int
    _latest: dict[Member, FittedMember] = field(default_factory=dict)

    @cached_property
    def _basis(self) -> CurveBasis | None:
        return curves_of(self.sample)

    def _basis_for(self, rows: TrainingData) -> CurveBasis | None:
        """A small sample's curves may be chance, which only parts that learn their own expose."""
        if rows is self.sample or len(self.sample) >= _SHARING_CURVES_FROM:
            return self._basis
        return curves_of(rows, insist=True)

    def _tries(self, member: Member) -> bool:
        return self.sample.promising is None or member in self.sample.promising

    def eligible_members(self) -> list[Member]:
        """The members that the sample can support, simplest first."""
        rows = self.sample
        members: list[Member] = ["constant", "linear"]
        if rows.classify and self._tries("tree"):
            members.append("tree")
        if is_wide(rows):
            members.append("ridge")
        if self._tries("curves") and (is_wide(rows) or self._basis is not None):
            members.append("curves")
        if rows.boost and len(rows) >= BOOSTING_FROM and self._tries("boosting"):
            members.append("boosting")
        return members

    def fit(self, members: list[Member], rows: TrainingData) -> dict[Member, FittedMember]:
        """The members, fitted to these rows. Any screening sees only these rows too."""
        if is_wide(self.sample) and not rows.all_alike:
            return fit_screened(members, rows, self.seed)
        basis = self._basis_for(rows) if "curves" in members else None
        fits = {m: fit_member(m, rows, basis, self.seed, self._latest.get(m)) for m in members}
        self._latest.update(fits)
        return fits
