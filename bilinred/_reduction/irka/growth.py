"""Starts that take up the pole from which the linear part gains most."""

import numpy as np
import scipy.linalg

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.modal import modal_form
from bilinred._linalg.schur import is_modal, poles_of
from bilinred._reduction.irka.modes import Modes

# Real candidates per decade. The first pole may be the only one, and then decides alone.
_DENSITY, _FIRST_DENSITY = 8, 32
# A complex pole is a candidate if its frequency is at least this share of its decay rate.
_OSCILLATING = 0.3
# Next to an old pole's mirror image, b(s) would only magnify what is unsettled, so it is
# held above this share of its largest value.
_LEAST_DAMPING = 1e-2


def with_best_pole(
    model: BilinearSystem, current: BilinearSystem | None, room: int
) -> BilinearSystem:
    """Return `current` with the real pole, or if there is `room` the pair, that gains most."""
    return _joined(current, _best_mode(model, current, room))


def with_mode_swapped(
    model: BilinearSystem, current: BilinearSystem, terms: int, gamma: float
) -> BilinearSystem | None:
    """Return `current` with the mode that gains most in place of its weakest, if it has others."""
    new, modes = _best_mode(model, current, 2), Modes(current, terms, gamma)
    kept = np.argsort(-modes.weights)[:-1]
    if not any(len(modes.states[mode]) <= current.n - new.n for mode in kept):
        return None
    start = _joined(modes.model(kept, current.n - new.n), new)
    while start.n < current.n:
        start = with_best_pole(model, start, current.n - start.n)
    return start


def _best_mode(model: BilinearSystem, current: BilinearSystem | None, room: int) -> BilinearSystem:
    """Return the model of one pole, or if there is `room` of a pair, that gains most.

    Beside poles λ_i that interpolate, one at -s takes ``2 Re(s) |R(s) / b(s)|²`` off the squared
    error, where R is the linear part's error and b the product of ``(s + λ_i) / (s - λ_i)``. With
    several inputs and outputs b depends on the direction, and 1 gives a bound from below.
    """
    poles = poles_of(model)
    low, high = np.log10(abs(poles).min()) - 1.5, np.log10(abs(poles).max()) + 1.5
    density = _FIRST_DENSITY if current is None else _DENSITY
    points = np.logspace(low, high, int(density * (high - low))) + 0j
    if room > 1:
        points = np.r_[points, -poles[poles.imag < _OSCILLATING * poles.real]]
    errors, damping = _values(model, points), np.ones(len(points))
    if current is not None:
        errors, old = errors - _values(current, points), poles_of(current)
        if min(model.m, model.p) == 1:
            damping = abs((points[:, None] + old.conj()) / (points[:, None] - old)).prod(axis=1)
    gains = np.linalg.norm(errors, 2, axis=(1, 2))
    damping = np.maximum(damping, _LEAST_DAMPING * damping.max())
    best = (points.real * (gains / damping) ** 2).argmax()
    s = points[best]
    left, sizes, right = np.linalg.svd(errors[best] if s.imag else errors[best].real)
    root = np.sqrt(2 * s.real * sizes[0])
    b, c = root * right[:1], root * left[:, :1]
    A, B, C = np.array([[-s.real]]), b.real, c.real
    if s.imag:
        A = np.array([[-s.real, s.imag], [-s.imag, -s.real]])
        B, C = 2**0.5 * np.vstack([b.real, b.imag]), 2**0.5 * np.hstack([c.real, -c.imag])
    return assemble(A, [np.zeros(A.shape)] * model.m, B, C, None, model.D)


def _joined(current: BilinearSystem | None, new: BilinearSystem) -> BilinearSystem:
    if current is not None:
        A, *N = map(scipy.linalg.block_diag, (current.A, *current.N), (new.A, *new.N))
        B, C = np.vstack([current.B, new.B]), np.hstack([current.C, new.C])
        new = assemble(A, N, B, C, None, new.D)
    return modal_form(new).model


def _values(model: BilinearSystem, points: Array) -> Array:
    """Return the linear part's transfer function at each point, for a model in Schur form."""
    if is_modal(model):
        poles, R = np.linalg.eig(model.A)
        return (model.C @ R / (points[:, None, None] - poles)) @ np.linalg.solve(R, model.B)
    T, Z = scipy.linalg.rsf2csf(model.A, np.eye(model.n))
    B, C, identity = Z.conj().T @ model.B, model.C @ Z, np.eye(model.n)
    return np.array(
        [C @ scipy.linalg.solve_triangular(s * identity - T, B, check_finite=False) for s in points]
    )
