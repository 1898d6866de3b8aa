"""One Matrix Market file.

SciPy's reader stops silently at a Fortran exponent or a decimal comma, so it is not used.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._files.text import numbers, positions
from bilinred._files.variables import Budget, Unreadable

_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def is_market(text: str) -> bool:
    """Tell whether the text opens with the format's banner."""
    return text[:1000].lstrip().lstrip("%").lower().startswith("matrixmarket")


def read_market(text: str, budget: Budget) -> Any:
    """Read the matrix."""
    lines = text.split("\n")
    banner = next(line for line in lines if line.strip()).lower().split()
    if (
        len(banner) < 5
        or banner[2] not in ("coordinate", "array")
        or banner[4] not in _MIRROR_SIGNS
    ):
        raise ValueError("its first line does not name a layout, a field and a symmetry")
    layout, field, sign = banner[2], banner[3], _MIRROR_SIGNS[banner[4]]
    if field == "complex":
        return Unreadable("complex entries")
    lines = ["" if line.lstrip().startswith("%") else line for line in lines]
    at = next((i for i, line in enumerate(lines) if line.strip()), None)
    if at is None:
        raise ValueError("the line with its size is missing")
    sizes = numbers([lines[at]], 3 if layout == "coordinate" else 2, at + 1)
    shape, body = (int(sizes[0]), int(sizes[1])), lines[at + 1 :]
    if sign and shape[0] != shape[1]:
        raise ValueError("a symmetric matrix is not square")
    if layout == "coordinate":
        count, width = int(sizes[2]), 2 if field == "pattern" else 3
        budget.sparse(shape, count)
        table = numbers(body, count * width, at + 2).reshape(count, width)
        rows, columns = positions(table[:, 0], shape[0]), positions(table[:, 1], shape[1])
        if sign and (rows < columns).any() and (rows > columns).any():
            raise ValueError("it is marked symmetric, but lists both triangles")
        matrix = sp.csc_array(
            (table[:, 2] if width == 3 else np.ones(count), (rows, columns)), shape
        )
        return matrix + sign * (sp.tril(matrix, -1) + sp.triu(matrix, 1)).T if sign else matrix
    budget.dense(shape)
    if not sign:
        return numbers(body, shape[0] * shape[1], at + 2).reshape(shape, order="F")
    values = numbers(body, shape[0] * (shape[0] + sign) // 2, at + 2)
    upper = np.zeros(shape)
    upper[np.triu_indices(shape[0], int(sign < 0))] = values
    return upper.T + sign * np.triu(upper, 1)
