"""The fitted learners that the R session's process keeps.

R holds each fit as a saved result and hands it over with every question, so no answer depends on
what this process has seen before. Only the learners, which no file holds, stay here.
"""

import hashlib
from collections import OrderedDict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecobridge.engine.fitted import FitState

_UNSAVED_FIELDS = ("models", "outcome_learner", "benchmarks", "progress")


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


@dataclass
class Memory:
    """The learners of the `most_fits` results that were last saved or opened; by default none."""

    most_fits: int = 0
    _kept: OrderedDict[bytes, dict[str, Any]] = field(default_factory=OrderedDict)

    def keep(self, fit: FitState, path: Path) -> None:
        """Remember the learners of a fit that was just saved to `path`, or refitted from it."""
        if not self.most_fits:
            return
        digest = _digest(path)
        self._kept[digest] = {name: getattr(fit, name) for name in _UNSAVED_FIELDS}
        self._kept[digest]["n_jobs"] = fit.analysis.n_jobs
        self._kept.move_to_end(digest)
        if len(self._kept) > self.most_fits:
            self._kept.popitem(last=False)

    def restore(self, fit: FitState, path: Path) -> FitState:
        """A fit that has just been opened, with its learners if they are remembered."""
        if not self._kept or (digest := _digest(path)) not in self._kept:
            return fit
        self._kept.move_to_end(digest)
        kept = dict(self._kept[digest])
        return replace(fit, analysis=replace(fit.analysis, n_jobs=kept.pop("n_jobs")), **kept)


memory = Memory()
