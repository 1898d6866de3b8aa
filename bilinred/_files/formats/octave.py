"""Octave's default text format."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._files.formats.text import from_triplets, numbers, plain_newlines, value_table
from bilinred._files.formats.variables import Budget, Stored, Unreadable, Variables, struct_array

_START = re.compile(
    r"^[ \t]*[#%][ \t]*name:[ \t]*(.*?)[ \t\r]*\n\s*[#%][ \t]*type:[ \t]*(.*?)[ \t\r]*$", re.M
)
_KEYWORD = re.compile(r"\s*[#%]\s*(\w+):\s*(.*?)\s*$")
# What stands before a row of text, or before an array of characters: its size in bytes.
_TEXT_SIZE = re.compile(r"\n(?:# elements: \d+\n)?# (?:length:|ndims: \d+\n)((?: \d+)+)\n")
_AFTER_TEXT = re.compile(r"\n(\n|# length:|\Z)")
_CELL_ELEMENT = "<cell-element>"
_PAIR_MARKS = str.maketrans("(,)", "   ")
# A range such as 0:0.1:0.3 includes its limit, though rounding leaves the quotient just below 3.
_RANGE_ROUNDING = 1e-10


@dataclass
class _Record:
    """One variable's own lines. The members of a cell or struct are the records that follow."""

    name: str
    kind: str
    keywords: dict[str, str]
    lines: list[str]
    first_line: int

    def shape(self) -> tuple[int, ...]:
        """Return the dimensions, taking them off the lines if they stand there."""
        if "size" in self.keywords:
            return (int(self.keywords["size"]),) * 2
        if "ndims" not in self.keywords:
            return int(self.keywords["rows"]), int(self.keywords["columns"])
        at = next(i for i, line in enumerate(self.lines) if line.strip())
        shape, self.lines[at] = tuple(map(int, self.lines[at].split())), ""
        return shape

    def table(self, count: int, indices: int = 0) -> tuple[Any, Any]:
        """Return `count` values, and the columns of indices that stand before them."""
        paired = "complex" in self.kind
        lines = [line.translate(_PAIR_MARKS) for line in self.lines] if paired else self.lines
        values, places = value_table(lines, count, indices, 2 if paired else 1, self.first_line)
        if self.kind.startswith("float"):
            with np.errstate(over="ignore"):  # gives inf, as in Octave
                values = values.astype(np.complex64 if paired else np.float32)
        return values, places


def is_octave_text(text: str) -> bool:
    """Tell whether the text opens like a file from Octave's `save`."""
    return _START.search(plain_newlines(text[:100_000])) is not None


def read_octave(text: str, budget: Budget) -> Variables:
    """Read the variables."""
    # A file with Octave's own line endings is left alone, so that its texts keep their lengths.
    if "\r" in text[:1000].partition("\n")[0]:
        text = plain_newlines(text)
    records, variables = _records(text), {}
    for record in records:
        _require_place(record, in_cell=False)
        variables[record.name] = _value(record, records, budget, 0)
    return variables


def _records(text: str) -> Iterator[_Record]:
    match, line, counted = _START.search(text), 1, 0
    while match:
        kind = match[2].removeprefix("global ")
        rows, start = _text_rows(text, match.end()) if "string" in kind else ([], match.end())
        following = _START.search(text, start)
        lines = text[start : following.start() if following else None].split("\n")
        line, counted = line + text.count("\n", counted, start), start
        keywords = {}
        for i, content in enumerate(lines):
            if content.lstrip()[:1] in ("#", "%"):
                if keyword := _KEYWORD.match(content):
                    keywords[keyword[1]] = keyword[2]
                lines[i] = ""
        yield _Record(match[1], kind, keywords, rows + lines, line)
        match = following


