"""How many worker processes or threads this process may start."""

import multiprocessing
import os
import sys
import threading
from pathlib import Path

from ecobridge._util import threads

# A fit has only a few dozen tasks at a time, and each worker loads its own libraries.
_MOST_WORKERS = 16
# The cores that Slurm, Grid Engine, PBS and LSF have granted. They need not enforce that.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "LSB_DJOB_NUMPROC")
_CONTAINER_MEMORY = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _is_a_worker() -> bool:
    """Whether a pool of processes or threads, Dask or pytest-xdist is already sharing the cores."""
    return (
        multiprocessing.parent_process() is not None
        or threading.current_thread() is not threading.main_thread()
        or "PYTEST_XDIST_WORKER" in os.environ
    )


def _granted() -> list[int]:
    values = [os.environ.get(name, "") for name in _GRANTS]
    if os.environ.get("_R_CHECK_LIMIT_CORES_", "false").lower() != "false":
        values.append("2")  # as R CMD check allows
    return [int(value) for value in values if value.isdecimal()]


def _copies_that_fit() -> int:
    """How many more processes as large as this one the machine's or container's memory holds."""
    if sys.platform == "win32":
        return _MOST_WORKERS
    import resource

    limits = [Path(path).read_text().strip() for path in _CONTAINER_MEMORY if Path(path).exists()]
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    memory = min([installed, *(int(limit) for limit in limits if limit.isdecimal())])
    unit = 1 if sys.platform == "darwin" else 1024
    return memory // (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit) - 1


def default_workers() -> int:
    """At least one. joblib's count allows for a container's quota and for LOKY_MAX_CPU_COUNT."""
    from joblib import cpu_count

    if _is_a_worker():
        return 1
    return max(1, min(cpu_count(), *_granted(), _copies_that_fit(), _MOST_WORKERS))


def cores_for(rows: int, n_jobs: int | None) -> int:
    """How many threads pay, for arithmetic on so many rows."""
    return workers_for(n_jobs) if rows >= threads.FEWEST_ROWS else 1


def workers_for(n_jobs: int | None) -> int:
    """The number given here or to `parallel_config`, or the default. −1 means all cores."""
    from joblib import cpu_count
    from joblib.parallel import get_active_backend

    if (n_jobs := n_jobs or get_active_backend()[1]) is None:
        return default_workers()
    return n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs)
