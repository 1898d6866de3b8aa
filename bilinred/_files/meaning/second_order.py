"""Models ``M q'' + D q' + K q = B u``, ``y = C q + Cv q'``, brought to first-order form."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._base.errors import InputError
from bilinred._base.matrices import Matrix, dense, is_singular
from bilinred._base.warnings import warn
from bilinred._files.formats.variables import Budget, Variables, decoded, describe
from bilinred._files.meaning.candidates import (
    MissingMatrix,
    could_be_a,
    how_to_name,
    missing_c,
    one_of,
    shapes_in,
    split_name,
    states_of,
)
from bilinred._files.meaning.shaping import port_matrix, read_matrix

OWN_ROLES = ("M", "K", "damping", "Cv")
_DAMPINGS = ("d", "e", "c", "damping", "damp")


def mass_matrices(found: Variables) -> list[str]:
    """Return the variables named like M or M_301 that have a K of the same kind beside them."""
    keys = set(map(split_name, found))
    return [
        name
        for name in found
        for scope, own in [split_name(name)]
        if re.fullmatch(r"m(_\w+|\d*)", own) and (scope, "k" + own[1:]) in keys
    ]


def second_order_roles(found: Variables, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return per role a name or None. `chosen` overrides the search."""
    if foreign := [role for role in "ANE" if chosen.get(role) is not None]:
        raise InputError(f"A second-order model has no {foreign[0]}; it has M, damping and K.")
    masses = mass_matrices(found)
    masses = [name for name in masses if could_be_a(found[name])] or masses
    mass = chosen["M"] if "M" in chosen else one_of("M", masses, found, None)
    if mass is None:
        raise InputError("The matrix M is missing.")
    size, (scope, own) = states_of(found[mass]), split_name(mass)
    suffix = own[1:] if mass in masses else ""
    taken = {mass, *(name for name in chosen.values() if isinstance(name, str))}

    def beside(*letters: str) -> list[str]:
        keys = [(scope, letter + end) for letter in letters for end in (suffix, "")]
        return [name for name in found if split_name(name) in keys and name not in taken]

    def is_square(name: str) -> bool:
        return shapes_in(found[name]) == [(size, size)]

    def find(role: str, *letters: str) -> str | None:
        if role in chosen:
            return chosen[role]
        spelled = next(filter(None, map(beside, letters)), [])
        taken.add(name := one_of(role, spelled, found, size))
        return name

    names = {"M": mass, "K": find("K", "k"), "B": find("B", "b", "f"), "Cv": find("Cv", "cv")}
    if "damping" in chosen:
        damping = chosen["damping"]
    else:
        has_output = chosen.get("C") or names["Cv"]
        has_output = has_output or not all(map(is_square, beside("c"))) or beside("cp", "l")
        named = list(filter(is_square, beside(*_DAMPINGS)))
        # A square C is the output, unless there is another.
        sure = [name for name in named if has_output or name not in beside("c")]
        others = [name for name in found if split_name(name)[0] == scope and name not in taken]
        damping = _damping(sure, list(filter(is_square, others)))
    taken.add(damping)
    names |= {"damping": damping, "C": find("C", "cp", "c", "l"), "D": find("D", "d")}
    for role in ("K", "B", "C"):
        if names[role] is None and not (role == "C" and names["Cv"]):
            offer = missing_c(names["B"]) if role == "C" else ""
            raise MissingMatrix(f"The second-order model's matrix {role} is missing.", offer)
    if "M" not in chosen:
        _announce(names)
    return {role: names[role] for role in ("M", "damping", "K", "B", "C", "Cv", "D")}


def first_order_form(found: Variables, names: dict[str, Any], budget: Budget) -> Variables:
    """Return the matrices A, B, C, E and D for the state (q, q')."""
    M = _square(found, names["M"], None)
    n = M.shape[0]
    if is_singular(M):
        raise InputError(
            f"The mass matrix {names['M']} is singular. Every coordinate needs a mass: condense "
            "those without one first."
        )
    K = _square(found, names["K"], n)
    damping = _square(found, names["damping"], n) if names["damping"] else sp.csc_array((n, n))
    B, position, velocity = (
        name and port_matrix(side, decoded(name, found[name]), n, budget)
        for side, name in (("B", names["B"]), ("C", names["C"]), ("C", names["Cv"]))
    )
    position = np.zeros_like(velocity) if position is None else position
    velocity = np.zeros_like(position) if velocity is None else velocity
    if position.shape != velocity.shape:
        raise InputError(f"{names['C']} and {names['Cv']} must have the same shape.")
    identity = sp.eye_array(n)
    A = sp.block_array([[None, identity], [sp.csc_array(-K), sp.csc_array(-damping)]], format="csc")
    if not sp.issparse(K):
        budget.dense(A.shape)
    return {
        "A": A if sp.issparse(K) else dense(A),
        "B": np.vstack([np.zeros_like(B), B]),
        "C": np.vstack([position, velocity]).T,
        "E": sp.csc_array(sp.block_diag([identity, sp.csc_array(M)])),
        "D": found.get(names["D"]),
    }


def _damping(named: list[str], squares: list[str]) -> str | None:
    if len(named) == 1:
        return named[0]
    if squares:
        options = " or ".join(f"damping={name}" for name in [*(named or squares)[:6], "none"])
        raise InputError(
            f"Which matrix is the damping of this second-order model? Give the variable names "
            f'{options}, or in Python {{"damping": "{(named or squares)[0]}"}}.'
        )
    return None


def _announce(names: dict[str, Any]) -> None:
    damping = f" + {names['damping']} q'" if names["damping"] else ""
    lacking = ""
    if not damping:
        ports = {r: names[r] for r in "BC" if names[r] and split_name(names[r])[1] != r.lower()}
        lacking = (
            f" It has no damping. If {names['M']} x' + {names['K']} x = {names['B']} u is meant, "
            f"as in heat conduction, {how_to_name(A='-' + names['K'], E=names['M'], **ports)}."
        )
    warn(
        f"The second-order model {names['M']} q''{damping} + {names['K']} q = {names['B']} u is "
        f"loaded in first-order form, with the state (q, q').{lacking}"
    )


def _square(found: Variables, name: str, n: int | None) -> Matrix:
    matrix = read_matrix(name, found[name])
    if matrix.shape != (n or matrix.shape[0],) * 2 or not matrix.shape[0]:
        shape = f"{n}×{n} to match M" if n else "a square matrix"
        raise InputError(f"{name} must be {shape}, but is {describe(matrix)}.")
    return matrix
