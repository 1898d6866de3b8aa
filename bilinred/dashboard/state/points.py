"""Interpolation points and weights as text."""

import cmath
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bilinred._base.errors import InputError
from bilinred.dashboard.state.limits import MAX_POINTS

_LONGEST = 40 * MAX_POINTS**2


def read_row(name: str, text: str) -> tuple[complex, ...]:
    """Read numbers such as "1, 2 + 3i, 2 - 3i", separated by commas or spaces."""
    joined = re.sub(r"\s*([-+])\s+", r"\1", text[:_LONGEST].replace("−", "-"))
    words = joined.replace(",", " ").split()
    if len(words) > MAX_POINTS or len(text) > _LONGEST:
        raise InputError(f"{name} is over the limit of {MAX_POINTS} points.")
    return tuple(_number(name, word) for word in words)


def _number(name: str, word: str) -> complex:
    with suppress(ValueError):
        if cmath.isfinite(number := complex(word.replace("i", "j"))):
            return number
    raise InputError(f"{name}: “{word[:30]}” is not a number such as 2 or 1+3i.")


def read_matrix(name: str, text: str) -> tuple[tuple[complex, ...], ...]:
    """Read rows that are separated by semicolons or line breaks."""
    lines = [line for line in re.split(r"[;\n]", text) if line.strip()]
    if len(lines) > MAX_POINTS or len(text) > _LONGEST:
        raise InputError(f"{name} is over the limit of {MAX_POINTS} points.")
    rows = tuple(read_row(name, line) for line in lines)
    if any(len(row) != len(rows) for row in rows):
        raise InputError(f"{name} must be square: as many numbers in each row as there are rows.")
    return rows


def write_row(numbers: Sequence[complex]) -> str:
    return ", ".join(f"{z.real:.8g}" + (f"{z.imag:+.8g}i" if z.imag else "") for z in numbers)


def write_data(data: Sequence[Any]) -> dict[str, str]:
    """Return the texts of (sigma, U, mu, S)."""
    sigma, U, mu, S = data
    U, S = ("\n".join(map(write_row, matrix)) for matrix in (U, S))
    return {"sigma": write_row(sigma), "U": U, "mu": write_row(mu), "S": S}
