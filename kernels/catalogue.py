"""The shipped models: every module of this package that defines a `MODEL` of its own name."""

import importlib
import pkgutil
from functools import cache
from pathlib import Path

from .contract import Model


@cache
def _modules() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))


def shipped(name: str) -> Model | None:
    """One model, without importing the others."""
    if models.cache_info().currsize:
        return models().get(name)
    if name not in _modules():
        return None
    model: Model | None = getattr(importlib.import_module(f"{__package__}.{name}"), "MODEL", None)
    return model


@cache
def models() -> dict[str, Model]:
    return {name: model for name in _modules() if (model := shipped(name))}
