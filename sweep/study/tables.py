"""Finds the table in a file: its delimiter or sheet, its header, and its columns."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ..schema.errors import InputError, brief, suggest
from . import limits
from .sheets import Cell, Row, Sheet, read_sheets

_ROWS_TO_SEARCH = 100
_HEADER = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\((.*)\))", re.S)
_NUMBERED = re.compile(r"(.*[^\d_])_?([1-9]\d{0,3})")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|average|mean|итого|всего|разом)\s*:?", re.I)


@dataclass(frozen=True)
class Column:
    header: str
    name: str
    """The header as a formula would spell it, without its unit."""
    unit: str | None
    cells: list[Cell]


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[int]
    """The number of each row in the file."""
    cut_short: dict[int, int]
    """For a column before which some row ends, the first such row."""
    delimiter: str | None
    """None for a workbook."""
    remarks: list[str]


def numbered(name: str) -> tuple[str, int] | None:
    """The parts of a name like `L2` or `lengths_2`."""
    found = _NUMBERED.fullmatch(name)
    return (found[1], int(found[2])) if found else None


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def read_table(
    path: Path, wanted: Collection[str], sheet: str | None = None, encoding: str | None = None
) -> Table:
    """The header is the row with the most of the names `wanted`; what is above it is a title."""
    folded = {name.casefold() for name in wanted}
    chosen, top = _find_header(_named(read_sheets(path, encoding), sheet), folded)
    rows = chosen.rows(top + limits.CASES + 3)
    (line, cells), body = rows[top], [row for row in rows[top + 1 :] if not _is_comment(row)]
    headers = [cell_text(cell) for cell in cells]
    if top and _width(rows[top - 1]) > 1 and _holds_units(rows[top - 1]):
        raise InputError(f"row {rows[top - 1][0]} holds units; move it to just below the header")
    if body and _holds_units(body[0]):
        units = [*map(cell_text, body.pop(0)[1]), *[""] * len(headers)]
        headers = [f"{a} {b}".strip() for a, b in zip(headers, units, strict=False)]
    if not body:
        raise InputError(f"there are no rows below the header in row {line}; add a member")
    if len(body) > limits.CASES:
        raise InputError(f"a table may have {limits.CASES:,} rows; split it")
    if chosen.is_text:
        _check_widths(headers, body, chosen.name)
    for row in body:
        _refuse_totals(row)
    _refuse_bare_units(body, [_is_wanted(header, folded) for header in headers])

    columns: list[Column] = []
    cut_short = {}
    headers += [""] * (max(len(row) for _, row in body) - len(headers))
    for i, header in enumerate(headers):
        cells = [row[i] if i < len(row) else "" for _, row in body]
        if header or any(cell != "" for cell in cells):
            if chosen.is_text and (short := [n for n, row in body if len(row) <= i]):
                cut_short[len(columns)] = short[0]
            name, unit = _split(header)
            columns.append(Column(header, name or f"column_{i + 1}", unit, cells))
    remarks = [f"sheet {chosen.name}"] * (not chosen.is_text)
    remarks += [f"header in row {line}"] * (line > 1)
    remarks += [f"{len(rows) - top - 1 - len(body)} row(s) of units or comments"] * (
        len(rows) - top - 1 > len(body)
    )
    delimiter = chosen.name if chosen.is_text else None
    return Table(columns, [number for number, _ in body], cut_short, delimiter, remarks)


def _split(header: str) -> tuple[str, str | None]:
    """A header's name and unit. `lengths[2]` has a number, and no unit."""
    found = _HEADER.fullmatch(header := header.translate(_SUBSCRIPTS))
    label, unit = (found[1], (found[2] or found[3] or "").strip()) if found else (header, None)
    if unit and unit.isdigit() and (unit != "1" or header[len(label)] != " "):
        label, unit = f"{label}_{unit}", None
    name = "_".join(re.findall(r"[^\W_]+", label)) if not label.isidentifier() else label
    name = "".join(letter for letter in name.lstrip("_") if f"a{letter}".isidentifier())[:60]
    return name if not name or name.isidentifier() else f"column_{name}", unit


