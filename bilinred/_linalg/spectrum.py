"""Poles: all of a small pencil, or a few of a large one."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from bilinred._base import routes
from bilinred._base.cache import per_model, transient
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, dense, is_symmetric
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem, assemble, cancellation_of, summed_sizes
from bilinred._linalg.energy import ROUNDING
from bilinred._linalg.factors import Factorization
from bilinred._linalg.pencil import apply_mass, factorize, factorize_all, solve_mass
from bilinred._linalg.schur import UNRESOLVED_POLE, is_modal, poles_of, triangularize
from bilinred._linalg.separable import separable_form
from bilinred._linalg.structure import diagonal_blocks

# A real part above this share of the fastest pole is beyond all rounding, and needs no finer look.
_CLEARLY_UNSTABLE = 1e-9
# The moves, as shares of the size of A, that are tried in turn to get a shift off a pole.
_NUDGES, _LAST_NUDGE = (0.0, 1e-24, 1e-20, 1e-16), 1e-12
# The relative accuracy of poles from ARPACK, and of the solves that only estimate their range.
_POLE_TOLERANCE, _RANGE_TOLERANCE = 1e-9, 1e-6


def irreducible_parts(system: BilinearSystem) -> tuple[Array, Iterator[BilinearSystem]]:
    """Return the poles that stand alone on the diagonal, and a model of each larger block."""
    A, E, cancelled = system.A, system.E, cancellation_of(system)
    if cancelled is None and is_modal(system):
        return poles_of(system), iter(())
    blocks = diagonal_blocks(A, E)
    alone = [states[0] for states in blocks if len(states) == 1]
    rates = A.diagonal()
    if cancelled is not None:
        rates = np.where(abs(rates) > ROUNDING * cancelled.diagonal(), rates, 0.0)
    poles = rates[alone] / (1.0 if E is None else E.diagonal()[alone])

    def part(states: Array) -> BilinearSystem:
        n = len(states)
        if n == system.n:
            return system
        a, e = (M if M is None else M[:, states][states] for M in (A, E))
        a = dense(a) if n <= routes.TINY_STATES else a
        N, B, C = [sp.csc_array((n, n))], np.ones((n, 1)), np.ones((1, n))
        return transient(
            assemble(a, N, B, C, e, cancellation=cancelled and cancelled.among(states))
        )

    return poles.astype(complex), (part(states) for states in blocks if len(states) > 1)


@per_model
def all_poles(system: BilinearSystem) -> Array:
    """Return every pole."""
    if form := separable_form(system):
        return np.concatenate([grid.poles for grid in form.grids]) + 0j
    alone, parts = irreducible_parts(system)
    return np.concatenate([alone, *(block_poles(part)[0] for part in parts)])


@per_model
def block_poles(system: BilinearSystem) -> tuple[Array, Array]:
    """Return the poles of an irreducible pencil, and how far rounding may have moved each."""
    A = solve_mass(system, dense(system.A))
    try:
        poles = scipy.linalg.eigvalsh(A) + 0j if is_symmetric(A) else scipy.linalg.eigvals(A)
    except np.linalg.LinAlgError as error:
        raise NumericalError(f"LAPACK could not find the poles: {error}") from error
    fastest = abs(poles).max()
    if not routes.is_stiff(poles) or poles.real.max() > _CLEARLY_UNSTABLE * fastest:
        return poles, np.full(len(poles), ROUNDING * fastest)
    poles = poles_of(triangularize(system).model)
    middle = np.sqrt(fastest * max(abs(poles).min(), UNRESOLVED_POLE * fastest))
    return poles, ROUNDING * (middle + abs(poles)) ** 2 / middle


def has_zero_pole(system: BilinearSystem) -> bool:
    """Tell whether rounding its entries could make A singular, by Skeel's condition (1979)."""
    try:
        factors = factorize(system, 0.0)
    except NumericalError:
        return True
    x, y = np.random.default_rng(0).standard_normal((2, system.n))
    for _ in range(2):
        x = factors.solve(apply_mass(system, x / abs(x).max()))
        y = factors.solve(apply_mass(system, y / abs(y).max(), True), True)
    shift = factors.solve(np.sign(y) * summed_sizes(system, abs(x)))
    return not ROUNDING * abs(shift).max() < abs(x).max()


def polished_pole(system: BilinearSystem, guess: complex) -> tuple[complex, float] | None:
    """Return the pole that Rayleigh quotient iteration finds from `guess`, if it finds one.

    With it comes how far the rounding of the entries of A and E could move it.
    """
    x, y = np.random.default_rng(0).standard_normal((2, system.n))
    A, pole = system.A, guess
    for turn in range(12):
        factors = factors_beside(system, pole)
        for _ in range(1 if turn else 4):
            x = factors.solve(apply_mass(system, x))
            y = factors.solve(apply_mass(system, y, True), True)
            if not np.isfinite(x + y).all():  # far from normal, so singular to rounding here
                return None
            x, y = x / abs(x).max(), y / abs(y).max()
        overlap = y @ apply_mass(system, x)
        if not overlap:
            return None
        previous, pole = pole, complex(y @ (A @ x) / overlap)
        masses = abs(x) if system.E is None else abs(system.E) @ abs(x)
        uncertainty = float(
            ROUNDING * (abs(y) @ (summed_sizes(system, abs(x)) + abs(pole) * masses)) / abs(overlap)
        )
        if abs(pole - previous) <= uncertainty:
            return pole, uncertainty
    return None


def factors_beside(system: BilinearSystem, s: complex) -> Factorization:
    """Factor sE - A, with s moved aside as little as it takes if it is exactly a pole."""
    scale = (abs(system.A).max() or 1.0) / (1.0 if system.E is None else abs(system.E).max())
    for nudge in _NUDGES:
        with suppress(NumericalError):
            return factorize(system, s + nudge * scale)
    return factorize(system, s + _LAST_NUDGE * (scale + abs(s)))


@per_model
def nearest_poles(system: BilinearSystem, count: int) -> Array:
    """Return those of the `count` poles nearest the origin that Arnoldi's method can resolve."""
    if separable_form(system):
        return np.sort(all_poles(system))[::-1][:count]
    routes.log("Poles", system.n, "shift-and-invert Arnoldi")
    factors = factors_beside(system, 0.0)

    def apply(x: Array) -> Array:
        report("Finding poles")
        return factors.solve(apply_mass(system, x))

    operator = LinearOperator(system.A.shape, apply, dtype=float)
    start = np.random.default_rng(0).standard_normal(system.n)
    try:
        values = eigs(
            operator, count, v0=start, tol=_POLE_TOLERANCE, maxiter=15, return_eigenvectors=False
        )
    except ArpackError as failure:  # it hands over the poles that did converge
        values = getattr(failure, "eigenvalues", np.zeros(0, complex))
    if len(values):
        return -1 / values
    found = polished_pole(system, 0j)
    return np.array([] if found is None else [found[0]], complex)


@per_model
def pole_range(system: BilinearSystem) -> tuple[float, float]:
    """Estimate the smallest and the largest modulus of a pole, by the power method."""
    [factors] = factorize_all(system, [0.0], _RANGE_TOLERANCE)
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
