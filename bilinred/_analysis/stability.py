"""Whether all poles lie left of the imaginary axis, decided as cheaply as the model allows."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

from bilinred._base.cache import per_model
from bilinred._base.errors import NumericalError, UnstableError
from bilinred._base.matrices import Array, Matrix, dense, is_symmetric
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem
from bilinred._linalg.pencil import apply_mass, factorize, solve_mass
from bilinred._linalg.schur import is_modal, schur_poles

ALL_POLES_STATES = 2500
_ROUNDING = 50 * np.finfo(float).eps


def require_stable(system: BilinearSystem) -> None:
    """Raise an UnstableError that names the offending pole, if there is one."""
    pole = offending_pole(system)
    if pole is not None:
        kind = "unstable" if pole.real > 0 else "only marginally stable"
        raise UnstableError(
            f"The system is {kind}: it has a pole at {pole_text(pole)}. "
            "H2 reduction needs every pole left of the imaginary axis."
        )


@per_model
def offending_pole(system: BilinearSystem) -> complex | None:
    """Return the rightmost pole found on or right of the imaginary axis, or None."""
    if system.n > 100 and sp.issparse(system.A) and (_dominant(system) or _dissipative(system)):
        return None
    if system.n <= ALL_POLES_STATES or not sp.issparse(system.A):
        poles = all_poles(system)
        margin = _ROUNDING * abs(poles).max()
    else:
        try:
            slowest, fastest = pole_range(system)
            poles = np.concatenate(
                [nearest_poles(system, s, 6) for s in (0, *np.geomspace(slowest, fastest, 6))]
            )
        except NumericalError:  # A itself is singular
            return 0j
        margin = _ROUNDING * fastest
    pole = complex(poles[poles.real.argmax()])
    if pole.real < -margin:
        return None
    return complex(pole.real * (pole.real > margin), pole.imag * (abs(pole.imag) > margin))


@per_model
def all_poles(system: BilinearSystem) -> Array:
    """Return every pole, from the diagonal blocks of the pencil's block triangular form."""
    A, E = system.A, system.E
    if not sp.issparse(A):
        return _block_poles(A, E)
    _, labels = connected_components(abs(A) if E is None else abs(A) + abs(E), connection="strong")
    blocks = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return np.concatenate(
        [_block_poles(A[b][:, b], None if E is None else E[b][:, b]) for b in blocks]
    )


def _block_poles(A: Matrix, E: Matrix | None) -> Array:
    if E is None and not sp.issparse(A) and is_modal(A):
        return schur_poles(A)
    if E is None and is_symmetric(A):
        return scipy.linalg.eigvalsh(dense(A)).astype(complex)
    A = dense(A) if E is None else np.linalg.solve(dense(E), dense(A))
    return scipy.linalg.eigvals(A)


def nearest_poles(system: BilinearSystem, s: float, count: int) -> Array:
    """Return those of the `count` poles nearest to s that Arnoldi's method can resolve."""
    factors = factorize(system, s)

    def apply(x: Array) -> Array:
        report("Finding poles")
        return factors.solve(apply_mass(system, x))

    operator = LinearOperator(system.A.shape, apply, dtype=float)
    start = np.random.default_rng(0).standard_normal(system.n)
    try:
        values = eigs(operator, count, v0=start, tol=1e-9, maxiter=15, return_eigenvectors=False)
    except ArpackNoConvergence as partial:
        values = partial.eigenvalues
    return s - 1 / values if len(values) or s else np.array([-pole_range(system)[0] + 0j])


@per_model
def pole_range(system: BilinearSystem) -> tuple[float, float]:
    """Estimate the smallest and the largest modulus of a pole, by the power method."""
    factors = factorize(system, 0.0)
    rates = []
    for apply in (
        lambda x: factors.solve(apply_mass(system, x)),
        lambda x: solve_mass(system, system.A @ x),
    ):
        x, growth = np.random.default_rng(0).standard_normal(system.n), []
        for _ in range(10):
            x = apply(x / np.linalg.norm(x))
            growth.append(np.log(np.linalg.norm(x)))
        # Lightly damped poles make the growth alternate, so it is averaged.
        rates.append(float(np.exp(np.mean(growth[4:]))))
    return min(1 / rates[0], rates[1]), max(1 / rates[0], rates[1])


def _dominant(system: BilinearSystem) -> bool:
    """Prove stability by a positive weighting in which the diagonal of A dominates."""
    A = system.A
    if system.E is not None or A.diagonal().max() >= 0:
        return False
    comparison = sp.csc_array(abs(A) + 2 * sp.diags_array(A.diagonal()))
    if not (comparison != A).nnz:
        try:
            weights = factorize(system, 0.0).solve(np.ones(system.n))
        except NumericalError:
            return False
    elif (factors := _diagonal_pivots(-comparison)) is not None:
        weights = factors.solve(np.ones(system.n))
    else:
        return False
    return bool(
        (weights > 0).all() and (comparison @ weights < -_ROUNDING * abs(A) @ weights).all()
    )


def _dissipative(system: BilinearSystem) -> bool:
    """Prove stability by E = E' > 0 and A + A' < 0."""
    A, E = system.A, system.E
    return (E is None or (is_symmetric(E) and _definite(E))) and _definite(-A - A.T)


def _definite(matrix: Matrix) -> bool:
    diagonal = matrix.diagonal()
    factors = _diagonal_pivots(matrix - sp.diags_array(4 * _ROUNDING * diagonal))
    return bool(
        diagonal.min() > 0
        and factors is not None
        and (factors.perm_r == factors.perm_c).all()
        and factors.U.diagonal().min() > 0
    )


def _diagonal_pivots(matrix: Matrix) -> Matrix | None:
    try:
        options = {"SymmetricMode": True}
        return splu(sp.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    except RuntimeError:
        return None


def pole_text(pole: complex) -> str:
    """Write a real pole or a conjugate pair."""
    return f"{pole.real + 0.0:.4g}" + (f" ± {abs(pole.imag):.4g}i" if pole.imag else "")
