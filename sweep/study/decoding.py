"""The text of a file, however it was saved."""

import codecs
import re
import unicodedata

from ..schema.errors import InputError, brief

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first, since it begins like UTF-16's
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and its encoding if that had to be assumed.

    Digits and signs are the same in all of Windows' encodings, so no number hangs on the choice.
    """
    known = encoding or _evident(raw)
    chosen = known or _windows(raw)
    try:
        text = raw.decode(chosen)
    except LookupError:
        raise InputError(f'no encoding is called {brief(chosen)}; give one like "cp1250"') from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {chosen} text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is not a text file; save it as UTF-8 text")
    text = re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    return unicodedata.normalize("NFC", text), None if known else chosen


def _evident(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0::2].count(0), raw[1::2].count(0)
    if max(even, odd) > len(raw) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        raw.decode()
    except UnicodeError:
        return None
    return "utf-8"


def _windows(raw: bytes) -> str:
    """Western text has an accent here and there; Cyrillic has whole words beyond ASCII."""
    in_words = sum(map(len, re.findall(rb"[\xc0-\xff]{3,}", raw)))
    return (
        "windows-1251" if 2 * in_words > len(re.findall(rb"[\xc0-\xff]", raw)) else "windows-1252"
    )
