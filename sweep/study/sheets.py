"""The cells of a CSV file or a workbook, as rows."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ..schema.errors import InputError, size_text
from . import limits
from .pasting import refuse_fence
from .text import text_of

Cell = str | float
"""Text without the spaces around it, or a number that a workbook holds as such."""

Row = tuple[int, list[Cell]]
"""Its number as an editor or a spreadsheet shows it, and its cells."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


class Share(float):
    """A number that a workbook holds as 0.34, and shows as 34%."""


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a sheet of a workbook, or a text with one of the delimiters."""

    name: str
    """The sheet's name, or the delimiter."""
    source: str | tuple[Any, Any]

    @property
    def is_text(self) -> bool:
        return isinstance(self.source, str)

    def rows(self, most: int) -> list[Row]:
        """The first rows that are not blank."""
        if isinstance(self.source, str):
            rows = _text_rows(self.source, self.name)
        else:
            rows = _workbook_rows(*self.source)
        return list(islice((row for row in rows if any(cell != "" for cell in row[1])), most))


def read_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.TABLE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).lower()
        raise InputError(f"{reason}. The path counts from the study file's folder") from None
    if len(raw) > limits.TABLE_BYTES:
        raise InputError(f"a table may have {size_text(limits.TABLE_BYTES)}; split it")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a locked workbook; save it as .xlsx with no password")
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw)
    remedy = 'save it as UTF-8, or name its encoding, as in { file = "...", encoding = "cp1252" }'
    text = text_of(raw, remedy, encoding or "utf-8")
    refuse_fence(text)
    return [Sheet(delimiter, text) for delimiter in ",;\t|"]


def _tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip()


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    # A quote that is never closed would swallow the rows below it. This last line would go too.
    lines = io.StringIO(text + "\n\0")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("it is never closed")
            yield line, [_tidy(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f'row {line}: a quote (") opens a cell, and {error}') from None


def _workbook(raw: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
    except Exception as error:  # a damaged archive fails in any of a dozen ways
        raise InputError(f"cannot read this as a workbook ({error}); save it as .xlsx") from None
    pairs = zip(values.worksheets, formulas.worksheets, strict=True)
    return [Sheet(pair[0].title, pair) for pair in pairs]


def _workbook_rows(values: Any, formulas: Any) -> Iterator[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    written, reached = formulas.iter_rows(values_only=True), 0
    typed: tuple[Any, ...] = ()
    try:
        with warnings.catch_warnings(action="ignore"):
            for number, row in enumerate(values.iter_rows(), 1):
                found = list(map(_value, row))
                # A formula that was never worked out has no value, but is not an empty cell.
                gaps = [i for i, c in enumerate(row) if c.value is None and c.data_type == "n"]
                if gaps:
                    typed, reached = next(islice(written, number - reached - 1, None)), number
                for i in gaps:
                    found[i] = typed[i]
                yield number, [_workbook_cell(value) for value in found]
    except Exception as error:
        raise InputError(f"the workbook is damaged ({error}); save it again") from None


def _value(cell: Any) -> Any:
    is_number = cell.data_type == "n" and cell.value is not None
    # A sign in quotes or after a backslash is only text, and scales nothing.
    if is_number and "%" in (form := cell.number_format) and "%" in _LITERAL.sub("", form):
        return Share(cell.value)
    return cell.value


def _workbook_cell(value: Any) -> Cell:
    if isinstance(value, Share):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return _tidy(str(value))