def _text_rows(text: str, at: int) -> tuple[list[str], int]:
    """Take text by its stated length, since it may itself look like a record."""
    rows = []
    while size := _TEXT_SIZE.match(text, at):
        length = math.prod(map(int, size[1].split()))
        row = text[size.end() : size.end() + length].encode()[:length].decode(errors="ignore")
        if not _AFTER_TEXT.match(text, size.end() + len(row)):
            break  # an editor has changed the text or its encoding
        rows.append(row)
        at = size.end() + len(row)
    return rows, at


def _require_place(record: _Record, in_cell: bool) -> None:
    """Catch a miscount of nested records, which would move variables into or out of a struct."""
    if (record.name == _CELL_ELEMENT) != in_cell:
        raise ValueError(f"the record at line {record.first_line - 1} is out of place")


def _value(record: _Record, rest: Iterator[_Record], budget: Budget, depth: int) -> Any:
    budget.count(depth)
    kind = record.kind

    def members(count: int, in_cell: bool = False) -> list[tuple[str, Any]]:
        found: list[tuple[str, Any]] = []
        while len(found) < count:
            if (member := next(rest, None)) is None:
                raise ValueError(f"{record.name} ends early")
            _require_place(member, in_cell)
            found.append((member.name, _value(member, rest, budget, depth + 1)))
        return found

    if kind == "cell":
        return [value for _, value in members(math.prod(record.shape()), in_cell=True)]
    if kind == "lazy_index":  # what `find` and `sort` return wraps a matrix
        return members(1)[0][1]
    if kind in ("scalar struct", "struct", "class"):
        fields = dict(members(int(record.keywords["length"])))
        if kind == "class":
            return Unreadable(f"{record.keywords.get('classname', '')} object")
        return fields if kind == "scalar struct" else struct_array(fields)
    if kind == "function handle":
        if "rows" in record.keywords:  # the functions around a subfunction
            members(math.prod(record.shape()), in_cell=True)
        members(int(record.keywords.get("length", 0)))  # the variables that it captured
        return Unreadable("function")
    if "string" in kind:
        return "\n".join(record.lines).strip()
    if kind.endswith("range"):
        return _range(record, budget)
    if kind == "bool" or kind.endswith("scalar"):
        return Stored((1, 1), partial(_matrix, record, (1, 1), budget))
    if kind.endswith("matrix"):
        shape = record.shape()
        return Stored(shape, partial(_matrix, record, shape, budget))
    return Unreadable(kind)


def _range(record: _Record, budget: Budget) -> Stored | Unreadable:
    words = " ".join(record.lines).split()[:3]
    start, limit, stride = map(float, numbers(words, 3, record.first_line))
    # Without a stride, the limit stands for the length.
    length = (limit - start) / stride + 1 + _RANGE_ROUNDING if stride else limit
    if not math.isfinite(length):
        return Unreadable("endless range")
    shape = (1, max(0, math.floor(length)))

    def decode() -> Any:
        budget.dense(shape)
        values = start + stride * np.arange(shape[1])[None]
        return values.clip(min(start, limit), max(start, limit)) if stride else values

    return Stored(shape, decode)


def _matrix(record: _Record, shape: tuple[int, ...], budget: Budget) -> Any:
    if "sparse" in record.kind:
        count = int(record.keywords["nnz"])
        budget.sparse(shape, count)
        values, (rows, columns) = record.table(count, indices=2)
        return from_triplets(values, rows, columns, shape)
    if "diagonal" in record.kind:
        budget.sparse(shape, min(shape))
        return sp.diags_array(record.table(min(shape))[0], shape=shape, format="csc")
    if "permutation" in record.kind:
        size = shape[0]
        budget.sparse(shape, size)
        matrix = from_triplets(np.ones(size), record.table(size)[0], 1 + np.arange(size), shape)
        return matrix if record.keywords["orient"] == "c" else matrix.T
    budget.dense(shape)
    values = record.table(math.prod(shape))[0]
    return values.reshape(shape, order="F" if "ndims" in record.keywords else "C")
