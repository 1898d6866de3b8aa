"""Multipoint interpolation of the Volterra series (Lemma 3.1 and Theorem 3.1 of the paper)."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import scipy.linalg

from bilinred._analysis.residues import pole_residue_form
from bilinred._base.checks import optional_terms, positive_number
from bilinred._base.errors import BilinredError, InputError, NumericalError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, assemble, require_continuous
from bilinred._base.threads import single_blas_thread
from bilinred._base.warnings import warn
from bilinred._conversions.algebraic import regular_form
from bilinred._linalg.pencil import apply_mass, factorize
from bilinred._linalg.projection import orthonormal, project
from bilinred._linalg.sylvester import Sylvester

# Points and weights that agree to this relative tolerance are taken as conjugates of each other.
# It admits data that was computed, or typed to ten digits.
_CONJUGATE = 1e-9
# Below this cosine of an angle between E V and W, the projection would keep about three digits.
_SMALLEST_COSINE = 1e-13
# A point lies on a pole within this fraction of its own size, or, for a point near zero, within
# the rounding error of the largest pole. The shifted solve would keep too few digits there.
_ON_POLE, _POLE_ROUNDING = 1e-10, 1e-14


@single_blas_thread
def interpolate_volterra(
    system: BilinearSystem, sigma: Any, U: Any, mu: Any, S: Any, terms: int | None = None
) -> BilinearSystem:
    """Return the real model of order r whose weighted Volterra series match those of `system`.

    It is the projection on the solutions of ::

        E V diag(sigma) - A V - N V U' = b 1'        E'W diag(mu) - A'W - N'W S' = c'1'

    and so has the same `volterra_series` for (sigma, U) and, on the left, for (mu, S). The
    reduced model's own series can diverge where the system's does not; that gives a warning.

    Parameters
    ----------
    system : BilinearSystem
        With one input and one output; see `BilinearSystem.channel`.
    sigma, mu : (r,) arrays
    U, S : (r, r) arrays
        Complex data must be closed under conjugation: swapping each point with its conjugate
        must conjugate the weights.
    terms : int, optional
        Project on the sums of this many terms. The series need not converge then, and the match
        holds up to a remainder of the size of the first term left out.

    Returns
    -------
    BilinearSystem

    Raises
    ------
    InputError
        If the system has several inputs or outputs, the data has the wrong shape or is not closed
        under conjugation, or a point lies on a pole.
    NumericalError
        If a series diverges or overflows, or W'V is singular.

    References
    ----------
    .. [1] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal
       model reduction of bilinear systems", arXiv:1312.2627, 2013, Lemma 3.1 and Theorem 3.1.

    Examples
    --------
    >>> from bilinred.models import burgers
    >>> system, points, weights = burgers(nodes=10), [1.0, 5.0], [[0.1, 0.0], [0.05, 0.1]]
    >>> reduced = interpolate_volterra(system, points, weights, points, weights)
    >>> np.allclose(*(volterra_series(s, points, weights) for s in (system, reduced)))
    True
    """
    system, terms = _siso(system), optional_terms(terms)
    sigma, U = _data("sigma", sigma, "U", U)
    mu, S = _data("mu", mu, "S", S)
    if len(sigma) != len(mu) or len(sigma) > system.n:
        raise InputError(
            f"sigma and mu must hold equally many points, at most n = {system.n}, "
            f"but hold {len(sigma)} and {len(mu)}."
        )
    bases = []
    for dual, names, points, weights in ((False, "sigma U", sigma, U), (True, "mu S", mu, S)):
        T = _real_basis(points, weights)
        if T is None:
            raise InputError(
                "{} and {} are not closed under conjugation, so the model would be complex. Give "
                "each complex point with its conjugate, and weights that swapping the two "
                "conjugates.".format(*names.split())
            )
        bases.append(orthonormal(_solve(system, points, weights, T, terms, dual)))
    V, W = bases
    if min(V.shape[1], W.shape[1]) < len(sigma):
        raise NumericalError(
            "W'V is singular: the points and weights give dependent vectors. "
            "Move points that coincide apart, or use fewer."
        )
    EV = apply_mass(system, V)
    mass = W.T @ EV
    if not np.linalg.norm(mass, -2) > _SMALLEST_COSINE * np.linalg.norm(EV, 2):
        raise NumericalError("W'V is singular: the two bases are orthogonal. Move a point.")
    reduced = project(system, V, W, mass).model
    if terms is None:
        try:
            volterra_series(reduced, sigma, U), volterra_series(reduced, mu, S, side="left")
        except BilinredError as error:
            warn(f"The reduced model solves the equations, but not as a series. {error}")
    return reduced


@single_blas_thread
def volterra_series(
    system: BilinearSystem,
    points: Any,
    weights: Any,
    terms: int | None = None,
    side: Literal["right", "left"] = "right",
) -> Array:
    """Evaluate the weighted Volterra series that `interpolate_volterra` matches. D is left out.

    With s = `points` and u = `weights`, entry j sums, over k and all indices, the weight
    ``u[j, l_{k-1}] ... u[l_2, l_1]`` times ``H_k(s[l_1], ..., s[l_{k-1}], s[j])``; on the left
    side the arguments of H_k are reversed.

    Parameters
    ----------
    system : BilinearSystem
        With one input and one output.
    points : (r,) array
    weights : (r, r) array
    terms : int, optional
        The number of Volterra terms; by default the whole series.
    side : {"right", "left"}

    Returns
    -------
    complex array of shape (r,)

    Raises
    ------
    InputError
        If the system has several inputs or outputs, the data has the wrong shape, or a point lies
        on a pole.
    NumericalError
        If the series diverges or overflows.

    References
    ----------
    .. [1] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal
       model reduction of bilinear systems", arXiv:1312.2627, 2013, Section 3.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
    >>> volterra_series(system, [1.0], [[2.0]]).real.round(6)  # 1 + 1/2 + 1/4 + ...
    array([2.])
    """
    system, terms = _siso(system), optional_terms(terms)
    if side not in ("right", "left"):
        raise InputError(f'side must be "right" or "left", not {side!r}.')
    points, weights = _data("points", points, "weights", weights)
    count, T = len(points), _real_basis(points, weights)
    if T is None:  # appending the conjugate data closes it under conjugation
        points = np.r_[points, points.conj()]
        weights = scipy.linalg.block_diag(weights, weights.conj())
        T = np.kron([[1, 1j], [1, -1j]], np.eye(count)) / np.sqrt(2)
    X = _solve(system, points, weights, T, terms, side == "left")
    return ((system.B[:, 0] if side == "left" else system.C[0]) @ X @ T.conj().T)[:count]


def interpolation_data(
    reduced: BilinearSystem, gamma: float = 1.0
) -> tuple[Array, Array, Array, Array]:
    """Return the mirrored poles of a reduced model, and the weights that its residues give.

    For a converged ``birka(system, r, gamma).reduced``, `interpolate_volterra` gives it back.

    Parameters
    ----------
    reduced : BilinearSystem
        With one input, one output and simple poles.
    gamma : float
        The scaling γ at which it was reduced.

    Returns
    -------
    sigma, U, mu, S : complex arrays
        The arguments of `interpolate_volterra`.

    Raises
    ------
    InputError
        If the model has several inputs or outputs, or over 2,000 states.
    NumericalError
        If a pole is repeated or has no residue.

    References
    ----------
    .. [1] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal
       model reduction of bilinear systems", arXiv:1312.2627, 2013, Theorem 4.2.

    Examples
    --------
    >>> sigma, U, mu, S = interpolation_data(BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0]))
    >>> sigma.real, U.real
    (array([1.]), array([[0.5]]))
    """
    form, gamma = pole_residue_form(_siso(reduced)), positive_number("gamma", gamma)
    b, c, N = form.B[:, 0], form.C[0], gamma**2 * form.N[0]
    if not (b.all() and c.all()):
        raise NumericalError("A pole of the reduced model has no residue, so it has no weights.")
    partner = np.arange(len(b)) + np.sign(form.poles.imag).astype(int)
    # Rounding leaves the weights only nearly closed under conjugation.
    U, S = (
        (M + M[np.ix_(partner, partner)].conj()) / 2
        for M in (N * b / b[:, None], N.T * c / c[:, None])
    )
    return -form.poles, U, -form.poles, S


def _siso(system: BilinearSystem) -> BilinearSystem:
    if (require_continuous("Volterra series interpolation", system).m, system.p) != (1, 1):
        raise InputError(
            f"Volterra series interpolation needs one input and one output, but the system has "
            f"{system.m} and {system.p}. Choose a pair with system.channel(input, output)."
        )
    return regular_form(system)


def _numbers(name: str, value: Any) -> Array:
    try:
        array = np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has NaN or infinite entries.")
    return array


def _data(name: str, points: Any, weights_name: str, weights: Any) -> tuple[Array, Array]:
    points = np.atleast_1d(_numbers(name, points))
    weights = np.atleast_2d(_numbers(weights_name, weights))
    if points.ndim != 1 or not points.size:
        raise InputError(f"{name} must be a list of points, but has shape {points.shape}.")
    if weights.shape != (len(points),) * 2:
        raise InputError(
            f"{weights_name} must have shape {(len(points),) * 2}, one row and column per point "
            f"of {name}, but has shape {weights.shape}."
        )
    return points, weights


def _real_basis(points: Array, weights: Array) -> Array | None:
    """Return a unitary T that makes the data real, or None if conjugation does not close it."""
    partner, T = np.arange(len(points)), np.eye(len(points), dtype=complex)
    is_complex = abs(points.imag) > _CONJUGATE * abs(points)
    for i in np.flatnonzero(is_complex):
        if partner[i] != i:
            continue
        free = is_complex & (partner == np.arange(len(points)))
        gaps = abs(points - points[i].conj())
        matches = np.flatnonzero(free & (gaps <= _CONJUGATE * abs(points[i])))
        if not len(matches):
            return None
        j = matches[0]
        partner[[i, j]] = j, i
        T[np.ix_([i, j], [i, j])] = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)
    mismatch = abs(weights[np.ix_(partner, partner)] - weights.conj()).max()
    return T if mismatch <= _CONJUGATE * abs(weights).max() else None


def _solve(
    system: BilinearSystem, points: Array, weights: Array, T: Array, terms: int | None, dual: bool
) -> Array:
    """Return V T, or W T if `dual`, which are real."""
    for point in points:
        _require_off_poles(system, complex(point))
    shifts, mixing = ((T.conj().T @ M @ T).real for M in (-np.diag(points), weights.T))
    S, U = (shifts, mixing) if dual else (shifts.T, mixing.T)
    ports = T.sum(axis=0).real[None]
    equation = Sylvester(system, assemble(S, [U], ports.T, ports), triangular=False, tolerance=None)
    side = "left" if dual else "right"
    if terms is None and (radius := equation.spectral_radius(dual)) >= 1:
        raise NumericalError(
            f"The {side} series diverges: its terms grow by a factor of {radius:.3g} each. "
            "Use smaller weights, points further right, or a number of terms."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        X = equation.solve(terms, dual)
    if not np.isfinite(X).all():
        raise NumericalError(f"The {side} series overflows. Use smaller weights or fewer terms.")
    return X


def _require_off_poles(system: BilinearSystem, point: complex) -> None:
    """Estimate the distance to the nearest pole by inverse iteration."""
    x, distance = np.random.default_rng(0).standard_normal(system.n), 0.0
    with suppress(NumericalError):  # it is exactly a pole
        factors = factorize(system, point)
        for _ in range(2):
            x = factors.solve(apply_mass(system, x / np.linalg.norm(x)))
        distance = 1 / float(np.linalg.norm(x))
    largest = abs(system.A).max() / (1.0 if system.E is None else abs(system.E).max())
    if not distance > _ON_POLE * abs(point) + _POLE_ROUNDING * largest:
        shown = point if point.imag else point.real
        raise InputError(f"The point {shown:.6g} lies on a pole of the system. Move it.")
