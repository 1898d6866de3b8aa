"""One Matrix Market file.

SciPy's reader stops silently at a Fortran exponent or a decimal comma, so it is not used.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from bilinred._files.formats.symmetry import mirrored
from bilinred._files.formats.text import from_triplets, numbers, plain_newlines, value_table
from bilinred._files.formats.variables import Budget, Stored, checked_shape

_SYMMETRIES = ("general", "symmetric", "hermitian", "skew-symmetric")
_NUMBERS_PER_VALUE = {"pattern": 0, "complex": 2}


def is_market(text: str) -> bool:
    """Tell whether the text has the format's banner, even a misplaced one.

    Its list of entries would otherwise pass for a table, and so for another matrix.
    """
    head = text[:1000].lower()
    return head.lstrip().lstrip("%").startswith("matrixmarket") or "%%matrixmarket matrix" in head


def read_market(text: str, budget: Budget) -> Stored:
    """Read the matrix."""
    lines = plain_newlines(text).split("\n")
    banner = next(line for line in lines if line.strip()).lower().split()
    layout, field, symmetry = [*banner[2:], "", "", ""][:3]
    if layout not in ("coordinate", "array") or symmetry not in _SYMMETRIES:
        raise ValueError("its first line does not name a layout, a field and a symmetry")
    lines = ["" if line.lstrip().startswith("%") else line for line in lines]
    at = next((i for i, line in enumerate(lines) if line.strip()), None)
    if at is None:
        raise ValueError("the line with its size is missing")
    sizes = numbers([lines[at]], 3 if layout == "coordinate" else 2, at + 1)
    shape = checked_shape(tuple(sizes[:2]))
    if symmetry != "general" and shape[0] != shape[1]:
        raise ValueError("a symmetric matrix is not square")
    width = _NUMBERS_PER_VALUE.get(field, 1)
    table = partial(value_table, lines[at + 1 :], width=width, first_line=at + 2)
    if layout == "coordinate":
        return Stored(shape, partial(_coordinate, table, shape, int(sizes[2]), symmetry, budget))
    return Stored(shape, partial(_array, table, shape, symmetry, budget))


def _coordinate(table: Any, shape: Any, count: int, symmetry: str, budget: Budget) -> Any:
    budget.sparse(shape, count)
    values, (rows, columns) = table(count, indices=2)
    matrix = from_triplets(values, rows, columns, shape)
    if symmetry == "general":
        return matrix
    if (rows < columns).any() and (rows > columns).any():
        raise ValueError("it is marked symmetric, but lists both triangles")
    return mirrored(matrix, symmetry)


def _array(table: Any, shape: Any, symmetry: str, budget: Budget) -> Any:
    """The values run down the columns: with a symmetry, down those of the lower triangle."""
    budget.dense(shape)
    if symmetry == "general":
        return table(shape[0] * shape[1], indices=0)[0].reshape(shape, order="F")
    below = int(symmetry == "skew-symmetric")  # its diagonal is zero, and is not listed
    values = table(math.comb(shape[0] + 1 - below, 2), indices=0)[0]
    lower = np.zeros(shape, values.dtype)
    lower.T[np.triu_indices(shape[0], below)] = values
    return mirrored(lower, symmetry)
