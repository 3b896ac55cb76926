"""What is installed for R learners and for reports, and the command that mends each gap."""

import platform
import shlex
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version

from ecobridge.files import shipped
from ecobridge.learners.r import requirements
from ecobridge.learners.r.estimators import PACKAGES
from ecobridge.report.engines import OLDEST_QUARTO, find_quarto
from ecobridge.version import __version__

_START_R = "import rpy2.rinterface as r; r.initr(); r.evalr('1')"


@dataclass(frozen=True)
class Check:
    """One component. It is in order if there is no `remedy`."""

    name: str
    version: str | None
    purpose: str
    problem: str | None = None
    remedy: str | None = None


def _check(name: str, found: str | None, purpose: str, remedy: str) -> Check:
    return Check(name, found, purpose) if found else Check(name, None, purpose, "missing", remedy)


def _installed(distribution: str) -> str | None:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None


def _rpy2(r: str | None) -> Check:
    """rpy2 is tried in another process, because a mismatch can crash the one that loads it."""
    found, purpose = _installed("rpy2"), "R learners"
    if found is None or r is None:
        install = requirements.pip_command(
            "install", requirements.rpy2_requirement(requirements.r_version())
        )
        return _check("rpy2", found, purpose, install)
    trial = subprocess.run(
        [sys.executable, "-c", _START_R], capture_output=True, text=True, check=False
    )
    if trial.returncode == 0:
        return Check("rpy2", found, purpose)
    too_new = "R_getVar" in trial.stderr or "undefined symbol" in trial.stderr
    cause = (trial.stderr.strip().splitlines() or ["it crashed"])[-1]
    problem = f"too new for R {r}" if too_new else f"cannot start R {r}: {cause}"
    return Check("rpy2", found, purpose, problem, requirements.rpy2_remedy())


def _quarto() -> Check:
    quarto, purpose = find_quarto(), "reports (optional: pandoc is the fallback)"
    remedy = requirements.pip_command("install", "--upgrade", f"quarto-cli>={OLDEST_QUARTO}")
    if quarto is not None and not quarto.recent:
        return Check("Quarto", quarto.version, purpose, f"older than {OLDEST_QUARTO}", remedy)
    return _check("Quarto", quarto.version if quarto else None, purpose, remedy)


def examine() -> list[Check]:
    """All checks. R is only ever started in other processes."""
    purposes = {package: f"--learner r:{method}" for method, package in PACKAGES.items()}
    purposes |= dict.fromkeys(("jsonlite", "generics"), "the R front end")
    in_r = requirements.versions(*purposes, "ecobridge")
    front_end = shlex.join(["R", "CMD", "INSTALL", str(shipped("R"))])
    return [
        Check("ecobridge", __version__, f"on Python {platform.python_version()}"),
        _check("R", in_r.get("R"), "R learners and the R front end", requirements.r_remedy()),
        _rpy2(in_r.get("R")),
        *(
            _check(p, in_r.get(p), use, requirements.package_remedy(p))
            for p, use in purposes.items()
        ),
        _check("ecobridge (R)", in_r.get("ecobridge"), "the R front end", front_end),
        _quarto(),
        *(
            _check(
                name,
                _installed(name),
                "reports without Quarto",
                requirements.pip_command("install", name),
            )
            for name in ("pypandoc-binary", "typst")
        ),
        _check(
            "Dask",
            _installed("distributed"),
            "--scheduler",
            requirements.pip_command("install", "dask[distributed]"),
        ),
    ]
