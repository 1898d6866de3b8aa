"""A small system, typed or pasted as named matrices and constants."""

import re
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._equations.equations import mistake
from bilinred._equations.grammar import SPELLINGS
from bilinred.dashboard.state.limits import MAX_TYPED_STATES
from bilinred.dashboard.state.matrix_notation import NAME, Notation

_ASSIGNMENT = re.compile(rf"(?<![\w.])(?!dtype)({NAME}) *=")
_ROLE = re.compile(r"[ABCDE]|N([1-9]\d?)?|TS|DT")
_IGNORED = re.compile(r"[#%].*|^ *(?:import|from) .*|^ *>>>?|\.\.\. *\n|, *dtype *= *[\w.]+", re.M)
_STATE_SPACE = re.compile(r"(?:\w+\.)*(d?ss|StateSpace)\((.*)\)", re.S)
_NAMES = "A, N or N1, N2, ..., B, C, E, D and Ts"


def read_matrices(text: str) -> BilinearSystem:
    """Read A, B, C and optionally N (or N1, N2, ...), E, D and Ts, each after its name and =."""
    found = _by_role(text)
    if missing := [role for role in "ABC" if role not in found]:
        raise InputError(f"The matrix {missing[0]} is missing.")
    A = np.atleast_2d(found["A"])
    if len(A) > MAX_TYPED_STATES:
        raise InputError(f"A can have {MAX_TYPED_STATES} rows here. Upload a file for more.")
    B, C = (_along(found[role], len(A), axis) for axis, role in enumerate("BC"))
    E = np.atleast_2d(found["E"]) if "E" in found else None
    D = found["D"] if "D" in found and found["D"].any() else None
    dt = found.get("TS", found.get("DT", np.zeros(())))
    if dt.size != 1:
        raise InputError("The sample time must be one number.")
    N = _couplings(found, len(A), B.shape[-1])
    return BilinearSystem(A, N, B, C, E, D, dt=1.0 if dt == -1 else dt.item())


def _by_role(text: str) -> dict[str, Array]:
    """Return the matrices. Any other name is a constant, which a later line must use."""
    cleaned = _IGNORED.sub(lambda found: " " * len(found[0]), text.translate(SPELLINGS))
    names = list(_ASSIGNMENT.finditer(cleaned))
    if stray := re.search(r"\S", cleaned[: names[0].start() if names else None]):
        raise mistake(text, "Begin with a name, as in A = [-1 0; 0 -2]", stray.start())
    known: dict[str, Array] = {}
    found: dict[str, Array] = {}
    notation, starts = Notation(known), {}
    for name, following in zip(names, [*names[1:], None], strict=False):
        body = cleaned[name.end() : following and following.start()].strip(" \t\r\n;,")
        try:
            if name[1] in known:
                raise InputError(f"is defined twice. The names are {_NAMES}, once")
            if call := _STATE_SPACE.fullmatch(body):
                found |= _arguments(notation, call)
            else:
                known[name[1]], starts[name[1]] = notation.value(body), name.start()
        except InputError as error:
            raise mistake(text, f"{name[1]} {error}", name.start()) from None
    given = set(found)
    for word, value in known.items():
        role = word.upper().replace("_", "")
        # Beside C, or where another line uses it, c is a constant.
        is_constant = (
            word[0].islower() and (word in notation.used or role in known) and role != "DT"
        )
        if _ROLE.fullmatch(role) and not is_constant and role not in found:
            found[role] = value
        elif word not in notation.used:
            clash = "is not the one given to ss" if role in given else "is never used"
            raise mistake(text, f"{word} {clash}. The names are {_NAMES}, once", starts[word])
    return found


def _arguments(notation: Notation, call: re.Match[str]) -> dict[str, Array]:
    """Read MATLAB's ss(A, B, C, D, Ts) or dss(A, B, C, D, E, Ts)."""
    roles = [*"ABCD", *"E" * (call[1] == "dss"), "TS"]
    texts = [text.strip() for text in re.split(r",(?![^][()]*[])])", call[2])]
    if not 4 <= len(texts) <= len(roles):
        raise InputError(f"needs the arguments {', '.join(roles[:-1])}, and perhaps a sample time")
    return dict(zip(roles, map(notation.value, texts), strict=False))


def _along(matrix: Array, n: int, axis: int) -> Array:
    """Turn a vector so that its n entries lie along this axis."""
    matrix = np.atleast_2d(matrix)
    return (
        matrix.reshape((1, n) if axis else (n, 1))
        if matrix.size == n == max(matrix.shape)
        else matrix
    )


def _couplings(found: dict[str, Array], n: int, m: int) -> Any:
    numbered = {int(role[1:]): N for role, N in found.items() if role[0] == "N" and role[1:]}
    if numbered:
        if "N" in found or max(numbered) > m:
            raise InputError(
                f"Give N alone, or at most one N1, N2, ... for each of B's {m} columns."
            )
        return [np.atleast_2d(numbered.get(k + 1, np.zeros((n, n)))) for k in range(m)]
    if "N" not in found or not found["N"].any():
        return None
    N = np.atleast_2d(found["N"])
    return np.hsplit(N, m) if N.shape == (n, n * m) else N
