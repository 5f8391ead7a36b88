"""Which code is running. It imports no JAX."""

import hashlib
import importlib.util
from functools import cache
from pathlib import Path

_NOT_SOLVING = ("cli", "configs", "kernels", "report")
"""These play no part in solving, except the kernels, which a checkout keeps elsewhere."""

_vouched_since: float | None = None


def _files() -> list[Path]:
    top, kernels = Path(__file__).parents[1], importlib.util.find_spec("sweep.kernels")
    rooms = sorted(path for path in top.glob("[a-z]*/") if path.name not in _NOT_SOLVING)
    rooms.append(Path(str(kernels and kernels.origin)).parent)
    return [path for room in rooms for path in sorted(room.rglob("[a-z_]*.py"))]


@cache
def digest() -> str:
    sources = (path.read_bytes().replace(b"\r\n", b"\n") for path in _files())
    return hashlib.sha256(b"".join(sources)).hexdigest()


def vouch(since: float) -> None:
    """Say that this process runs nothing but sweep, none of whose rooms it had imported by then.

    Only the command can say so. A user's program may have patched the package, or JAX.
    """
    global _vouched_since
    _vouched_since = since


def vouched_digest() -> str | None:
    """The digest, if the code in memory is sure to be the code on disk."""
    if _vouched_since is None:
        return None
    try:
        found, changes = digest(), [path.stat().st_ctime for path in _files()]
    except OSError:
        return None
    return found if changes and max(changes) < _vouched_since - 2 else None  # FAT's clock is coarse
