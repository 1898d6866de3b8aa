"""MATLAB's binary formats up to v7.

SciPy's reader is not used: it gives up on a whole struct for one member that it cannot decode,
trusts the sizes in the file, and misreads Octave's sparse logicals.
"""

import math
import struct
import zlib
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from bilinred._files.formats.objects import StateSpace
from bilinred._files.formats.text import from_triplets
from bilinred._files.formats.variables import (
    Budget,
    Stored,
    Unreadable,
    Variables,
    checked_shape,
    complex_array,
    compressed_matrix,
)

# The types of elements.
_INT32, _MATRIX, _COMPRESSED = 5, 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_WIDE_TEXT = {3: "utf-16", 4: "utf-16", 17: "utf-16", 18: "utf-32"}
# The classes of arrays. Those between the sparse matrix and the function are numeric.
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_HEADER_BYTES = 4096

_V4_NUMBERS = ("f8", "f4", "i4", "i2", "u2", "u1")
_V4_TEXT, _V4_SPARSE = 1, 2
_ENDS_EARLY = "the data ends early or is garbled"


def read_v4(data: bytes, budget: Budget) -> Variables:
    """Read the headerless format of MATLAB 4."""
    order = "<" if struct.unpack_from("<I", data)[0] < 1000 else ">"
    variables: Variables = {}
    at = 0
    while at < len(data):
        budget.count()
        code, rows, columns, imaginary, length = struct.unpack_from(order + "5I", data, at)
        precision, kind = divmod(code % 1000, 10)
        if code >= 2000 or precision >= len(_V4_NUMBERS) or kind > _V4_SPARSE or imaginary > 1:
            raise ValueError(_ENDS_EARLY)
        name, at = _name(data[at + 20 : at + 20 + length]), at + 20 + length
        count = rows * columns * (1 + imaginary)
        values = np.frombuffer(data, order + _V4_NUMBERS[precision], count, at)
        at += values.nbytes
        if imaginary:
            values = complex_array(*np.split(values, 2))
        matrix = values.reshape((rows, columns), order="F")
        if kind == _V4_TEXT:
            variables[name] = "".join(map(chr, np.nan_to_num(matrix).ravel().astype(int) % 256))
        elif kind == _V4_SPARSE:
            shape = checked_shape(tuple(matrix[-1, :2]))
            variables[name] = Stored(shape, partial(_v4_sparse, matrix[:-1], shape, budget))
        else:
            variables[name] = matrix
    return variables


def _v4_sparse(table: Any, shape: tuple[int, ...], budget: Budget) -> Any:
    budget.sparse(shape, len(table))
    values = table[:, 2].astype(float)
    if table.shape[1] == 4:
        values = complex_array(values, table[:, 3])
    return from_triplets(values, table[:, 0], table[:, 1], shape)


def read_v5(data: bytes, budget: Budget) -> Variables:
    """Read the format of MATLAB 5 to 7."""
    order = "<" if data[126:128] == b"IM" else ">"
    shared_cell = cache(partial(_shared_cell, data, order, budget))
    file, variables = _Reader(memoryview(data)[128:], order, budget, shared_cell), {}
    while file.at < len(file.data):
        name, value = file.compressed() if file.next_type() == _COMPRESSED else file.variable(0)
        if name:  # the nameless variable holds the insides of objects
            variables[name] = value
    return variables


def _shared_cell(data: bytes, order: str, budget: Budget) -> Any:
    """Return the properties of all objects, from the file within the nameless variable."""
    file = _Reader(memoryview(data)[struct.unpack_from(order + "Q", data, 116)[0] :], order, budget)
    if len(file.data) < 8:
        raise LookupError
    if file.next_type() == _COMPRESSED:
        file = file.within(_inflate(file.element()[1], budget))
    file.header()
    return file.within(file.element()[1][8:]).variable(0)[1]["MCOS"]


def _inflate(packed: Any, budget: Budget) -> bytes:
    stream, pieces = zlib.decompressobj(), []
    while not stream.eof:
        pieces.append(stream.decompress(packed, 2**26))
        budget.spend(len(pieces[-1]))
        packed = stream.unconsumed_tail
        if not pieces[-1]:  # some writers omit the end mark; missing data is noticed in reading it
            break
    return b"".join(pieces)


@dataclass(frozen=True)
class _Header:
    name: str
    flags: int
    shape: tuple[int, ...]
    end: int

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


