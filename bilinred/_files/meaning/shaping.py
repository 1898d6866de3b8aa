"""From the named variables, however they are stored, to a system."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._base.errors import InputError
from bilinred._base.matrices import Matrix, dense, entries, real_matrix
from bilinred._files.formats.variables import (
    MAX_DIMENSION,
    Budget,
    Unreadable,
    Variables,
    decoded,
    describe,
    unwrapped,
)
from bilinred._files.meaning.candidates import how_to_omit

MAX_PORTS = 1000


def shaped_matrices(
    found: Variables, names: dict[str, Any], input_axis: int | None, budget: Budget
) -> tuple[Any, ...]:
    """Return A, N, B, C, E and D in shape; the system itself checks what is left."""

    def value(role: str) -> Any:
        name = names[role]
        if isinstance(name, list | tuple):
            return [decoded(part, found.get(part)) for part in name]
        return decoded(name, found.get(name))

    A = as_matrix("A", value("A"))
    if A.ndim != 2 or A.shape[0] != A.shape[1]:
        raise InputError(f"A must be a square matrix, but is {describe(A)}.")
    n = A.shape[0]
    if n > MAX_DIMENSION:
        raise InputError(f"A has {n:,} states, which is over the limit of {MAX_DIMENSION:,}.")
    B = None if names["B"] is None else port_matrix("B", value("B"), n, budget)
    C = port_matrix("C", value("C"), n, budget).T
    with _optional("N"):
        couplings = _couplings(value("N"), n, None if B is None else B.shape[1], input_axis)
    m = len(couplings or [None]) if B is None else B.shape[1]
    if m > MAX_PORTS:
        raise InputError(f"N has {m:,} inputs, which is over the limit of {MAX_PORTS:,}.")
    with _optional("E"):
        E = _mass(value("E"), n)
    with _optional("D"):
        D = _feedthrough(value("D"), len(C), m)
    if sp.issparse(A):
        budget.spend(4 * n * m)
    else:
        budget.dense((m, n, n))
    return A, couplings, B, C, E, D


@contextmanager
def _optional(role: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} If the model has no {role}, {how_to_omit(role)}.") from None


def _mass(value: Any, n: int) -> Matrix | None:
    if _is_absent(value):
        return None
    E = as_matrix("E", value)
    if n > 1 and E.shape == (1, 1) and dense(E).item() == 1:
        return None
    if E.shape != (n, n):
        raise InputError(f"E must be {n}×{n} to match A, but is {describe(E)}.")
    return E


def _feedthrough(value: Any, p: int, m: int) -> Matrix | None:
    if _is_absent(value):
        return None
    D = as_matrix("D", value)
    is_vector = 1 in D.shape and max(D.shape) == p * m
    if D.shape != (p, m) and not is_vector:
        raise InputError(f"D must be {p}×{m} to match C and B, but is {describe(D)}.")
    return dense(D).reshape(p, m)


def as_matrix(name: str, value: Any) -> Matrix:
    """Return a decoded variable that is a matrix, or a cell of one."""
    value = unwrapped(value)
    if isinstance(value, Unreadable):
        raise InputError(f"{name} cannot be used: {value.reason}")
    if isinstance(value, str | list | dict):
        raise InputError(f"{name} must be a matrix, but is {describe(value)}.")
    return value if sp.issparse(value) else np.atleast_2d(value)


def read_matrix(name: str, value: Any) -> Matrix:
    """Decode a variable that must be one real matrix."""
    return real_matrix(name, as_matrix(name, decoded(name, value)))


def _is_absent(value: Any) -> bool:
    """Tell whether the value is nothing, empty, or a scalar zero."""
    value = unwrapped(value)
    shape = getattr(value, "shape", None)
    if shape is None:
        return value is None or value in ([], "")
    return 0 in shape or (max(shape, default=1) == 1 and not entries(value).any())


def port_matrix(name: str, value: Any, n: int, budget: Budget) -> Matrix:
    """Return B, or the transpose of C, from a matrix, a vector or a cell of vectors."""
    blocks = []
    for part in value if isinstance(value, list) and value else [value]:
        matrix = as_matrix(name, part)
        block = matrix if name == "B" else matrix.T
        if block.shape == (1, n) or (n == 1 and block.shape[1:] == (1,)):
            block = block.T
        if block.ndim != 2 or block.shape[0] != n or not block.shape[1]:
            side = "rows" if name == "B" else "columns"
            fits = block.ndim == 2 and block.shape[1] == n
            example = "C=B' or C=C'" if name == "C" else "B=C' or B=B'"
            raise InputError(
                f"{name} must have {n} {side} to match A, but is {describe(matrix)}."
                + (f" A prime after a variable's name transposes it, as in {example}." * fits)
            )
        blocks.append(block)
    count = sum(block.shape[1] for block in blocks)
    if count > MAX_PORTS:
        ports = "inputs" if name == "B" else "outputs"
        raise InputError(f"{name} has {count:,} {ports}, which is over the limit of {MAX_PORTS:,}.")
    budget.dense((n, count))
    return np.hstack([dense(block) for block in blocks])


def _couplings(value: Any, n: int, m: int | None, input_axis: int | None) -> list[Matrix] | None:
    if _is_absent(value):
        return None
    value = unwrapped(value)
    parts = value if isinstance(value, list) else _unstack(as_matrix("N", value), n, m, input_axis)
    if m is not None and len(parts) < m:
        raise InputError(
            f"N is ambiguous: there are fewer N_k ({len(parts)}) than inputs ({m}). "
            "Name one per input, with none where it is zero."
        )
    return [
        sp.csc_array((n, n)) if _is_absent(part) else as_matrix(f"N[{k}]", part)
        for k, part in enumerate(parts)
    ]


def _unstack(N: Matrix, n: int, m: int | None, input_axis: int | None) -> list[Matrix]:
    length, most = max(N.shape), m or MAX_PORTS
    if N.ndim == 3:
        axes = [axis for axis in (0, 2) if N.shape[:axis] + N.shape[axis + 1 :] == (n, n)]
        axes = [axis for axis in axes if input_axis in (None, axis)]
        if len(axes) == 2 and n > 1:
            raise InputError(
                f"N is ambiguous: in a {describe(N)} cube the inputs may run along the first axis "
                "(NumPy) or the last (MATLAB). Give the input axis, 0 or 2."
            )
        if axes:
            return list(np.moveaxis(N, axes[0], 0))
    elif N.ndim == 2 and min(N.shape) == n and length % n == 0 and length <= most * n:
        N = sp.csc_array(N) if sp.issparse(N) else N
        cuts = [slice(start, start + n) for start in range(0, length, n)]
        return [N[:, cut] if N.shape[0] == n else N[cut] for cut in cuts]
    wanted = f"{m} matrices of {n}×{n}, to match A and B" if m else f"matrices of {n}×{n}"
    raise InputError(f"N must hold {wanted}, but is {describe(N)}.")
