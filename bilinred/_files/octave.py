"""Octave's default text format."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._files.text import numbers, positions
from bilinred._files.variables import Budget, Unreadable, Variables

_START = re.compile(
    r"^[ \t]*[#%][ \t]*name:[ \t]*(.*?)[ \t]*\n\s*[#%][ \t]*type:[ \t]*(.*?)[ \t]*$", re.M
)
_KEYWORD = re.compile(r"\s*[#%]\s*(\w+):\s*(.*?)\s*$")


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
        if "ndims" not in self.keywords:
            return int(self.keywords["rows"]), int(self.keywords["columns"])
        at = next(i for i, line in enumerate(self.lines) if line.strip())
        shape, self.lines[at] = tuple(map(int, self.lines[at].split())), ""
        return shape


def is_octave_text(text: str) -> bool:
    """Tell whether the text opens like a file from Octave's `save`."""
    return _START.search(text) is not None


def read_octave(text: str, budget: Budget) -> Variables:
    """Read the variables."""
    records = _records(text)
    return {record.name: _value(record, records, budget, 0) for record in records}


def _records(text: str) -> Iterator[_Record]:
    match, line, counted = _START.search(text), 1, 0
    while match:
        following = _START.search(text, match.end())
        lines = text[match.end() : following.start() if following else None].split("\n")
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        keywords = {}
        for i, content in enumerate(lines):
            if content.lstrip()[:1] in ("#", "%"):
                if keyword := _KEYWORD.match(content):
                    keywords[keyword[1]] = keyword[2]
                lines[i] = ""
        yield _Record(match[1], match[2].removeprefix("global "), keywords, lines, line)
        match = following


def _value(record: _Record, rest: Iterator[_Record], budget: Budget, depth: int) -> Any:
    budget.count(depth)
    kind = record.kind

    def members(count: int) -> list[tuple[str, Any]]:
        found: list[tuple[str, Any]] = []
        while len(found) < count:
            if (member := next(rest, None)) is None:
                raise ValueError(f"{record.name} ends early")
            found.append((member.name, _value(member, rest, budget, depth + 1)))
        return found

    if kind == "cell":
        return [value for _, value in members(math.prod(record.shape()))]
    if kind in ("scalar struct", "struct", "class"):
        fields = dict(members(int(record.keywords["length"])))
        if kind == "class":
            return Unreadable(f"{record.keywords.get('classname', '')} object")
        if kind == "scalar struct":
            return fields
        structs = [
            dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)
        ]
        return structs[0] if len(structs) == 1 else structs
    if kind == "function handle":
        members(int(record.keywords.get("length", 0)))  # the variables that it captured
    if "string" in kind:
        return "\n".join(record.lines).strip()
    if "complex" in kind:
        return Unreadable("complex entries")
    return _numeric(record, budget)


def _numeric(record: _Record, budget: Budget) -> Any:
    kind = record.kind

    def read(count: int) -> Any:
        return numbers(record.lines, count, record.first_line)

    if kind == "bool" or kind.endswith("scalar"):
        return read(1).reshape(1, 1)
    if kind.endswith("range"):
        start, limit, stride = numbers(
            [" ".join(" ".join(record.lines).split()[:3])], 3, record.first_line
        )
        count = max(0, math.floor((limit - start) / stride + 1e-10) + 1) if stride else int(limit)
        budget.dense((count,))
        return (start + stride * np.arange(count))[None]
    if not kind.endswith("matrix") or kind.startswith("permutation"):
        return Unreadable(kind)
    shape = record.shape()
    if "sparse" in kind:
        count = int(record.keywords["nnz"])
        budget.sparse(shape, count)
        rows, columns, values = read(3 * count).reshape(count, 3).T
        return sp.csc_array(
            (values, (positions(rows, shape[0]), positions(columns, shape[1]))), shape
        )
    if "diagonal" in kind:
        budget.sparse(shape, min(shape))
        return sp.diags_array(read(min(shape)), shape=shape, format="csc")
    budget.dense(shape)
    return read(math.prod(shape)).reshape(shape, order="F" if "ndims" in record.keywords else "C")
