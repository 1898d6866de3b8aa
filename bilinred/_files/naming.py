"""Which of a file's variables are A, N, B, C, E and D."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from bilinred._base.errors import InputError
from bilinred._base.reservations import warn
from bilinred._files.variables import Unreadable, Variables

ROLES = ("A", "N", "B", "C", "E", "D")


def flatten(variables: Variables, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every variable with its dotted name; structs in a cell count from 1, as in sys(2).A."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            for index, item in enumerate(value, 1):
                yield from flatten(item, f"{prefix}{name}({index}).")
        else:
            yield prefix + name, value


def assign_roles(found: Variables, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return per role a name, None, or for N a list of these. `chosen` overrides the search."""
    _check_choice(found, chosen)
    scope = _scope(found, chosen)
    names = {role: chosen[role] for role in ROLES if role in chosen}
    for role in ROLES:
        if role not in names:
            size = max(getattr(found.get(names.get("A", "")), "shape", ()), default=None)
            names[role] = _one_of(role, _spellings(found, scope, role.lower()), found, size)
        if role in "ABC" and names[role] is None:
            raise InputError(f"The matrix {role} is missing.")
    size = max(getattr(found[names["A"]], "shape", ()), default=None)
    if "N" not in chosen and (numbered := _numbered(found, scope, size)):
        if names["N"] is not None:
            raise InputError(
                f"N is ambiguous: {names['N']} or {', '.join(numbered)}. Name the one to use."
            )
        names["N"] = numbered
    if "E" not in chosen and names["E"] is None:
        for name in _spellings(found, scope, "m"):
            if size and size > 1 and getattr(found[name], "shape", None) == (size, size):
                text = f"{name} is not used. If it is the mass matrix, name it as E."
                warn(text)
    return names


def _check_choice(found: Variables, chosen: Mapping[str, Any]) -> None:
    for role, choice in chosen.items():
        if role not in ROLES:
            raise InputError(f"Only {', '.join(ROLES)} can be named, not {role!r}.")
        for name in choice if role == "N" and isinstance(choice, list | tuple) else [choice]:
            if name is not None and not (isinstance(name, str) and name in found):
                raise InputError(f"There is no variable {name!r} to use as {role}.")


def _split(name: str) -> tuple[str, str]:
    """Return the struct that a variable is in, and its name without case or trailing _."""
    scope, dot, own = name.rpartition(".")
    return scope + dot, own.lower().rstrip("_")


def _spellings(found: Variables, scope: str, letter: str) -> list[str]:
    return [name for name in found if _split(name) == (scope, letter)]


def _scope(found: Variables, chosen: Mapping[str, Any]) -> str:
    if isinstance(chosen.get("A"), str):
        return _split(chosen["A"])[0]
    scopes = list(dict.fromkeys(_split(name)[0] for name in found if _split(name)[1] == "a"))
    whole = [s for s in scopes if _spellings(found, s, "b") and _spellings(found, s, "c")]
    if len(whole) > 1:
        options = " or ".join(_spellings(found, scope, "a")[0] for scope in whole[:6])
        raise InputError(
            f"The file is ambiguous: it holds {len(whole)} systems. Name A as {options}."
        )
    if whole:
        return whole[0]
    for name, value in found.items():
        if isinstance(value, Unreadable) and re.fullmatch(
            r"(ss|sss|sparss|dss) object", value.kind
        ):
            raise InputError(
                f"{name} is a MATLAB {value.kind}, which only MATLAB can open. There, run "
                "[A,B,C,D,E] = dssdata(sys); save model.mat A B C D E"
            )
        if _split(name)[1] == "k" and _spellings(found, _split(name)[0], "m"):
            raise InputError(
                "This is a second-order model, M x'' + D x' + K x = B u. "
                "Rewrite it in first-order form, with A and E."
            )
    return scopes[0] if scopes else ""


def _is_count(name: str, value: Any, size: int | None) -> bool:
    """Tell a lower-case n = 371, the number of states, from a coupling matrix."""
    is_scalar = getattr(value, "shape", None) in ((), (1,), (1, 1))
    return is_scalar and size != 1 and name.rpartition(".")[2].startswith("n")


def _one_of(role: str, names: list[str], found: Variables, size: int | None) -> str | None:
    names = [name for name in names if not _is_count(name, found[name], size)]
    if len(names) > 1:
        names = [name for name in names if _could_be(role, found[name], size)] or names
    if len(names) > 1:
        raise InputError(f"{role} is ambiguous: {' or '.join(names)}. Name the one to use.")
    return names[0] if names else None


def _could_be(role: str, value: Any, size: int | None) -> bool:
    shape = getattr(value, "shape", None)
    if shape is None:
        return isinstance(value, list)
    if role == "A":
        return len(shape) == 2 and shape[0] == shape[1] > 1
    return role == "D" or size in shape


def _numbered(found: Variables, scope: str, size: int | None) -> list[str]:
    by_number: dict[int, list[str]] = {}
    for name, value in found.items():
        match = re.fullmatch(r"n_?(\d{1,6})", _split(name)[1])
        if match and _split(name)[0] == scope and not _is_count(name, value, size):
            by_number.setdefault(int(match[1]), []).append(name)
    numbers = sorted(by_number)
    names = [str(_one_of("N", by_number[number], found, size)) for number in numbers]
    if numbers and (numbers[0] > 1 or numbers[-1] - numbers[0] >= len(numbers)):
        raise InputError(
            f"N is ambiguous: {', '.join(names)} leave a gap, so fewer N_k than inputs are given. "
            "Name one per input, with none where it is zero."
        )
    return names
