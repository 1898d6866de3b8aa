"""Which of a file's variables are A, N, B, C, E and D."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from bilinred._base.errors import InputError
from bilinred._files.formats.objects import export_advice
from bilinred._files.formats.variables import Unreadable, Variables, typeable
from bilinred._files.meaning.candidates import (
    MissingMatrix,
    as_list,
    could_be_a,
    is_capital,
    is_scalar,
    missing_c,
    one_of,
    spellings,
    split_name,
    states_of,
)
from bilinred._files.meaning.optional import find_optional
from bilinred._files.meaning.sampling import is_sample_time
from bilinred._files.meaning.second_order import OWN_ROLES, mass_matrices

ROLES = ("A", "N", "B", "C", "E", "D")
NAMEABLE = (*ROLES, "x0", "H", *OWN_ROLES)
_OTHER_MODELS = r"(ss|sss|sparss|dss|tf|zpk|idss) object"


def flatten(variables: Variables, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every variable with its dotted name. Cells count from 1, as in sys(2).A."""
    for name, value in variables.items():
        name = typeable(name)
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            for index, item in enumerate(value, 1):
                yield from flatten(item, f"{prefix}{name}({index}).")
        elif isinstance(value, list) and _holds_models(value):
            yield from flatten({f"{name}{{{k}}}": item for k, item in enumerate(value, 1)}, prefix)
        else:
            yield prefix + name, value


def _holds_models(cell: list[Any]) -> bool:
    return any(
        _holds_models(item)
        if isinstance(item, list)
        else isinstance(item, dict) or _is_object(item)
        for item in cell
    )


def _is_object(value: Any) -> bool:
    return isinstance(value, Unreadable) and bool(re.fullmatch(_OTHER_MODELS, value.kind))


def assign_roles(found: Variables, scope: str, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return per role a name, None, or for N a list of these. `chosen` overrides the search."""
    names: dict[str, Any] = {}
    for role in "ABC":
        if role in chosen:
            names[role] = chosen[role]
        else:
            size = states_of(found.get(names.get("A", "")))
            names[role] = one_of(role, spellings(found, scope, role.lower()), found, size)
        if names[role] is None and role != "B":  # an initial state can stand in for B
            raise MissingMatrix(f"The matrix {role} is missing.", missing_c(names.get("B")))
    names |= {
        role: chosen[role] if role in chosen else find_optional(role, found, scope, names)
        for role in "NED"
    }
    return {role: names[role] for role in ROLES}


def check_choice(found: Variables, chosen: Mapping[str, Any]) -> None:
    """Refuse a role or a variable that does not exist."""
    for role, choice in chosen.items():
        if is_sample_time(role) or role == "mirror":
            continue
        if role not in NAMEABLE:
            raise InputError(f"Only {', '.join(NAMEABLE)} and Ts can be named, not {role!r}.")
        for name in as_list(choice) if role == "N" else [choice]:
            if name is not None and not (isinstance(name, str) and name in found):
                raise InputError(f"There is no variable {name!r} to use as {role}.")


def find_scope(found: Variables, chosen: Mapping[str, Any]) -> str:
    """Return the struct that holds A, as the prefix of its variables' names."""
    if isinstance(chosen.get("A"), str):
        return split_name(chosen["A"])[0]
    scopes = list(dict.fromkeys(split_name(name)[0] for name in spellings(found, None, "a")))
    whole = [s for s in scopes if spellings(found, s, "c")]
    whole = [s for s in whole if spellings(found, s, "b")] or whole
    whole = [s for s in whole if holds_system(found, s)] or whole[:1]
    if len(whole) > 1:
        options = " or ".join(spellings(found, scope, "a")[0] for scope in whole[:6])
        raise InputError(
            f"The file is ambiguous: it holds {len(whole)} systems. Name A as {options}."
        )
    if whole:
        return whole[0]
    for name, value in found.items():
        if _is_object(value):
            raise InputError(
                f"{name} is a MATLAB {value.kind}, which cannot be read. "
                f"{export_advice(name, value.kind)}"
            )
    return scopes[0] if scopes else ""


def holds_any_model(found: Variables) -> bool:
    """Tell whether there are matrices for a model of first or second order."""
    scopes = {scope for scope, own in map(split_name, found) if own == "c"}
    masses = [name for name in mass_matrices(found) if could_be_a(found[name])]
    return bool(masses) or any(holds_system(found, scope) for scope in scopes)


def holds_system(found: Variables, scope: str) -> bool:
    """Tell matrices A, B, C from function handles, notes or constants a, b, c."""
    return any(
        could_be_a(found[name]) or (is_scalar(found[name]) and is_capital(name))
        for name in spellings(found, scope, "a")
    )
