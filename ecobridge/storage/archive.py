"""Saved results: a zip file of one JSON manifest and plain .npy arrays. Nothing is unpickled.

Every released format must keep opening: change `layout` only with a new FORMAT, a step in
`migrations` and new fixtures from tests/saved.py.
"""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ecobridge._util.files import atomic
from ecobridge.data.encode.shared import Encoding
from ecobridge.engine.fitted import FitState
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.registry import ASSUMPTIONS
from ecobridge.messages.errors import InputError
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.predictions import Predictions
from ecobridge.storage import learner_cache, schema
from ecobridge.storage.migrations import FORMAT, Manifest, migrate
from ecobridge.storage.schema import Schema

T = TypeVar("T")
_KIND = "ecobridge result"
_MANIFEST = "manifest.json"
_ARMS = ("control", "treated")


class _Archive:
    """Records in a zip file. Each has a folder of its own for its arrays."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self.file = file

    def write(self, folder: str, fields: Schema[T], record: T) -> dict[str, Any]:
        """Write a record's arrays, and return its part of the manifest."""
        for entry in fields.arrays:
            if (array := entry.write(record)) is not None:
                with self.file.open(f"{folder}/{entry.name}.npy", "w", force_zip64=True) as stream:
                    np.lib.format.write_array(stream, array, allow_pickle=False)
        return fields.write(record)

    def read(self, folder: str, fields: Schema[T], data: Mapping[str, Any], **parts: Any) -> T:
        """A record from its arrays, its part of the manifest, and its other parts."""
        arrays, present = {}, set(self.file.namelist())
        for entry in fields.arrays:
            if (name := f"{folder}/{entry.name}.npy") in present:
                with self.file.open(name) as stream:
                    arrays[entry.name] = np.lib.format.read_array(stream, allow_pickle=False)
        return fields.read({**data, **arrays}, **parts)

    def write_arms(self, folder: str, control: Law, treated: Law) -> dict[str, str]:
        """Write both arms' laws, and return the names of their kinds."""
        names = {}
        for arm, law in zip(_ARMS, (control, treated), strict=True):
            names[arm] = next(
                name for name, saved in schema.LAWS.items() if saved.kind is type(law)
            )
            self.write(f"{folder}.{arm}", schema.LAWS[names[arm]], law)
        return names

    def read_arms(self, folder: str, names: Mapping[str, str]) -> dict[str, Law]:
        """The laws that `write_arms` wrote, the control arm's first."""
        return {arm: self.read(f"{folder}.{arm}", schema.LAWS[names[arm]], {}) for arm in _ARMS}


def _write_repeat(archive: _Archive, folder: str, fitted: Predictions) -> dict[str, Any]:
    archive.write(folder, schema.PREDICTIONS, fitted)
    data = archive.write(f"{folder}.folds", schema.FOLDS, fitted.folds)
    data |= archive.write_arms(folder, fitted.control, fitted.treated)
    for name, laws in (("events", fitted.event_times), ("censorings", fitted.censoring_times)):
        data[name] = laws and archive.write_arms(f"{folder}.{name}", *laws)
    data["adjustments"] = [
        archive.write(f"{folder}.adjustment{index}", schema.ADJUSTMENT, adjusted)
        | archive.write_arms(f"{folder}.adjustment{index}", adjusted.control, adjusted.treated)
        for index, adjusted in enumerate(fitted.adjustments)
    ]
    if (substudy := fitted.substudy) is not None:
        archive.write(f"{folder}.substudy", schema.SUBSTUDY, substudy)
        data["substudy"] = archive.write_arms(f"{folder}.substudy", *substudy.unmeasured)
    return data


def _read_repeat(archive: _Archive, folder: str, data: Mapping[str, Any]) -> Predictions:
    event_times, censoring_times = (
        data[name] and tuple(archive.read_arms(f"{folder}.{name}", data[name]).values())
        for name in ("events", "censorings")
    )
    adjustments = []
    for index, entry in enumerate(data["adjustments"]):
        inner = f"{folder}.adjustment{index}"
        laws = archive.read_arms(inner, entry)
        adjustments.append(archive.read(inner, schema.ADJUSTMENT, entry, **laws))
    substudy = None
    if "substudy" in data:
        inner = f"{folder}.substudy"
        unmeasured = tuple(archive.read_arms(inner, data["substudy"]).values())
        substudy = archive.read(inner, schema.SUBSTUDY, {}, unmeasured=unmeasured)
    return archive.read(
        folder,
        schema.PREDICTIONS,
        {},
        folds=archive.read(f"{folder}.folds", schema.FOLDS, data),
        **archive.read_arms(folder, data),
        event_times=event_times,
        censoring_times=censoring_times,
        adjustments=tuple(adjustments),
        substudy=substudy,
    )


