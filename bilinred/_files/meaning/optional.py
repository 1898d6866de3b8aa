"""Finding N, E, D and H, which may be absent, among a workspace's variables of the same names."""

import math
from collections.abc import Mapping
from typing import Any

from bilinred._base.errors import InputError
from bilinred._equations.quadratic import quadratic_shapes
from bilinred._files.formats.variables import Variables
from bilinred._files.meaning.candidates import (
    is_capital,
    is_scalar,
    one_of,
    scalar_value,
    shapes_in,
    spellings,
    split_name,
    states_of,
    warn_of_misfit,
)


def find_optional(role: str, found: Variables, scope: str, names: Mapping[str, Any]) -> Any:
    """Return the variable or variables for N, E or D, given the `names` of A, B and C."""
    n = states_of(found[names["A"]]) or 1
    spelled = spellings(found, scope, role.lower())
    numbered = spellings(found, scope, r"n_?\d{1,6}") if role == "N" else []
    unrelated = [name for name in spelled + numbered if _is_unrelated(role, name, found, names, n)]
    name = one_of(role, [one for one in spelled if one not in unrelated], found, n)
    series = _series([one for one in numbered if one not in unrelated], found, n)
    if name and series:
        raise InputError(f"N is ambiguous: {name} or {', '.join(series)}. Name the one to use.")
    if not (name or series):
        for other in unrelated:
            if not _is_harmless(role, other, found[other]):
                warn_of_misfit(other, found[other], role)
    return series or name


def find_quadratic_term(found: Variables, scope: str, used: list[str], n: int) -> str | None:
    """Return the variable H if it has the shape of a quadratic term; h is often a step size."""
    kronecker, compressed = quadratic_shapes(n)
    for name in spellings(found, scope, "h"):
        shapes = shapes_in(found[name])
        if name in used or len(shapes) != 1 or (n == 1 and not is_capital(name)):
            continue
        [shape] = shapes
        if shape in (kronecker, compressed, (n, n, n)) or (n == 1 and shape in ((), (1,))):
            return name
        if n > 1 and n in shape and (kronecker[1] in shape or compressed[1] in shape):
            warn_of_misfit(name, found[name], "H", f"the quadratic term H, which is {n}×{n * n}")
    return None


def _is_unrelated(role: str, name: str, found: Variables, names: Mapping[str, Any], n: int) -> bool:
    """Tell whether this is another variable, like N = 100, and no misshapen system matrix."""
    value = found[name]
    inputs, outputs = (sum(_sizes(found.get(names[port]))) // n for port in "BC")
    if any(size == inputs * outputs if role == "D" else size >= n * n for size in _sizes(value)):
        return False
    if is_scalar(value):  # a capital zero stands for a zero matrix
        return not is_capital(name) or scalar_value(name, value) != 0
    return is_capital(names["A"]) and not is_capital(name)


def _sizes(value: Any) -> list[int]:
    return [math.prod(shape) for shape in shapes_in(value)]


def _is_harmless(role: str, name: str, value: Any) -> bool:
    """Tell whether leaving the variable out needs no warning."""
    is_count = role == "N" and is_scalar(value) and not is_capital(name)
    is_default = scalar_value(name, value) in ((0, 1) if role == "E" else (0,))
    return is_count or is_default or 0 in getattr(value, "shape", ())


def _series(numbered: list[str], found: Variables, n: int) -> list[str]:
    """Return the names like N1 and n_2 in the order of their numbers."""
    by_number: dict[int, list[str]] = {}
    for name in numbered:
        by_number.setdefault(int(split_name(name)[1].lstrip("n_")), []).append(name)
    numbers = sorted(by_number)
    names = [str(one_of("N", by_number[number], found, n)) for number in numbers]
    if numbers and (numbers[0] > 1 or numbers[-1] - numbers[0] >= len(numbers)):
        raise InputError(
            f"N is ambiguous: {', '.join(names)} leave a gap, so fewer N_k than inputs are "
            "given. Name one per input, with none where it is zero."
        )
    return names
