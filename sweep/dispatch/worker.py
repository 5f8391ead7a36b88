"""What runs in a worker of dask.distributed. It imports JAX only once it has a task.

Arguments and answers are plain data, which a scheduler without this package can pass on.
"""

import contextlib
import ctypes
import importlib.metadata
import os
import pickle
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from ..engine import source
from ..schema.errors import SweepError
from ..store.files import storage_at

if TYPE_CHECKING:
    from .tasks import StoreTask

_RUNS_KEPT = 4
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3

_loading = threading.Lock()
_tasks: dict[str, "StoreTask"] = {}
"""By the name of their run, in the order of their last use."""


@cache
def release() -> str:
    """The version, with a digest of the source, since a checkout changes under one version."""
    try:
        version = importlib.metadata.version("stability-sweep")
    except importlib.metadata.PackageNotFoundError:
        version = "unknown"
    return f"{version} (source {source.digest()[:8]})"


def check(expected: str, places: Sequence[Sequence[str]]) -> dict[str, Any]:
    """Object, unless this worker has the same code and sees each (store, address, key).

    Other versions call this, so it keeps its arguments.
    """
    if release() != expected:
        return {
            "objection": f"has version {release()} of sweep, and this run has {expected};"
            " install the same on all machines and restart the workers"
        }
    for store, address, key in places:
        reason = ""
        try:
            if storage_at(address).stamp(key) is not None:
                continue
        except (SweepError, OSError) as error:
            reason = f" ({error})"
        return {
            "objection": f"cannot see {store}{reason}; a store must be on a file system that all"
            " machines share under one path, or in a bucket that all can reach"
        }
    return {}


def solve(run: str, blocks: Sequence[int], parcel: Mapping[str, Any] | None) -> dict[str, Any]:
    """Solve blocks into the store. A worker that does not know the run asks for its parcel."""
    from distributed import get_worker

    try:
        with _loading:
            if run not in _tasks:
                if parcel is None:
                    return {"stranger": get_worker().address}
                if answer := check(parcel["release"], parcel["places"]):
                    return answer | {"worker": get_worker().address}
                _tune(get_worker().state.nthreads)
                _tasks[run] = pickle.loads(parcel["task"])
            task = _tasks[run] = _tasks.pop(run)
            for old in list(_tasks)[:-_RUNS_KEPT]:
                del _tasks[old]
        start = time.perf_counter()
        tallies = [dict(tally) for tally in task.several(blocks)]
        return {"tallies": tallies, "seconds": time.perf_counter() - start}
    except (SweepError, OSError) as error:
        return {"failure": str(error), "worker": get_worker().address}


def _tune(threads: int) -> None:
    if "jax" not in sys.modules:  # or each worker of a node starts a thread for every core
        os.environ.setdefault("PJRT_NPROC", str(threads))
    # With this variable, which dask's nanny sets, glibc maps every large array afresh, and a cheap
    # kernel takes several times as long. These are the values that glibc would grow to without it.
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") == "65536" and sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            libc = ctypes.CDLL(None)
            libc.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
            libc.mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)
