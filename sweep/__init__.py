"""Critical loads of elastic bars over large grids of parameters."""

from .api import open, run, solve
from .schema.errors import InputError, SweepError

__all__ = ["InputError", "SweepError", "open", "run", "solve"]
