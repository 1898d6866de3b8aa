"""One Harwell-Boeing or Rutherford-Boeing file.

SciPy's reader is not used: it refuses symmetric and rectangular matrices and a right-hand side,
all of which ANSYS's HBMAT writes or the collection holds.
"""

import re
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from bilinred._base.matrices import Array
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
# A scale factor, a repeat count, and the field with its width and its decimals, as in (1P,5E16.8).
_FORMAT = re.compile(
    r"\((?:\d*\()?(?:([-+]?\d+)P,?)?\d*\(?(?:ES|EN|[IEDFG])(\d+)(?:\.(\d+))?[^()]*\)"
)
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
    formats = _FORMAT.findall(lines[3].upper().replace(" ", ""))
    if len(formats) < 3:
        raise ValueError(f"its formats “{lines[3].strip()[:60]}” are not understood")
    parts = []
    for k, expected in enumerate((shape[1] + 1, count, count)):
        block, width = lines[starts[k] : starts[k + 1]], int(formats[k][1])
        if sum(len(line.split()) for line in block) != expected:  # full fields run together
            block = [
                " ".join(line[at : at + width] for at in range(0, len(line), width))
                for line in block
            ]
        parts.append(numbers(block, expected, starts[k] + 1))
    scale, _, decimals = formats[2]
    parts[2] = _as_fortran_reads(parts[2], " ".join(block), int(scale or 0), int(decimals or 0))
    matrix = compressed_matrix("csc", parts[2], parts[1] - 1, parts[0] - 1, shape)
    return mirrored(matrix, _SYMMETRIES[symmetry]) if symmetry in _SYMMETRIES else matrix


def _as_fortran_reads(values: Array, text: str, scale: int, decimals: int) -> Array:
    """A scale factor divides a field with no exponent, and one with no point has it implied."""
    if scale and len(re.findall(r"[\d.][-+EDed]", text)) < len(values):
        values = values / 10.0 ** (
            scale * np.array([not re.search(r"[\d.][-+EDed]", word) for word in text.split()])
        )
    if decimals and text.count(".") < len(values):
        values = values / 10.0 ** (decimals * np.array(["." not in word for word in text.split()]))
    return values
