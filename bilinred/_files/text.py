"""Text as editors and Fortran programs write it."""

import codecs
import re
import warnings

import numpy as np

from bilinred._base.matrices import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DIGITS = str.maketrans({"D": "e", "d": "e", "−": "-", "\xa0": " "})


def decode(data: bytes) -> str:
    """Return the text with plain newlines. Only comments and names can be other than ASCII."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:8].count(0) == 4:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def numbers(lines: list[str], count: int, first_line: int) -> Array:
    """Return the `count` numbers on these lines, or say which line is at fault."""
    text = "\n".join(lines).translate(_DIGITS)
    if "NA" in text:  # Octave's missing value
        text = re.sub(r"\bNA\b", "nan", text)
    try:
        with warnings.catch_warnings():
            # Older NumPy only warns where it stops at a bad number.
            warnings.simplefilter("error", DeprecationWarning)
            values = np.fromstring(text, sep=" ") if text.strip() else np.zeros(0)
    except (ValueError, DeprecationWarning):
        for offset, line in enumerate(text.split("\n")):
            for word, typed in zip(line.split(), lines[offset].split(), strict=False):
                if not re.fullmatch(
                    r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|nan)", word, re.I | re.A
                ):
                    problem = f"“{typed[:30]}” on line {first_line + offset} is not a number"
                    raise ValueError(problem) from None
        raise ValueError(f"a number after line {first_line} cannot be read") from None
    if len(values) != count:
        raise ValueError(
            f"{count} numbers are announced at line {first_line}, but {len(values)} follow"
        )
    return values


def positions(column: Array, size: int) -> Array:
    """Turn indices counted from 1 into ones counted from 0."""
    if not ((column >= 1) & (column <= size) & (column == np.floor(column))).all():
        raise ValueError(f"an index is not a whole number from 1 to {size}")
    return column.astype(np.int64) - 1
