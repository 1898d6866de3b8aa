"""MATLAB's v7.3 format, which is HDF5 with transposed arrays."""

import io
from functools import partial
from typing import Any

import h5py
import numpy as np

from bilinred._files.formats.objects import StateSpace
from bilinred._files.formats.variables import (
    SAVE_AS_V7,
    Budget,
    Stored,
    Unreadable,
    Variables,
    complex_array,
    compressed_matrix,
    struct_array,
)

_NUMERIC = {"double", "single", "logical", "canonical empty"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read_v73(data: bytes, budget: Budget) -> Variables | Unreadable:
    """Read the variables; nothing outside the file is followed."""
    with h5py.File(io.BytesIO(data)) as file:
        members = _members(file)
        if any(node is not None and "OCTAVE_NEW_FORMAT" in node.attrs for node in members.values()):
            return Unreadable("Octave's -hdf5 format", SAVE_AS_V7)
        return {name: _value(node, data, budget, 1) for name, node in members.items()}


def _shared_cell(data: bytes, budget: Budget) -> Any:
    """Return the properties of all objects."""
    with h5py.File(io.BytesIO(data)) as file:
        if not isinstance(file.get("#subsystem#", getlink=True), h5py.HardLink):
            raise LookupError
        return _value(_members(file["#subsystem#"])["MCOS"], data, budget, 1)


def _members(group: h5py.Group) -> dict[str, Any]:
    """Return the nodes by name, with None for a link."""
    return {
        name: group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        for name in group
        if not name.startswith("#")
    }


def _class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", b"")
    return kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)


def _holds_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _value(node: Any, data: bytes, budget: Budget, depth: int) -> Any:
    budget.count(depth)
    if node is None:
        return Unreadable("a link")
    kind = _class(node)
    if _holds_references(node):
        references = _array(node, budget).ravel()
        return [_value(node.file[reference], data, budget, depth + 1) for reference in references]
    if kind == "ss" and isinstance(node, h5py.Dataset):
        shared_cell = partial(_shared_cell, data, budget)
        return StateSpace("ss object", reference=_array(node, budget), shared_cell=shared_cell)
    if kind not in {*_NUMERIC, "char", "cell", "struct"}:
        return Unreadable(f"{kind} object" if kind else "HDF5 data not written by MATLAB")
    if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
        return _struct(node, data, budget, depth)
    if node.attrs.get("MATLAB_empty", 0):
        return np.zeros((0, 0))
    if kind == "char":
        return _array(node, budget).T.astype("<u2").tobytes().decode("utf-16-le", "replace")
    return Stored(_shape(node), partial(_matrix, data, node.ref, budget))


def _struct(group: h5py.Group, data: bytes, budget: Budget, depth: int) -> Any:
    members = _members(group)
    fields = {name: _value(node, data, budget, depth + 1) for name, node in members.items()}
    # A struct array has one array of references per field which, unlike a cell, has no class.
    if all(_holds_references(node) and not _class(node) for node in members.values()):
        return struct_array(fields)
    return fields


def _shape(node: Any) -> tuple[int, ...]:
    if isinstance(node, h5py.Group):
        return int(node.attrs["MATLAB_sparse"]), _members(node)["jc"].size - 1
    return tuple(node.shape[::-1])


def _matrix(data: bytes, reference: h5py.Reference, budget: Budget) -> Any:
    with h5py.File(io.BytesIO(data)) as file:
        node = file[reference]
        if isinstance(node, h5py.Dataset):
            return _array(node, budget).T
        budget.sparse(_shape(node))
        parts = {name: _array(part, budget).ravel() for name, part in _members(node).items()}
        # An all-zero matrix has neither data nor row indices.
        values, rows = (parts["data"], parts["ir"]) if "data" in parts else np.zeros((2, 0))
        return compressed_matrix("csc", values, rows, parts["jc"], _shape(node))


def _array(dataset: h5py.Dataset, budget: Budget) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("an array is stored in another file")
    budget.spend(
        max(8, dataset.dtype.itemsize) * max(dataset.size, int(np.prod(dataset.chunks or 0)))
    )
    array = np.asarray(dataset[()])
    return complex_array(array["real"], array["imag"]) if array.dtype.names else array
