"""What the R bridge needs, and the commands that supply it. Never starts R in this process."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

_IN_DEBIAN = ("ranger", "glmnet", "mgcv", "jsonlite", "generics", "knitr", "testthat", "lintr")
_LIST_VERSIONS = (
    "show <- function(...) writeLines(paste('version', ...)); show('R', getRversion()); "
    "for (p in commandArgs(TRUE)) if (nzchar(system.file(package = p))) "
    "show(p, packageDescription(p)$Version)"
)


def rscript() -> str | None:
    """The Rscript of the R that rpy2 would embed."""
    home = os.environ.get("R_HOME")
    return shutil.which("Rscript", path=str(Path(home) / "bin") if home else None)


@cache
def versions(*packages: str) -> dict[str, str]:
    """The version of R and of each installed package among `packages`. Empty without R."""
    command = rscript()
    if command is None:
        return {}
    arguments = [command, "--default-packages=utils", "-e", _LIST_VERSIONS, *packages]
    done = subprocess.run(arguments, capture_output=True, text=True, check=False)
    return dict(re.findall(r"^version (\S+) (\S+)", done.stdout, re.MULTILINE))


def r_version() -> tuple[int, ...] | None:
    """R's version, or None without R."""
    found = versions().get("R")
    return None if found is None else tuple(map(int, found.split(".")))


def rpy2_requirement(version: tuple[int, ...] | None) -> str:
    """The rpy2 for this R. Recent releases call R_getVar, which arrived in R 4.5."""
    return "rpy2==3.5.17" if version is not None and version < (4, 5) else "rpy2>=3.6"


def pip_command(*arguments: str) -> str:
    """A pip command for this very Python."""
    return shlex.join([sys.executable, "-m", "pip", *arguments])


def rpy2_remedy() -> str:
    """The command that installs a matching rpy2, after removing the parts of any other."""
    remove = pip_command("uninstall", "-y", "rpy2", "rpy2-rinterface", "rpy2-robjects")
    return f"{remove} && {pip_command('install', rpy2_requirement(r_version()))}"


def r_remedy() -> str:
    """The command that installs R."""
    if shutil.which("apt-get"):
        return "sudo apt-get install r-base-core r-base-dev"
    return "winget install RProject.R" if os.name == "nt" else "brew install r"


def package_remedy(package: str) -> str:
    """The command that installs an R package."""
    if package in _IN_DEBIAN and shutil.which("apt-get"):
        return f"sudo apt-get install r-cran-{package}"
    return f"""Rscript -e 'chooseCRANmirror(ind = 1); install.packages("{package}")'"""
