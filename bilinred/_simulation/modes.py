"""The modal solution of a small system whose A + sum_k u_k N_k is piecewise constant.

This is exponential quadrature in the basis of eigenvectors: the input is interpolated by piecewise
polynomials, to which each mode's response is exact. So the cost does not grow with the number of
periods of a lightly damped mode.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.pencil import standard_form
from bilinred._simulation.sizes import ErrorUnits, Sizes
from bilinred._simulation.survey import Interval

_DEGREE = 7
_NODES = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2
_FACTORIALS = np.array([float(math.factorial(k)) for k in range(_DEGREE + 30)])
# From values at the nodes to the derivatives at 0, and to the last two Chebyshev coefficients.
_DERIVATIVES = _FACTORIALS[: _DEGREE + 1, None] * np.linalg.inv(np.vander(_NODES, increasing=True))
_TAIL = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))[-2:]
# The relative error allowed to the interpolation of the input, and to rounding in the eigenvectors.
_TOLERANCE = 1e-8
# Rounding grows by the eigenvectors' condition times this, plus the error in the phase of a mode.
_ROUNDING, _ROUNDING_GROWTH = 2e-16, 1e3
# Eigenvectors round relative to their largest entry, so states below this share are scaled up.
_SMALL = 1e-2
# A piece around a kink is accepted once its error is this far below the tolerance on all of ∫|u|.
_KINK_SHARE = 1e-3
# Beyond these limits a stepping method is quicker.
_MOST_BISECTIONS, _MOST_PIECES, _MOST_MATRICES = 45, 200_000, 8
_PIECES_AT_ONCE = 1000
# Beyond this growth, as a logarithm, it takes small steps to tell when the state blows up.
_GROWTH = 10.0


class Unsuited(Exception):
    """The modal solution would not be accurate here, or not quick."""


class Modes:
    """Integrates mode by mode. With `states` it returns those in place of the outputs."""

    def __init__(self, system: BilinearSystem, horizon: float, sizes: Sizes, states: bool) -> None:
        self._plain, self._horizon = standard_form(system), horizon
        self._C = np.eye(system.n) if states else system.C
        self._active = [k for k, N in enumerate(self._plain.N) if N.any()]
        self._forms: dict[bytes, tuple[Array, Array, Array]] = {}
        self._x = np.zeros(system.n)
        units = ErrorUnits(sizes).states
        self._units = np.minimum(units / units.max() / _SMALL, 1.0)[:, None]
        self.peaks = np.zeros(system.n)

    def advance(self, interval: Interval) -> Array:
        """Integrate over the interval; return (times, outputs, 1)."""
        u, begin, end, times, marks, watch = interval
        held = np.array(u(begin))[self._active]

        def sampled(starts: Array, ends: Array) -> Array:
            nodes = starts[:, None] + np.outer(ends - starts, _NODES)
            values = np.array([u(time) for time in nodes.ravel().tolist()])
            if (values[:, self._active] != held).any() or not np.isfinite(values).all():
                raise Unsuited
            return values.reshape(*nodes.shape, -1)

        sampled(np.array([begin]), np.array([end]))  # a varying matrix fails before the eig
        poles, right, left = self._form(held)
        grid, values = _pieces(sampled, np.unique(np.r_[begin, times, marks, end]))
        z, B = left @ self._x, left @ self._plain.B
        outputs = [(self._C @ self._x)[None]]
        for first in range(0, len(values), _PIECES_AT_ONCE):
            part = slice(first, first + _PIECES_AT_ONCE)
            steps = np.diff(grid[first : part.stop + 1])[:, None]
            decay, *responses = _phi(steps * poles)
            loads = np.einsum("kj,ijm->kim", _DERIVATIVES, values[part]) @ B.T
            Z = steps * sum(phi * load for phi, load in zip(responses, loads, strict=True))
            for row, factor in zip(Z, decay, strict=True):
                row += factor * z
                z = row
            X = (Z @ right.T).real
            self._x, self.peaks = X[-1], np.maximum(self.peaks, abs(X).max(axis=0))
            watch(grid[first + len(X)], self.peaks.max())
            outputs.append(X @ self._C.T)
        return np.vstack(outputs)[np.searchsorted(grid, times), :, None]

    def _form(self, held: Array) -> tuple[Array, Array, Array]:
        """Return the poles and both bases of eigenvectors, if rounding in them does no harm."""
        if held.tobytes() not in self._forms:
            plain = self._plain
            A = sum((u * plain.N[k] for u, k in zip(held, self._active, strict=True)), plain.A)
            try:
                poles, right = np.linalg.eig(A * self._units.T / self._units)
                left = np.linalg.inv(right)
            except np.linalg.LinAlgError:
                raise Unsuited from None
            growth = poles.real.max() * self._horizon
            memory = self._horizon / max(1.0, -growth)
            condition = (abs(right) @ abs(left)).max()
            rounding = _ROUNDING * condition * (_ROUNDING_GROWTH + abs(poles).max() * memory)
            if not rounding < _TOLERANCE or growth > _GROWTH or len(self._forms) == _MOST_MATRICES:
                raise Unsuited
            self._forms[held.tobytes()] = poles, self._units * right, left / self._units.T
        return self._forms[held.tobytes()]


def _pieces(sampled: Callable[[Array, Array], Array], grid: Array) -> tuple[Array, Array]:
    """Bisect the intervals until u is a polynomial on each; return them, and u at their nodes."""
    starts, ends = grid[:-1], grid[1:]
    kept_ends, kept_values, settled_area = [], [], 0.0
    for _ in range(_MOST_BISECTIONS):
        values, lengths = sampled(starts, ends), (ends - starts)[:, None]
        errors, areas = abs(_TAIL @ values).sum(axis=1), lengths * abs(values).min(axis=1)
        harmless = _KINK_SHARE * (settled_area + areas.sum(axis=0)) / lengths
        done = (errors <= _TOLERANCE * np.maximum(abs(values).max(axis=1), harmless)).all(axis=1)
        kept_ends.append(ends[done])
        kept_values.append(values[done])
        if done.all():
            order = np.argsort(all_ends := np.concatenate(kept_ends), kind="stable")
            return np.r_[grid[0], all_ends[order]], np.concatenate(kept_values)[order]
        settled_area += areas[done].sum(axis=0)
        starts, ends = starts[~done], ends[~done]
        middles = (starts + ends) / 2
        starts, ends = np.r_[starts, middles], np.r_[middles, ends]
        if len(starts) > _MOST_PIECES or (starts == ends).any():
            break
    raise Unsuited


def _phi(z: Array) -> list[Array]:
    """Return exp(z) and the functions ``φ_k(z) = sum_j z^j / (j + k)!`` up to k = degree + 1."""
    small = abs(z) < 2
    far, near = np.where(small, 2, z), z[small]
    functions = [np.exp(z)]
    for k in range(_DEGREE + 1):
        functions.append((functions[-1] - 1 / _FACTORIALS[k]) / far)
    # The upward recurrence cancels near zero, so there the Taylor series is summed downwards.
    series = np.zeros_like(near)
    for k in range(len(_FACTORIALS) - 1, 0, -1):
        series = near * series + 1 / _FACTORIALS[k]
        if k < len(functions):
            functions[k][small] = series
    return functions
