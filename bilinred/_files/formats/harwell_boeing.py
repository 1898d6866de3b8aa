"""One Harwell-Boeing or Rutherford-Boeing file.

SciPy's reader is not used: it refuses symmetric and rectangular matrices and a right-hand side,
all of which ANSYS's HBMAT writes or the collection holds.
"""

import re
from functools import partial
from itertools import accumulate
from typing import Any

from bilinred._files.formats.symmetry import mirrored
from bilinred._files.formats.text import numbers, plain_newlines
from bilinred._files.formats.variables import (
    Budget,
    Stored,
    Unreadable,
    checked_shape,
    compressed_matrix,
)

_HEADER = re.compile(r".*\n[ \d]+\n([RCPI][SUHZR][AE]) +(\d+) +(\d+) +(\d+).*\n *\(", re.I)
_SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}


def is_harwell_boeing(text: str) -> bool:
    """Tell whether the text opens with the format's four lines."""
    return bool(_HEADER.match(plain_newlines(text[:1000])))


def read_harwell_boeing(text: str, budget: Budget) -> Stored | Unreadable:
    """Read the matrix, without any right-hand side."""
    lines = plain_newlines(text).split("\n")
    kind, *sizes = lines[2].upper().split()
    if kind[0] not in "RI" or kind[2] != "A":
        return Unreadable(f"a Harwell-Boeing matrix of type {kind}", "Export it real, assembled.")
    shape = checked_shape((int(sizes[0]), int(sizes[1])), sparse=True)
    return Stored(shape, partial(_matrix, lines, shape, int(sizes[2]), kind[1], budget))


def _matrix(lines: list[str], shape: Any, count: int, symmetry: str, budget: Budget) -> Any:
    budget.sparse(shape, count)
    lengths = [*map(int, lines[1].split()), 0][1:5]
    starts = list(accumulate(lengths[:3], initial=5 if lengths[3] else 4))
    widths = re.findall(r"\([^()]*?[IEDFG](\d+)[^()]*\)", lines[3].upper())
    parts = []
    for k, expected in enumerate((shape[1] + 1, count, count)):
        block, width = lines[starts[k] : starts[k + 1]], int(widths[k])
        if sum(len(line.split()) for line in block) != expected:  # full fields run together
            block = [
                " ".join(line[at : at + width] for at in range(0, len(line), width))
                for line in block
            ]
        parts.append(numbers(block, expected, starts[k] + 1))
    matrix = compressed_matrix("csc", parts[2], parts[1] - 1, parts[0] - 1, shape)
    return mirrored(matrix, _SYMMETRIES[symmetry]) if symmetry in _SYMMETRIES else matrix
