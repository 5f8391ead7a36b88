"""The shipped models: every module of this package that defines a `MODEL`."""

import importlib
import pkgutil
from functools import cache
from pathlib import Path

from .contract import Model


@cache
def models() -> dict[str, Model]:
    names = sorted(module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    modules = [importlib.import_module(f"{__package__}.{name}") for name in names]
    return {module.MODEL.name: module.MODEL for module in modules if hasattr(module, "MODEL")}