class _Reader:
    """Walks the elements one after another.

    It does not jump by a variable's stated size, which Octave overstates for some text.
    """

    def __init__(
        self, data: memoryview, order: str, budget: Budget, shared_cell: Any = None
    ) -> None:
        self.data, self.at = data, 0
        self._order, self._budget, self._shared_cell = order, budget, shared_cell

    def within(self, data: bytes | memoryview) -> "_Reader":
        """Return a reader of data that this file holds."""
        return _Reader(memoryview(data), self._order, self._budget, self._shared_cell)

    def next_type(self) -> int:
        return self._tag()[0] & 0xFFFF

    def element(self) -> tuple[int, memoryview]:
        """Return the next element's type and contents."""
        kind, size = self._tag()
        start = self.at + 8
        following = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to four bytes share their tag's eight
            kind, size, start, following = kind & 0xFFFF, kind >> 16, self.at + 4, self.at + 8
        if start + size > min(len(self.data), following):
            raise ValueError(_ENDS_EARLY)
        self.at = following
        return kind, self.data[start : start + size]

    def header(self) -> _Header:
        kind, size = self._tag()
        if kind != _MATRIX:
            raise ValueError(_ENDS_EARLY)
        self.at += 8
        end = self.at + size
        if not size:
            return _Header("", 0, (0, 0), end)
        flags = int(self._numbers(self.element())[0])
        shape = () if flags & 0xFF == _OPAQUE else tuple(self._numbers(self.element()))
        return _Header(_name(self.element()[1]), flags, checked_shape(shape), end)

    def variable(self, depth: int) -> tuple[str, Any]:
        self._budget.count(depth)
        header = self.header()
        return header.name, self._value(header, depth)

    def compressed(self) -> tuple[str, Any]:
        """Like `variable`, for a compressed one. Of a matrix only the start is unpacked."""
        packed = self.element()[1]

        def whole() -> Any:
            return self.within(_inflate(packed, self._budget)).variable(0)[1]

        start = zlib.decompressobj().decompress(packed[: 16 * _HEADER_BYTES], _HEADER_BYTES)
        header = self.within(start).header()
        if _SPARSE <= header.kind < _FUNCTION:
            self._budget.count()
            return header.name, Stored(header.shape, lambda: whole().decode())
        return header.name, whole()

    def _value(self, header: _Header, depth: int) -> Any:
        if not header.flags:
            return np.zeros((0, 0))
        if header.kind == _CELL:
            return [self.variable(depth + 1)[1] for _ in self._entries(header)]
        if header.kind == _STRUCT:
            return self._struct(header, depth)
        if header.kind == _OBJECT:
            label = _name(self.element()[1])
            self._struct(header, depth)
            return Unreadable(f"{label} object")
        if header.kind == _CHAR:
            return self._text(header)
        if _SPARSE <= header.kind < _FUNCTION:
            return self._matrix(header)
        label = "function" if header.kind == _FUNCTION else "unknown data"
        if header.kind == _OPAQUE:
            self.element()  # the kind of class system
            label = f"{_name(self.element()[1])} object"
            if label == "FileWrapper__ object":
                return self.variable(depth + 1)[1]
            if label == "ss object":
                reference = self.variable(depth + 1)[1]
                return StateSpace(label, reference=reference, shared_cell=self._shared_cell)
        if not self.at <= header.end <= len(self.data):
            raise ValueError(_ENDS_EARLY)
        self.at = header.end
        return Unreadable(label)

    def _entries(self, header: _Header) -> range:
        self._budget.dense(header.shape)
        return range(math.prod(header.shape))

    def _struct(self, header: _Header, depth: int) -> Any:
        width, packed = int(self._numbers(self.element())[0]), self.element()[1]
        names = [_name(packed[at : at + width]) for at in range(0, len(packed), width or 1)]
        if not names:
            return {}
        structs = [
            {name: self.variable(depth + 1)[1] for name in names} for _ in self._entries(header)
        ]
        return structs[0] if len(structs) == 1 else structs

    def _text(self, header: _Header) -> str:
        if self.at >= header.end:
            return ""
        kind, content = self.element()
        encoding = "utf-8"
        if kind in _WIDE_TEXT:
            encoding = _WIDE_TEXT[kind] + ("-le" if self._order == "<" else "-be")
        return bytes(content).decode(encoding, "replace")

    def _matrix(self, header: _Header) -> Stored:
        # Octave gives a sparse logical the class of a full one, but starts it with indices.
        sparse = header.kind == _SPARSE or (
            header.flags & _LOGICAL_FLAG and self.next_type() == _INT32
        )
        indices = [self.element(), self.element()] if sparse else []
        parts = [self.element()]
        if header.flags & _COMPLEX_FLAG:
            parts.append(self.element())
        if sparse:
            return Stored(header.shape, partial(self._sparse, header, indices, parts))
        return Stored(header.shape, partial(self._dense, header.shape, parts))

    def _dense(self, shape: tuple[int, ...], parts: list[Any]) -> Any:
        self._budget.dense(shape)
        return self._values(parts).reshape(shape, order="F")

    def _sparse(self, header: _Header, indices: list[Any], parts: list[Any]) -> Any:
        rows, pointers = map(self._numbers, indices)
        count = int(pointers[-1])
        self._budget.sparse(header.shape, count)
        if header.flags & _LOGICAL_FLAG and len(parts[0][1]) <= len(rows):
            values = np.frombuffer(parts[0][1], "u1")  # MATLAB tags these bytes as doubles
        else:
            values = self._values(parts)
        return compressed_matrix("csc", values[:count], rows[:count], pointers, header.shape)

    def _values(self, parts: list[Any]) -> Any:
        real, *imaginary = map(self._numbers, parts)
        return complex_array(real, imaginary[0]) if imaginary else real.astype(float)

    def _numbers(self, element: tuple[int, memoryview]) -> Any:
        kind, content = element
        if kind not in _NUMBERS:
            raise ValueError(_ENDS_EARLY)
        return np.frombuffer(content, self._order + _NUMBERS[kind])

    def _tag(self) -> tuple[int, int]:
        if self.at + 8 > len(self.data):
            raise ValueError(_ENDS_EARLY)
        return struct.unpack_from(self._order + "II", self.data, self.at)


def _name(content: bytes | memoryview) -> str:
    return bytes(content).partition(b"\0")[0].decode("utf-8", "replace")
