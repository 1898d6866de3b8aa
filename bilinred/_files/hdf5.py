"""MATLAB's v7.3 format, which is HDF5 with transposed arrays."""

import io
from typing import Any

import h5py
import numpy as np

from bilinred._files.variables import Budget, Unreadable, Variables, compressed_matrix

_NUMERIC = {"double", "single", "logical", "canonical empty"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read_v73(data: bytes, budget: Budget) -> Variables:
    """Read the variables; nothing outside the file is followed."""
    with h5py.File(io.BytesIO(data)) as file:
        return _members(file, budget, 0)


def _members(group: h5py.Group, budget: Budget, depth: int) -> Variables:
    return {
        name: _value(_member(group, name), budget, depth + 1)
        for name in group
        if not name.startswith("#")
    }


def _member(group: h5py.Group, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is missing, or is a link")
    return group[name]


def _value(node: Any, budget: Budget, depth: int) -> Any:
    budget.count(depth)
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
    references = isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype)
    if not references and kind not in {*_NUMERIC, "char", "cell", "struct"}:
        return Unreadable(f"{kind} object" if kind else "HDF5 data not written by MATLAB")
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs:
            return _sparse(node, budget)
        return _members(node, budget, depth)
    if node.attrs.get("MATLAB_empty", 0):
        return np.zeros((0, 0))
    array = _array(node, budget)
    if references:
        return [_value(node.file[reference], budget, depth + 1) for reference in array.ravel()]
    return (
        array.T.astype("<u2").tobytes().decode("utf-16-le", "replace")
        if kind == "char"
        else array.T
    )


def _sparse(group: h5py.Group, budget: Budget) -> Any:
    pointers = _array(_member(group, "jc"), budget).ravel()
    shape = (int(group.attrs["MATLAB_sparse"]), len(pointers) - 1)
    budget.sparse(shape)
    # An all-zero matrix has neither data nor row indices.
    data, rows = (
        _array(_member(group, name), budget).ravel() if "data" in group else np.zeros(0)
        for name in ("data", "ir")
    )
    return compressed_matrix("csc", data, rows, pointers, shape)


def _array(dataset: h5py.Dataset, budget: Budget) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("an array is stored in another file")
    budget.spend(
        max(8, dataset.dtype.itemsize) * max(dataset.size, int(np.prod(dataset.chunks or 0)))
    )
    array = np.asarray(dataset[()])
    return array["real"] + 1j * array["imag"] if array.dtype.names else array
