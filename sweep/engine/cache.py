"""Keeps compiled kernels on disk between runs.

JAX has such a cache, but it is switched on for a whole process, and calling `sweep` must leave
the caller's JAX as it was; nor does it write atomically. Here the key is the lowered program
itself with the compiler's version and the processor, so an entry can never be stale.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import uuid
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
import platformdirs
from jax.experimental import serialize_executable
from jax.stages import Compiled, Lowered

_UNWANTED_PASSES = (
    # Every core has its own block already. Splitting a tile among them costs a third more time.
    "cpu-parallel-task-assigner",
    "cse_barrier_expander",  # would remove the barriers that `segments.kept` sets
    "small-while-loop-hoisting",  # cannot compile a loop that holds one
)
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,  # XLA keeps to 256 bits unless asked
    "xla_disable_hlo_passes": ",".join(_UNWANTED_PASSES),
}
_MOST_ENTRIES = 500
_DIGEST = hashlib.sha256().digest_size


def compile_cached(lowered: Lowered) -> Compiled:
    folder = os.environ.get("SWEEP_CACHE", platformdirs.user_cache_dir("sweep"))
    text = lowered.as_text()
    options = _options(text)
    if not folder or jax.default_backend() != "cpu":
        return _compile(lowered, options)
    key = (text, options, jax.__version__, jaxlib.version.__version__, _machine())
    path = Path(folder) / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.kernel"
    # The cache only saves time. Whatever is wrong with it, compiling is the remedy.
    with contextlib.suppress(Exception):
        return _load(path, lowered)
    compiled = _compile(lowered, options)
    with contextlib.suppress(Exception):
        _save(path, compiled)
    return compiled


def _options(program: str) -> dict[str, Any]:
    """For 512-bit vectors jaxlib 0.10 gives wrong arctangents, and makes one of atan2(y, 1) too."""
    if "hlo.atan" in program:
        return {key: value for key, value in _CPU_OPTIONS.items() if "width" not in key}
    return _CPU_OPTIONS


def _compile(lowered: Lowered, options: dict[str, Any]) -> Compiled:
    if jax.default_backend() == "cpu":
        # Another jaxlib may not know the options, which affect only speed.
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            return lowered.compile(options)
    return lowered.compile()


def _machine() -> tuple[str, ...]:
    """What the machine code depends on. Unlike nodes of a cluster may share a home folder."""
    processor = platform.node()
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.machine(), processor, os.environ.get("XLA_FLAGS", "")


def _load(path: Path, lowered: Lowered) -> Compiled:
    with path.open("rb") as file:
        # An entry is machine code, so only the user's own will do.
        if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid != os.getuid():
            raise PermissionError(path)
        digest, payload = file.read(_DIGEST), file.read()
    if hashlib.sha256(payload).digest() != digest:
        raise pickle.UnpicklingError(path)
    compiled: Compiled = serialize_executable.deserialize_and_load(
        payload, lowered.in_tree, lowered.out_tree, execution_devices=jax.local_devices()[:1]
    )
    return compiled


def _save(path: Path, compiled: Compiled) -> None:
    payload = serialize_executable.serialize(compiled)[0]
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(hashlib.sha256(payload).digest() + payload)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    entries = sorted(path.parent.glob(f"{'?' * 2 * _DIGEST}.kernel"), key=os.path.getmtime)
    for old in entries[:-_MOST_ENTRIES]:
        old.unlink()
