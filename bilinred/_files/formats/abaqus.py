"""Abaqus's matrix files: tables of (row, column, value) or (node, dof, node, dof, value)."""

import re
from typing import Any

import numpy as np

from bilinred._base.matrices import Array
from bilinred._files.formats.symmetry import mirrored
from bilinred._files.formats.text import from_triplets
from bilinred._files.formats.variables import Budget, checked_shape

_NAMES = {"STIF": "K", "MASS": "M", "DMPV": "damping"}


def abaqus_name(file: str) -> str | None:
    """Return the matrix that a file named like Job-1_STIF2.mtx holds."""
    match = re.search(r"_(STIF|MASS|DMPV)\d+\.mtx(\.gz)?$", file, re.I)
    return _NAMES[match[1].upper()] if match else None


def lists_entries(file: str, table: Any) -> bool:
    """Tell such a table from a matrix that happens to have three or five columns."""
    if not isinstance(table, np.ndarray) or table.shape[1] not in (3, 5):
        return False
    indices = table[:, :-1]
    must_be_square = re.search(r"(^|[._-])[AEMK]\.", file) and len(table) > table.shape[1]
    is_named = abaqus_name(file) or must_be_square
    return bool(is_named and np.isfinite(indices).all() and (indices == indices.round()).all())


def read_entries(table: Array, budget: Budget) -> Any:
    """Return the sparse matrix. Five columns give coordinates in the order of node, then dof."""
    indices = table[:, :-1]
    if table.shape[1] == 5:
        indices = 1 + np.unique(indices.reshape(-1, 2), axis=0, return_inverse=True)[1]
    rows, columns = indices.reshape(-1, 2).T
    shape = checked_shape((indices.max(),) * 2)
    budget.sparse(shape, len(table))
    matrix = from_triplets(table[:, -1], rows, columns, shape)
    # With five columns, a symmetric matrix lists each pair of coordinates once.
    pairs = np.sort([rows, columns], axis=0)
    is_half = table.shape[1] == 5 and np.unique(pairs, axis=1).shape[1] == len(table)
    return mirrored(matrix) if is_half else matrix
