"""Abaqus's matrix files: tables of (row, column, value) or (node, dof, node, dof, value)."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bilinred._base.matrices import Array
from bilinred._files.formats.symmetry import mirrored
from bilinred._files.formats.text import from_triplets
from bilinred._files.formats.variables import Budget, Variables, checked_shape, naming_damage

_NAMES = {"STIF": "K", "MASS": "M", "DMPV": "damping", "DMPS": "structural_damping"}


@dataclass(frozen=True, eq=False)
class Entries:
    """One file's table. It names only the coordinates that it touches, so its size is not known."""

    table: Array


def abaqus_name(file: str) -> str | None:
    """Return the matrix that a file named like Job-1_STIF2.mtx holds."""
    match = re.search(rf"_({'|'.join(_NAMES)})\d*\.mtx(\.gz)?$", file, re.I)
    return _NAMES[match[1].upper()] if match else None


def lists_entries(file: str, table: Any) -> bool:
    """Tell such a table from a matrix that happens to have three or five columns."""
    if not isinstance(table, np.ndarray) or table.shape[1] not in (3, 5):
        return False
    indices = table[:, :-1]
    must_be_square = re.search(r"(^|[._-])[AEMK]\.", file) and len(table) > table.shape[1]
    is_named = abaqus_name(file) or must_be_square
    return bool(is_named and np.isfinite(indices).all() and (indices == indices.round()).all())


def assembled(variables: Variables, budget: Budget) -> Variables:
    """Turn all `Entries` of one model into matrices over the coordinates that any of them has.

    Five columns give coordinates in the order of node, then dof. Abaqus's internal nodes have
    negative labels, and come last.
    """
    found = {
        name: assembled(one, budget) if isinstance(one, dict) else one
        for name, one in variables.items()
    }
    for width in (3, 5):
        tables = {
            name: one.table
            for name, one in found.items()
            if isinstance(one, Entries) and one.table.shape[1] == width
        }
        if not tables:
            continue
        indices = np.vstack([table[:, :-1] for table in tables.values()])
        if width == 5:
            nodes, dofs = indices.reshape(-1, 2).T
            labels = np.column_stack([nodes < 0, abs(nodes), dofs])
            indices = 1 + np.unique(labels, axis=0, return_inverse=True)[1].reshape(-1, 2)
        ends = np.cumsum([len(table) for table in tables.values()])
        for (name, table), own in zip(tables.items(), np.split(indices, ends[:-1]), strict=True):
            with naming_damage(name):
                found[name] = _matrix(table, own, indices.max(), budget)
    return found


def _matrix(table: Array, indices: Array, size: int, budget: Budget) -> Any:
    (rows, columns), shape = indices.T, checked_shape((size, size))
    budget.sparse(shape, len(table))
    matrix = from_triplets(table[:, -1], rows, columns, shape)
    # With five columns, a symmetric matrix lists each pair of coordinates once.
    pairs = np.sort([rows, columns], axis=0)
    is_half = table.shape[1] == 5 and np.unique(pairs, axis=1).shape[1] == len(table)
    return mirrored(matrix) if is_half else matrix
