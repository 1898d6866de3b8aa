"""Text as editors and Fortran programs write it."""

import codecs
import math
import re
from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from bilinred._base.matrices import Array, Matrix
from bilinred._files.formats.variables import complex_array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DIGITS = str.maketrans({"D": "e", "d": "e", "−": "-", "\xa0": " "})
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.I | re.A)
# Fortran drops the letter to make room for an exponent of three digits.
_BARE_EXPONENT = re.compile(r"(\.\d*)([-+]\d{3})$")
_LINES_AT_ONCE = 10_000


def decode(data: bytes) -> str:
    """Return the text. Only comments and names can be other than ASCII."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:8].count(0) == 4:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    return data.decode(encoding, "replace").rstrip("\x1a")


def plain_newlines(text: str) -> str:
    """Return the text with the line endings of Unix."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def numbers(lines: list[str], count: int, first_line: int) -> Array:
    """Return the `count` numbers on these lines, or say which line is at fault."""
    blocks = [
        _block(lines[at : at + _LINES_AT_ONCE], first_line + at)
        for at in range(0, len(lines), _LINES_AT_ONCE)
    ]
    values = np.concatenate([np.zeros(0), *blocks])
    if len(values) != count:
        raise ValueError(
            f"{count} numbers are announced at line {first_line}, but {len(values)} follow"
        )
    return values


def value_table(
    lines: list[str], count: int, indices: int, width: int, first_line: int
) -> tuple[Array, Array]:
    """Return `count` values, and the columns of `indices` numbers that stand before each.

    A value is `width` numbers: two if it is complex, and none if it is 1, as in a pattern.
    """
    columns = (
        numbers(lines, count * (indices + width), first_line).reshape(count, indices + width).T
    )
    parts = columns[indices:] if width else np.ones((1, count))
    return complex_array(*parts) if width == 2 else parts[0], columns[:indices]


def _block(lines: list[str], first_line: int) -> Array:
    text = " ".join(lines).translate(_DIGITS)
    if "_" not in text:  # Python would read 1_0 as ten
        with suppress(ValueError):
            return np.array(text.split(), float)
    return np.array(
        [_number(word, at) for at, line in enumerate(lines, first_line) for word in line.split()]
    )


def _number(word: str, line: int) -> float:
    if word == "NA":  # Octave's missing value
        return math.nan
    spelled = _BARE_EXPONENT.sub(r"\1e\2", word.translate(_DIGITS))
    if not _NUMBER.fullmatch(spelled):
        raise ValueError(f"“{word[:30]}” on line {line} is not a number")
    return float(spelled)


def is_number(word: str) -> bool:
    """Tell whether `numbers` would read the word."""
    return word == "NA" or bool(
        _NUMBER.fullmatch(re.sub(r"(?<=\d)[-+]\d{3}$", "", word.translate(_DIGITS)))
    )


def from_triplets(values: Array, rows: Array, columns: Array, shape: tuple[int, ...]) -> Matrix:
    """Build a sparse matrix from indices that are counted from 1."""
    return sp.csc_array(
        (values, (_positions(rows, shape[0]), _positions(columns, shape[1]))), shape
    )


def _positions(column: Array, size: int) -> Array:
    if not ((column >= 1) & (column <= size) & (column == np.floor(column))).all():
        raise ValueError(f"an index is not a whole number from 1 to {size}")
    return column.astype(np.int64) - 1
