"""The warning about variables that the model does not use, though they could be part of it."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from bilinred._base.warnings import warn
from bilinred._files.formats.objects import StateSpace
from bilinred._files.formats.variables import Unreadable, Variables
from bilinred._files.meaning.candidates import (
    first_few,
    how_to_name,
    names_in,
    shapes_in,
    spellings,
    split_name,
    states_of,
)
from bilinred._files.meaning.conventions import plain_name

_LISTED = 8
_LIKE_A_PORT = re.compile(r"[bc](_?\d+|_?[a-z])?|m[bc]")


def warn_of_unused(
    found: Variables,
    names: Mapping[str, Any],
    chosen: Mapping[str, Any],
    n: int,
    also_used: Collection[str] = (),
) -> None:
    """Name what holds n × n matrices, or is named and shaped like a B or a C.

    Whoever has named the square matrices that a model may lack has seen the file, and is not told.
    """
    for name, value in found.items():
        if isinstance(value, StateSpace) and "A" not in chosen:
            warn(f"The ss object {name} is not used. To load it, {how_to_name(A=name + '.A')}.")
    optional = [role for role in ("E", "N", "damping") if role in names]
    lacking = [role for role in optional if not (role in chosen or names[role])]
    if n < 2 or not (lacking or chosen.keys().isdisjoint(optional)):
        return
    used = {*names_in(names), *map(plain_name, names_in(names)), *also_used}
    declined = {role.lower() for role in chosen} | ({"m"} if "E" in chosen else set())
    own_scopes = {split_name(name)[0] for name in used if name}
    models = [name for name in spellings(found, None, "a|k") if (states_of(found[name]) or 0) > 1]
    other_models = {split_name(name)[0] for name in models} - own_scopes
    unused = [
        name
        for name, value in found.items()
        for scope, own in [split_name(name)]
        if name not in used and own not in declined and scope not in other_models
        if any(_could_belong(own, shape, n) for shape in shapes_in(value))
        or (_is_unread_matrix(name, value) and any(s.startswith(scope) for s in own_scopes))
    ]
    if not unused:
        return
    listed = first_few([name[:60] for name in unused], _LISTED)
    roles = lacking or optional[:1]
    settled = " ".join(f"{role}={names[role] or 'none'}" for role in roles)
    squares = [name for name in unused if (n, n) in shapes_in(found[name])]
    example = f", as in {roles[0]}={squares[0]}" if squares and lacking else ""
    warn(
        f"{listed} {'are' if unused[1:] else 'is'} not used. Name what belongs to the "
        f"model{example}. If nothing does, give the variable names {settled}."
    )


def _is_unread_matrix(name: str, value: Any) -> bool:
    is_named = re.fullmatch(r"[DEKM]|N_?\d*", name.rpartition(".")[2])
    return isinstance(value, Unreadable) and bool(is_named)


def _could_belong(own: str, shape: tuple[int, ...], n: int) -> bool:
    is_square = shape.count(n) >= 2
    is_stack = own.startswith("n") and n in shape and max(shape) % n == 0 and min(shape) >= n
    return is_square or is_stack or (n in shape and bool(_LIKE_A_PORT.fullmatch(own)))
