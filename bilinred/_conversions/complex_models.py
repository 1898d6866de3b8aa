"""Models with complex matrices and real inputs, as real systems."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, Matrix, dense, entries, real_matrix
from bilinred._base.system import BilinearSystem, listed_couplings, state_vector

# An imaginary part below this share of the largest entry is what rounding leaves of zero.
_ROUNDING = 1e-12


class RealForm(NamedTuple):
    """A real `system`, the initial state `x0` in its coordinates, and a `note` on what they are."""

    system: BilinearSystem
    x0: Array
    note: str


def from_complex(
    A: Any,
    N: Any,
    B: Any,
    C: Any,
    E: Any = None,
    D: Any = None,
    *,
    x0: Any = None,
    dt: float | None = None,
) -> BilinearSystem:
    """Return the real system that responds to real inputs as this complex one does.

    If the state is a Hermitian matrix ρ, by rows or by columns, the real state is ``Re ρ + Im ρ``
    in the same order, which keeps the populations on the diagonal. Any other complex state x
    becomes ``(Re x, Im x)``.

    Parameters
    ----------
    A, N, B, C, E, D, dt
        As for `BilinearSystem`, but the matrices may be complex.
    x0 : (n,) array, optional
        The initial state, which adds a last input as in `BilinearSystem.starting_at`.

    Returns
    -------
    BilinearSystem
        Its first p outputs are the real parts. The imaginary parts of those outputs that can have
        one follow, in their order.

    Raises
    ------
    InputError
        If a matrix is not finite, or the shapes disagree.

    Examples
    --------
    >>> from_complex([[-1 + 2j]], [[[1j]]], [1], [1])
    <BilinearSystem: 2 states, 1 input, 2 outputs; bilinear, dense>
    """
    form = real_form(A, N, B, C, E, D, x0, dt)
    return form.system if x0 is None else form.system.starting_at(form.x0)


def has_imaginary_part(*values: Any) -> bool:
    """Tell whether any of these matrices, or lists of them, has an entry that is not real."""
    return any(
        has_imaginary_part(*value)
        if isinstance(value, list)
        else np.iscomplexobj(value) and entries(value).imag.any()
        for value in values
    )


def real_form(
    A: Any, N: Any, B: Any, C: Any, E: Any, D: Any, x0: Any = None, dt: float | None = None
) -> RealForm:
    """Return the real system in the first coordinates that make it so."""
    A, N, B, C, E, D, x0 = _checked(A, N, B, C, E, D, x0)
    n, squares = A.shape[0], [A, *N, *([] if E is None else [E])]
    columns = np.column_stack([B, x0])
    note = "the same states"
    if not _are_real(squares, columns):
        T = _hermitian_basis(n)
        moved = [] if T is None else [T @ M @ T.conj().T for M in squares]
        if T is not None and _are_real(moved, T @ columns):
            squares, columns, C = moved, T @ columns, C @ T.conj().T
            note = "the real plus the imaginary part of its density matrix as the state"
        else:
            squares = [_doubled(M) for M in squares]
            columns, C = np.vstack([columns.real, columns.imag]), np.hstack([C, 1j * C])
            note = f"{2 * n} states, the real parts and then the imaginary ones"
    extra = [i for i in range(len(C)) if not (_is_real(C[i]) and _is_real(D[i]))]
    if extra:
        numbers = ", ".join(f"y{i + 1}" for i in extra)
        note += f". Its outputs are the real parts, and then the imaginary part of {numbers}"
    C, D = (np.vstack([M.real, M.imag[extra]]) for M in (C, D))
    A, *rest = (M.real for M in squares)
    mass = None if E is None else rest.pop()
    system = BilinearSystem(A, rest, columns[:, :-1].real, C, mass, D, dt=dt)
    return RealForm(system, columns[:, -1].real, f"the real system with {note}")


def _checked(A: Any, N: Any, B: Any, C: Any, E: Any, D: Any, x0: Any) -> tuple[Any, ...]:
    """Return complex matrices in their usual shapes. Each part is checked as a real system."""

    def system_of(part: str) -> BilinearSystem:
        couplings = None if N is None else [_part(M, part) for M in listed_couplings(N)]
        return BilinearSystem(
            _part(A, part), couplings, _part(B, part), _part(C, part), D=_part(D, part)
        )

    re, im = system_of("real"), system_of("imag")
    if E is not None:
        E = real_matrix("E", _part(E, "real")) + 1j * real_matrix("E", _part(E, "imag"))
        if E.shape != re.A.shape:
            raise InputError(f"E must have shape {re.A.shape}, but has shape {E.shape}.")
    start = np.zeros(re.n, complex)
    if x0 is not None:
        start = state_vector(re, _part(x0, "real")) + 1j * state_vector(re, _part(x0, "imag"))
    parts = ([one.A, one.B, one.C, one.D, *one.N] for one in (re, im))
    A, B, C, D, *N = (real + 1j * imaginary for real, imaginary in zip(*parts, strict=True))
    return A, N, B, C, E, D, start


def _part(value: Any, part: str) -> Any:
    """Return the real or imaginary part, or for the system to refuse, what is no matrix."""
    try:
        matrix = value if sp.issparse(value) else np.asarray(value)
    except (ValueError, TypeError):
        return value
    return getattr(matrix, part) if matrix.dtype.kind in "biufc" else value


def _hermitian_basis(n: int) -> Matrix | None:
    """Return the unitary map from ρ to Re ρ + Im ρ, if n entries make a square matrix."""
    side = math.isqrt(n)
    if side * side != n:
        return None
    identity = sp.eye_array(n, format="csr")
    transposition = identity[np.arange(n).reshape(side, side).ravel("F")]
    return (0.5 - 0.5j) * identity + (0.5 + 0.5j) * transposition


def _doubled(matrix: Matrix) -> Matrix:
    blocks = [[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]
    return sp.block_array(blocks, format="csc") if sp.issparse(matrix) else np.block(blocks)


def _are_real(squares: list[Matrix], columns: Array) -> bool:
    """Judge each row of a square matrix by its own size, so that slow states count too."""
    rows = ((dense(abs(part).sum(axis=1)) for part in (M.imag, M)) for M in squares)
    return all(map(_is_real, columns.T)) and all(
        (imaginary <= _ROUNDING * whole).all() for imaginary, whole in rows
    )


def _is_real(vector: Array) -> bool:
    return bool(abs(vector.imag).max() <= _ROUNDING * abs(vector).max())
