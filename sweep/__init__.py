"""Critical loads of elastic bars over large grids of parameters."""

from .api import open, run, solve
from .reporting import export, plot, write_report
from .schema.errors import InputError, SweepError

__all__ = ["InputError", "SweepError", "export", "open", "plot", "run", "solve", "write_report"]
