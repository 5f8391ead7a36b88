"""Words as people type them."""

import re
from collections.abc import Iterable


def _essence(word: str) -> tuple[str, ...]:
    parts = re.split(r"[\s_/\-‐‑–—−]+", word.strip().casefold())
    return tuple("clamped" if part == "fixed" else part for part in parts)


def proper(word: str, choices: Iterable[str]) -> str:
    """The choice that `word` stands for, as "Fixed - Free" does for clamped-free; or `word`."""
    matches = [choice for choice in choices if _essence(choice) == _essence(word)]
    return matches[0] if len(set(matches)) == 1 else word