def _named(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    if name is None:
        return sheets
    if sheets and sheets[0].is_text:
        raise InputError("only a workbook has sheets; remove `sheet`")
    if not (found := [sheet for sheet in sheets if sheet.name.casefold() == name.casefold()]):
        remedy = suggest(name, [sheet.name for sheet in sheets])
        raise InputError(f"no sheet is called {brief(name)}. {remedy}")
    return found


def _is_wanted(cell: Cell, folded: Collection[str]) -> bool:
    name = _split(cell_text(cell))[0].casefold()
    return name in folded or (numbered(name) or ("",))[0] in folded


def _find_header(sheets: list[Sheet], folded: Collection[str]) -> tuple[Sheet, int]:
    guesses, failures = [], []
    for sheet in sheets:
        try:
            rows = sheet.rows(_ROWS_TO_SEARCH)
        except InputError as error:
            if not sheet.is_text:
                raise
            failures.append(error)  # perhaps only with this delimiter
            continue
        if rows:
            guesses.append(_Header.among(sheet, rows, folded))
    if failures and not any(guess.score for guess in guesses):
        raise failures[0]
    if not guesses:
        raise InputError("the file is empty; give a header, and a row for each member")
    best = max(guesses, key=lambda guess: guess.merit)
    rivals = [g.sheet.name for g in guesses if 2 * g.score > best.score and not g.sheet.is_text]
    if len(rivals) > 1:
        raise InputError(
            f"the sheets {', '.join(rivals)} all look like the table; choose one with"
            f' cases = {{ file = "...", sheet = "{best.sheet.name}" }}'
        )
    for row, below, score in zip(best.rows[: best.top], best.rows[1:], best.scores, strict=False):
        if score and _width(row) > 1 and _has_numbers(below) and not _has_numbers(row):
            raise InputError(
                f"rows {row[0]} and {best.rows[best.top][0]} both look like a header; keep one"
                " table in the file"
            )
    return best.sheet, best.top


@dataclass(frozen=True)
class _Header:
    """The likeliest header in one way of reading a file."""

    sheet: Sheet
    rows: list[Row]
    scores: list[int]
    top: int

    @classmethod
    def among(cls, sheet: Sheet, rows: list[Row], folded: Collection[str]) -> "_Header":
        # A member called L1 is no header, and nor is a line of the title such as "E, 210".
        scores = [
            0 if i and _has_numbers(row) else sum(_is_wanted(cell, folded) for cell in row[1])
            for i, row in enumerate(rows)
        ]
        usual = Counter(map(_width, rows)).most_common(1)[0][0]
        top = max(range(len(rows)), key=lambda i: (scores[i], _width(rows[i]) >= usual, -i))
        return cls(sheet, rows, scores, top)

    @property
    def score(self) -> int:
        return self.scores[self.top]

    @property
    def merit(self) -> tuple[int, int, bool]:
        """Under a single header, 2,5 is one cell."""
        header, *body = self.rows[self.top :]
        return self.score, _width(header), all(len(row[1]) <= len(header[1]) for row in body)


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row[1])


def _holds_units(row: Row) -> bool:
    return all(re.fullmatch(r"(\[[^\d,;]\S*\])?", cell_text(cell)) for cell in row[1])


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row[1]))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(re.fullmatch(r"[-+]?\d[\d.,]*", cell))


def _is_comment(row: Row) -> bool:
    """A member may be called #1, but then it has other cells too."""
    first, *others = row[1]
    return isinstance(first, str) and first.startswith("# ") and not any(c != "" for c in others)


def _check_widths(headers: list[str], body: list[Row], delimiter: str) -> None:
    """One comma too many moves every cell after it into the wrong column."""
    named = max(i for i, header in enumerate(headers, 1) if header)
    for number, cells in body:
        if any(cells[named:]) or (len(cells) > len(headers) and delimiter == ","):
            raise InputError(
                f"row {number} has {len(cells)} cells, and the header has {named}. Give each column"
                ' a header, and put quotes around a cell with a comma, such as "1,5"'
            )


def _refuse_bare_units(body: list[Row], wanted: list[bool]) -> None:
    def digits(row: Row) -> list[bool]:
        cells = (cell_text(cell) for cell, counts in zip(row[1], wanted, strict=False) if counts)
        return [bool(re.match(r"[-+\[.]*(\d|inf|∞)", cell, re.I)) for cell in cells]

    if len(body) > 1 and not any(digits(body[0])) and sum(digits(body[1])) > 1:
        raise InputError(
            f"row {body[0][0]} has no numbers. If it holds units, put each in square brackets,"
            " there or in the header"
        )


def _refuse_totals(row: Row) -> None:
    first = next(cell for cell in row[1] if cell != "")
    if isinstance(first, str) and _TOTAL.fullmatch(first):
        raise InputError(f"row {row[0]}: {brief(first)} looks like no member; remove or rename it")