def _write(archive: _Archive, fit: FitState) -> Manifest:
    analysis, sample = fit.analysis, fit.analysis.sample
    archive.write("sample", schema.SAMPLE, sample)
    archive.write("levels", schema.LEVELS, sample.levels)
    return {
        "kind": _KIND,
        "format": FORMAT,
        "description": schema.DESCRIPTION.write(sample.description),
        "shared": [schema.COVARIATE.write(column) for column in sample.encoding.covariates],
        "new": [schema.NEW_COLUMN.write(column) for column in sample.levels.columns],
        "follow_up": sample.follow_up
        and archive.write("follow_up", schema.FOLLOW_UP, sample.follow_up),
        "shift_benchmark": fit.shift_benchmark,
        "options": schema.OPTIONS.write(analysis.options),
        "seed": analysis.seed,
        "withheld": analysis.no_overlap,
        "small_sample_limits": analysis.small_sample_limits,
        "record": schema.RECORD.write(fit.record),
        "repeats": [
            _write_repeat(archive, f"repeat{index}", fitted)
            for index, fitted in enumerate(analysis.predictions)
        ],
        "benchmarks": [
            archive.write(f"benchmark{index}", schema.GAPS, gaps) | {"most": most}
            for index, ((_, most), gaps) in enumerate(fit.benchmarks.items())
        ],
    }


def _read(archive: _Archive, manifest: Manifest) -> FitState:
    new = tuple(map(schema.NEW_COLUMN.read, manifest["new"]))
    sample = archive.read(
        "sample",
        schema.SAMPLE,
        {},
        description=schema.DESCRIPTION.read(manifest["description"]),
        encoding=Encoding(tuple(map(schema.COVARIATE.read, manifest["shared"]))),
        levels=archive.read("levels", schema.LEVELS, {}, columns=new),
        follow_up=manifest["follow_up"]
        and archive.read("follow_up", schema.FOLLOW_UP, manifest["follow_up"]),
    )
    options = schema.OPTIONS.read(manifest["options"])
    if unknown := options.further.keys() - {entry.name for entry in ASSUMPTIONS}:
        raise InputError(
            f"This result assumes {min(unknown)!r}, which this ecobridge does not know. Upgrade it."
        )
    analysis = Analysis(
        sample=sample,
        predictions=tuple(
            _read_repeat(archive, f"repeat{index}", data)
            for index, data in enumerate(manifest["repeats"])
        ),
        options=options,
        seed=manifest["seed"],
        no_overlap=manifest["withheld"],
        small_sample_limits=manifest["small_sample_limits"],
    )
    benchmarks = {
        (data["k"], data["most"]): archive.read(f"benchmark{index}", schema.GAPS, data)
        for index, data in enumerate(manifest["benchmarks"])
    }
    return FitState(
        analysis=analysis,
        record=schema.RECORD.read(manifest["record"]),
        benchmarks=benchmarks,
        shift_benchmark=manifest["shift_benchmark"],
    )


def save(fit: FitState, path: Path) -> None:
    """Write atomically."""
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as file:
        manifest = _write(_Archive(file), fit)
        text = json.dumps(manifest, indent=1, allow_nan=False, default=np.generic.item)
        file.writestr(_MANIFEST, text)
    learner_cache.memory.keep(fit, path)


def load(path: Path) -> FitState:
    """Read a file of any released format."""
    try:
        with zipfile.ZipFile(path) as file:
            manifest = json.loads(file.read(_MANIFEST))
            if manifest["kind"] != _KIND:
                raise KeyError("kind")
            if manifest["format"] > FORMAT:
                raise InputError(
                    f"{path} was saved in format {manifest['format']}, and this ecobridge reads up "
                    f"to format {FORMAT}. Upgrade ecobridge."
                )
            migrate(manifest)
            return learner_cache.memory.restore(_read(_Archive(file), manifest), path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError) as error:
        raise InputError(
            f"{path} is not a saved ecobridge result, or is damaged ({error}). "
            "Give a file that ecobridge saved."
        ) from error
