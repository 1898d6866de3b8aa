"""Other programs' names for the matrices, and the names -K and B' that a user may give."""

import re
from collections.abc import Mapping
from typing import Any

from bilinred._base.errors import InputError
from bilinred._files.formats.variables import Variables, decoded, describe
from bilinred._files.meaning.candidates import (
    is_scalar,
    names_in,
    scalar_value,
    spellings,
    split_name,
)
from bilinred._files.meaning.shaping import as_matrix, read_matrix

# COMSOL's mphstate returns Mc x' = MA x + MB u.
_COMSOL = {"A": "ma", "B": "mb", "E": "mc"}


def unpack_abcd(found: Variables) -> Variables:
    """Split the matrix [A B; C D] of Dymola and Modelica by its number of states, nx."""
    found = dict(found)
    for name in spellings(found, None, "abcd"):
        scope = split_name(name)[0]
        counts = [count for count in spellings(found, scope, "nx") if is_scalar(found[count])]
        if not counts or spellings(found, scope, "[abcd]"):
            continue
        packed, n = read_matrix(name, found.pop(name)), scalar_value(counts[0], found[counts[0]])
        if n is None or n not in range(1, min(packed.shape)):
            raise InputError(
                f"{name} is {describe(packed)}, which leaves no state, input or output for "
                f"{counts[0]} = {n:g}."
            )
        states, ports = slice(int(n.real)), slice(int(n.real), None)
        found[scope + "A"], found[scope + "B"] = packed[states, states], packed[states, ports]
        found[scope + "C"], found[scope + "D"] = packed[ports, states], packed[ports, ports]
    return found


def with_comsol_names(found: Variables, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Name MA, MB and Mc as A, B and E, if MA is named as A or the file has no other."""
    names = spellings(found, None, "ma")
    if "A" in chosen:
        names = [name for name in names if name == chosen["A"]]
    elif "M" in chosen or spellings(found, None, "a|m"):
        names = []
    if len(names) != 1:
        return dict(chosen)
    scope = split_name(names[0])[0]
    usual = {role: name for role, own in _COMSOL.items() for name in spellings(found, scope, own)}
    return usual | dict(chosen)


def signed_and_transposed(found: Variables, chosen: Mapping[str, Any]) -> Variables:
    """Return the variables that names like -K and B' stand for."""
    return {
        name: _changed(plain, found[plain], name[0] == "-", name[-1] == "'")
        for name in names_in(chosen)
        if name not in found and (plain := plain_name(name)) in found
    }


def plain_name(name: str) -> str:
    """Return the variable's own name, without a sign or a prime."""
    return re.sub(r"^-|'$", "", name)


def _changed(name: str, value: Any, negate: bool, transpose: bool) -> Any:
    if isinstance(value, list):
        return [_changed(name, item, negate, transpose) for item in value]
    matrix = as_matrix(name, decoded(name, value))
    matrix = matrix * (-1.0 if negate else 1.0)  # as floats, since unsigned integers wrap around
    return matrix.conj().T if transpose else matrix
