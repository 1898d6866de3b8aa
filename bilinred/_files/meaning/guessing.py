"""A proposal for a file whose matrices have other names. It is offered, and never taken unasked."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

from bilinred._files.formats.variables import Variables
from bilinred._files.meaning.candidates import could_be_a, shapes_in

# The letters that each matrix goes by, the likeliest first.
_FIRST_ORDER = {"A": "af", "B": "bg", "C": "chl", "E": "em", "N": "n", "D": "d"}
_SECOND_ORDER = {"M": "m", "K": "k", "B": "bf", "C": "cl", "damping": "dec"}
_NEEDED = ("A", "M", "K", "B", "C")
_MOST_VARIABLES = 500


def proposed_names(found: Variables) -> dict[str, Any]:
    """Return a name for each matrix, by names that differ in one letter, or else by shapes."""
    shapes = {
        name: shapes[0]
        for name, value in list(found.items())[:_MOST_VARIABLES]
        if len(shapes := shapes_in(value)) == 1 and len(shapes[0]) in (1, 2) and 0 not in shapes[0]
    }
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for name in shapes:
        for letter, pattern in _as_letter_and_family(name):
            families[pattern].setdefault(letter, name)
    for letters, family in product((_FIRST_ORDER, _SECOND_ORDER), families.values()):
        if names := _within(family, letters, shapes):
            return names
    return _by_shapes(shapes, [name for name in shapes if could_be_a(found[name])])


def _as_letter_and_family(name: str) -> Iterator[tuple[str, str]]:
    """Yield each letter at an end of a part of the name, with the name that is left without it."""
    for found in re.finditer(r"(?<![^._])[a-zA-Z]|[a-zA-Z](?![^._])", name):
        yield found[0].lower(), f"{name[: found.start()]}*{name[found.end() :]}"


def _within(family: dict[str, str], letters: dict[str, str], shapes: Any) -> dict[str, Any]:
    names: dict[str, str] = {}
    for role, usual in letters.items():
        n = shapes[next(iter(names.values()))][0] if names else None
        spelled = (family[letter] for letter in usual if letter in family)
        fitting = [
            name for name in spelled if name not in names.values() and _fits(role, shapes[name], n)
        ]
        if fitting:
            names[role] = min(fitting, key=lambda name: role == "C" and shapes[name] == (n, n))
        elif role in _NEEDED:
            return {}
    return names


def _by_shapes(shapes: dict[str, tuple[int, ...]], squares: list[str]) -> dict[str, Any]:
    """Propose only where one matrix is square, with a column and a row of its size beside it."""
    for A in squares:
        n = shapes[A][0]
        others = {name: shape for name, shape in shapes.items() if n in shape and name != A}
        columns = [name for name, shape in others.items() if shape[0] == n != shape[-1]]
        rows = [name for name, shape in others.items() if shape[-1] == n != shape[0]]
        if len(columns) == len(rows) == 1 and len(others) == 2:
            return {"A": A, "B": columns[0], "C": rows[0]}
    return {}


def _fits(role: str, shape: tuple[int, ...], n: int | None) -> bool:
    if n is None:
        return len(shape) == 2 and shape[0] == shape[1] > 1
    if role in ("B", "C"):
        return shape[0 if role == "B" else -1] == n or shape in ((1, n), (n, 1))
    return shape != (n, n) if role == "D" else shape == (n, n)
