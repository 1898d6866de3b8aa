"""The last step of loading, which accounts for every variable that the files hold.

Each is used under its own name, used by a guess, left out though it might matter, or of no
concern to a model. The second and the third kind are said, and `as_one_warning` joins all that is.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bilinred._base.matrices import entries
from bilinred._base.warnings import collecting, warn
from bilinred._files.formats.objects import StateSpace
from bilinred._files.formats.variables import Unreadable, Variables, decoded, describe
from bilinred._files.meaning.candidates import (
    first_few,
    how_to_name,
    how_to_omit,
    is_capital,
    names_in,
    scalar_value,
    shapes_in,
    spellings,
    split_name,
    states_of,
)
from bilinred._files.meaning.conventions import plain_name
from bilinred._files.meaning.sampling import is_sample_time
from bilinred._files.meaning.shaping import as_matrix

_LISTED = 8
_INITIAL_STATE = re.compile(r"init|^ic$|start|^[quxyz]_?0$|^(state|rho)_?0$")
_CONSTANT_TERM = re.compile(
    r"[cfgq]|[bcfg]_?0|\w*(const|offset|bias|affine|drift|forcing|source|rhs)\w*"
)
_POLYNOMIAL_TERM = re.compile(r"[fgpq]_?\d?|h_?\d|\w*(quad|cub)\w*")
_LIKE_A_PORT = re.compile(r"[bc](_?\d+|_?[a-z])?|m[bc]")


@contextmanager
def as_one_warning() -> Iterator[None]:
    """Issue all that the block has to say as one warning, also before an error."""
    try:
        with collecting() as said:
            yield
    finally:
        if said:
            warn(" ".join(dict.fromkeys(map(str, said))))


def account_for(
    found: Variables,
    names: Mapping[str, Any],
    chosen: Mapping[str, Any],
    n: int,
    also_used: Collection[str] = (),
) -> None:
    """Say what was guessed and what was left out. `chosen` are the names that the user gave."""
    used = {*names_in(names), *map(plain_name, names_in(names)), *also_used}
    own_scopes = {split_name(name)[0] for name in used if name}
    models = [name for name in spellings(found, None, "a|k") if (states_of(found[name]) or 0) > 1]
    other_models = {split_name(name)[0] for name in models} - own_scopes
    left = {
        name: value
        for name, value in found.items()
        if name not in used and split_name(name)[0] not in other_models
    }
    _say_guesses(names, chosen)
    for name, value in left.items():
        if sentence := _why_it_might_matter(name, value, names, chosen, n):
            warn(sentence)
    _say_spare_matrices(left, names, chosen, n, own_scopes)


def _say_guesses(names: Mapping[str, Any], chosen: Mapping[str, Any]) -> None:
    """Beside a capital A, a small letter often means something else: c a constant term, say."""
    if not is_capital(names.get("A") or names.get("M") or "a"):
        return
    for role in "BCDE":
        name = names.get(role)
        if isinstance(name, str) and role not in chosen and not is_capital(name):
            is_plain_b = role == "B" and split_name(name)[1] == "b"
            cure = how_to_omit(role) if role in "DE" else f"name the variable that is {role}"
            if not is_plain_b:
                warn(
                    f"{name} is used as {role}. If it is something else, {cure}; if not, give "
                    f"{role}={name}."
                )


def _why_it_might_matter(
    name: str, value: Any, names: Mapping[str, Any], chosen: Mapping[str, Any], n: int
) -> str:
    """Return a sentence on a variable that is named or shaped like a further part of a model."""
    own, shapes = split_name(name)[1], shapes_in(value)
    if isinstance(value, StateSpace) and "A" not in chosen:
        return f"The ss object {name} is not used. To load it, {how_to_name(A=name + '.A')}."
    if is_sample_time(name) and not any(map(is_sample_time, [*chosen, *names])):
        if not (step := scalar_value(name, value)):
            return ""
        return (
            f"The model looks discrete in time, since {name} = {step:g}. It is loaded as "
            f"continuous; if that is right, {how_to_omit('Ts')}, and if not, Ts={name}."
        )
    if len(shapes) != 1 or 0 in shapes[0]:
        return ""
    [shape] = shapes
    sizes = (n, 2 * n) if "M" in names else (n,)
    is_vector = n > 1 and math.prod(shape) == max(shape, default=1) in sizes
    if (
        is_vector
        and _INITIAL_STATE.search(own)
        and "x0" not in (*chosen, *names)
        and _is_set(name, value)
    ):
        return (
            f"{name} looks like an initial state, but the model starts at zero. To start there, "
            f"{how_to_name(x0=name)}; if not, x0=none."
        )
    if is_vector and _CONSTANT_TERM.fullmatch(own) and _is_set(name, value):
        return (
            f"{name} looks like a constant term, and is left out. To keep it, append it to B as a "
            "column, and hold that input at 1."
        )
    powers = {count: k for k in (4, 3, 2) for count in (n**k, math.comb(n + k - 1, k))}
    degree = powers.get(shape[1] if len(shape) == 2 else math.prod(shape[1:]))
    if (
        n > 1
        and shape[:1] == (n,)
        and degree
        and _POLYNOMIAL_TERM.fullmatch(own)
        and "H" not in chosen
    ):
        cure = (
            f"To use it, {how_to_name(H=name)}." if degree == 2 else "Only equations can hold one."
        )
        return f"{name} has the shape of a term of degree {degree}, and is left out. {cure}"
    if "damp" in own and len(shape) == 2 and shape[0] == shape[1] > 1 and "damping" not in chosen:
        return f"{name} ({describe(value)}) is named like a damping, and is left out."
    return ""


def _is_set(name: str, value: Any) -> bool:
    return bool(entries(as_matrix(name, decoded(name, value))).any())


def _say_spare_matrices(
    left: Variables,
    names: Mapping[str, Any],
    chosen: Mapping[str, Any],
    n: int,
    own_scopes: set[str],
) -> None:
    """Name what holds n × n matrices, or is named and shaped like a B or a C.

    Whoever has named the square matrices that a model may lack has seen the file, and is not told.
    """
    optional = [role for role in ("E", "N", "damping") if role in names]
    lacking = [role for role in optional if not (role in chosen or names[role])]
    if n < 2 or not (lacking or chosen.keys().isdisjoint(optional)):
        return
    declined = {role.lower() for role in chosen} | ({"m"} if "E" in chosen else set())
    unused = [
        name
        for name, value in left.items()
        for scope, own in [split_name(name)]
        if own not in declined and "damp" not in own
        if any(_could_belong(own, shape, n) for shape in shapes_in(value))
        or (_is_unread_matrix(name, value) and any(s.startswith(scope) for s in own_scopes))
    ]
    if not unused:
        return
    listed = first_few([name[:60] for name in unused], _LISTED)
    roles = lacking or optional[:1]
    settled = " ".join(f"{role}={names[role] or 'none'}" for role in roles)
    squares = [name for name in unused if (n, n) in shapes_in(left[name])]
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
