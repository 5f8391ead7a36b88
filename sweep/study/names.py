"""Which names a study may give to things."""

from collections.abc import Iterable

from ..kernels.buckling import SUPPORTS
from ..kernels.contract import Model
from ..schema.errors import InputError, located, suggest
from .file import StudyFile
from .formulas import KEYWORDS, NAME, NUMBERS

RESERVED = ("x", "xi", "mode", "segment", "node", "case", "crossing", "status")


def is_name(name: str) -> bool:
    """Whether a formula can spell it, and a store can hold it."""
    spelt = bool(NAME.fullmatch(name)) and name not in (*NUMBERS, *KEYWORDS)
    return spelt and not name.startswith("_") and len(name) <= 100


def check_name(name: str, model: Model) -> None:
    if name in (*RESERVED, *NUMBERS, *KEYWORDS, *(extent.name for extent in model.extents)):
        raise InputError("this name is reserved; choose another")
    if not is_name(name):
        raise InputError("a name is a letter, then letters, digits or _; rename it")
    # The supports' names are free to use, in a study that does not store them.
    if any(name == output.name and output not in SUPPORTS for output in model.outputs):
        raise InputError(f"this is an output of {model.name}; choose another name")


def check_names(file: StudyFile, model: Model) -> None:
    seen: dict[str, str] = {}
    tables: dict[str, Iterable[str]] = {
        "axes": file.axes,
        "constants": file.constants,
        "results": file.results,
    }
    for table, names in tables.items():
        for name in names:
            with located(f"{table}.{name}"):
                check_name(name, model)
                if seen.setdefault(name, table) != table:
                    raise InputError(f"also defined in [{seen[name]}]; rename one of them")


def refuse_near_misses(file: StudyFile, model: Model, given: Iterable[str]) -> None:
    """An unused `alhpa` is a misspelt parameter, which says more than that `alpha` is missing."""
    mentioned = mentioned_names(file)
    taken = {*given, *file.axes, *file.constants}
    free = [parameter.name for parameter in model.parameters if parameter.name not in taken]
    for table, names in (("axes", file.axes), ("constants", file.constants)):
        for name in names:
            is_parameter = any(name == parameter.name for parameter in model.parameters)
            remedy = suggest(name, free)
            if name not in mentioned and not is_parameter and remedy.startswith("Did"):
                raise InputError(f"{table}.{name}: nothing uses it. {remedy}")


def mentioned_names(file: StudyFile) -> set[str]:
    """Every name in the text of a formula, before any is parsed."""
    texts: list[object] = [*file.parameters.values(), *file.results.values()]
    texts += file.constants.values()
    for table in file.searches.values():
        texts += table.model_dump(exclude={"vary", "scale"}, exclude_none=True).values()
    return set(NAME.findall(str(texts)))
