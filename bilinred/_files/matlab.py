"""MATLAB's binary formats up to v7, read by SciPy once their sizes are known to be honest."""

import io
import math
import re
import struct
import warnings
import zlib
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from bilinred._files.variables import (
    Budget,
    Unreadable,
    Variables,
    checked_shape,
    compressed_matrix,
)

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17


def read_v4(data: bytes, budget: Budget) -> Variables:
    """Read the headerless format of MATLAB 4."""
    budget.spend(len(data))
    return _load(data, budget)


def read_v5(data: bytes, budget: Budget) -> Variables:
    """Read the format of MATLAB 5 to 7, one variable at a time."""
    order = "<" if data[126:128] == b"IM" else ">"
    variables: Variables = {}
    for kind, body in _elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            [(kind, body)] = _elements(memoryview(inflate(body, budget)), order)
        if kind != _MATRIX:
            raise ValueError("a variable has an unknown type")
        _check(body, order, budget, 0)
        parts = _elements(body, order)
        if _class(parts, order) == _OPAQUE:
            name, _, label = (bytes(text).decode("latin-1") for _, text in parts[1:4])
            variables[name] = Unreadable(f"{label} object")
        elif len(parts[2][1]):  # the nameless variable holds the insides of objects
            header = (
                data[:116] + bytes(8) + data[124:128] + struct.pack(order + "II", kind, len(body))
            )
            variables |= _load(header + body, budget)
    return variables


def inflate(packed: Any, budget: Budget) -> bytes:
    """Unpack zlib or gzip data, stopping at the limit."""
    stream, pieces = zlib.decompressobj(47), []
    while not stream.eof:
        pieces.append(stream.decompress(packed, 2**26))
        budget.spend(len(pieces[-1]))
        packed = stream.unconsumed_tail
        if not (pieces[-1] or stream.eof):
            raise ValueError("the compressed data ends early")
    return b"".join(pieces)


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    elements, at = [], 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        start, following = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to four bytes share their tag's eight
            kind, size, start, following = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if start + size > min(len(data), following) or kind not in {
            *_DATA_TYPES,
            _MATRIX,
            _COMPRESSED,
        }:
            raise ValueError("the data ends early or is garbled")
        elements.append((kind, data[start : start + size]))
        at = following
    return elements


def _class(parts: list[tuple[int, memoryview]], order: str) -> int:
    return int(struct.unpack_from(order + "I", parts[0][1])[0] & 0xFF)


def _check(body: memoryview, order: str, budget: Budget, depth: int) -> None:
    """Refuse what would make SciPy's reader allocate without bound, or crash."""
    budget.count(depth)
    if not len(body):
        return
    parts = _elements(body, order)
    kind, children = _class(parts, order), [part for tag, part in parts if tag == _MATRIX]
    if kind != _OPAQUE:
        shape = checked_shape(tuple(np.frombuffer(parts[1][1], order + "i4")), kind == _SPARSE)
        if kind in (_CELL, _STRUCT, _OBJECT):
            if children and math.prod(shape) > len(children):
                raise ValueError("a cell or struct is shorter than it claims")
            budget.dense(shape)
        elif kind != _FUNCTION:
            is_complex = struct.unpack_from(order + "I", parts[0][1])[0] >> 11 & 1
            expected = 4 + is_complex + 2 * (kind == _SPARSE)
            if children or not _CHAR <= kind < _FUNCTION or len(parts) != expected:
                raise ValueError("a matrix is garbled")
            (budget.sparse if kind == _SPARSE else budget.dense)(shape)
    if any(tag == _COMPRESSED for tag, _ in parts):
        raise ValueError("a matrix is garbled")
    for child in children:
        _check(child, order, budget, depth + 1)


def _load(data: bytes, budget: Budget) -> Variables:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = scipy.io.loadmat(io.BytesIO(data))
    return {name: _plain(value, budget) for name, value in loaded.items() if name[:2] != "__"}


def _plain(value: Any, budget: Budget) -> Any:
    if sp.issparse(value):
        if value.format == "csc":
            return compressed_matrix("csc", value.data, value.indices, value.indptr, value.shape)
        budget.sparse(value.shape)
        return sp.csc_array(value)
    if isinstance(value, scipy.io.matlab.MatlabObject):
        return Unreadable(f"{value.classname} object")
    if isinstance(value, scipy.io.matlab.MatlabOpaque):
        return Unreadable("ss object" if re.search(r"'ss'", repr(value.tolist())) else "object")
    if isinstance(value, scipy.io.matlab.MatlabFunction) or not isinstance(value, np.ndarray):
        return Unreadable("function" if isinstance(value, np.ndarray) else "unknown data")
    if value.dtype.names:
        records = [
            {name: _plain(record[name], budget) for name in value.dtype.names}
            for record in value.ravel("F")
        ]
        return records[0] if len(records) == 1 else records
    if value.dtype.kind == "O":
        return [_plain(item, budget) for item in value.ravel("F")]
    return "\n".join(value.ravel().tolist()) if value.dtype.kind == "U" else value
