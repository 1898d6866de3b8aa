"""What a variable's name and shape tell of the matrix that it could be, and how to say so."""

import json
import re
from collections.abc import Mapping
from typing import Any

from bilinred._base.errors import InputError
from bilinred._base.matrices import dense
from bilinred._base.warnings import warn
from bilinred._files.formats.variables import Variables, decoded, describe


class MissingMatrix(InputError):
    """No variable has this matrix's name. `offer` is a way on, unless a better one is found."""

    def __init__(self, problem: str, offer: str = "") -> None:
        super().__init__(problem + offer)
        self.problem = problem


def how_to_omit(role: str) -> str:
    """Say how to leave a variable out, on the page, on the command line and in Python."""
    return f'give the variable names {role}=none, or in Python {{"{role}": None}}'


def how_to_name(**names: Any) -> str:
    """Say how to name variables, on the page, on the command line and in Python."""
    words = " ".join(f"{role}={','.join(as_list(name))}" for role, name in names.items())
    return f"give the variable names {words}, or in Python {json.dumps(names)}"


def missing_c(B: str | None) -> str:
    """Offer the collocated output to a file that has none."""
    return " To measure where the inputs act, " + how_to_name(C=f"{B}'") + "." if B else ""


def warn_of_misfit(name: str, value: Any, role: str, meaning: str = "") -> None:
    """Say that a variable with the name of a role is left out for its shape."""
    warn(
        f"{name} ({describe(value)}) does not fit as {meaning or role}, and is not used. "
        f"If that is right, {how_to_omit(role)}."
    )


def first_few(texts: list[str], most: int) -> str:
    """Join the texts with commas, and only count those beyond `most`."""
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def as_list(choice: Any) -> list[Any]:
    """Return the names that are given for one role; only N can have several."""
    return list(choice) if isinstance(choice, list | tuple) else [choice]


def names_in(roles: Mapping[str, Any]) -> list[str]:
    """Return the names that are given for any role."""
    return [name for choice in roles.values() for name in as_list(choice) if isinstance(name, str)]


def split_name(name: str) -> tuple[str, str]:
    """Return the struct that a variable is in, and its own name without case or trailing _."""
    scope, dot, own = name.removeprefix("-").rpartition(".")
    return scope + dot, own.lower().rstrip("_")


def spellings(found: Variables, scope: str | None, pattern: str) -> list[str]:
    """Return the variables in this struct, or for None in any, whose own name matches."""
    return [
        name
        for name, (struct, own) in zip(found, map(split_name, found), strict=True)
        if scope in (None, struct) and re.fullmatch(pattern, own)
    ]


def is_capital(name: str) -> bool:
    return name.removeprefix("-").rpartition(".")[2][:1].isupper()


def shapes_in(value: Any) -> list[tuple[int, ...]]:
    """Return the shape of a matrix, or those of the matrices in a cell."""
    if isinstance(value, list):
        return [shape for item in value for shape in shapes_in(item)]
    return [value.shape] if hasattr(value, "shape") else []


def states_of(A: Any) -> int | None:
    """Return the longest side of a matrix, or of those in a cell."""
    return max((max(shape, default=1) for shape in shapes_in(A)), default=None)


def is_scalar(value: Any) -> bool:
    return getattr(value, "shape", None) in ((), (1,), (1, 1))


def scalar_value(name: str, value: Any) -> complex | None:
    """Return the value of a variable that is a single number."""
    return dense(decoded(name, value)).item() if is_scalar(value) else None


def one_of(role: str, names: list[str], found: Variables, size: int | None) -> str | None:
    """Return the only candidate, or the only one whose shape fits a model of this size."""
    if len(names) > 1:
        names = [name for name in names if _fits(role, found[name], size)] or names
    if len(names) > 1:
        raise InputError(f"{role} is ambiguous: {' or '.join(names)}. Name the one to use.")
    return names[0] if names else None


def could_be_a(value: Any) -> bool:
    """Tell whether this is a square matrix and no scalar, or a cell that holds one."""
    return any(len(shape) == 2 and shape[0] == shape[1] > 1 for shape in shapes_in(value))


def _fits(role: str, value: Any, size: int | None) -> bool:
    if role == "A":
        return could_be_a(value)
    return any(role == "D" or size in shape for shape in shapes_in(value))
