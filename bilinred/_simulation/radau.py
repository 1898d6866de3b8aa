"""A Radau IIA integrator for large bilinear systems.

SciPy's stiff solvers take no mass matrix and factor anew whenever the step changes. Here steps
are powers of two, so factors are reused, and order 9 needs few of them. The collocation equations
are solved by a simplified Newton iteration, whose Jacobian is A + sum_k u_k N_k at an earlier u.

References
----------
E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, Section IV.8.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from bilinred._base import routes
from bilinred._base.cache import transient
from bilinred._base.errors import StalledError
from bilinred._base.matrices import Array, Matrix
from bilinred._base.system import BilinearSystem, assemble
from bilinred._base.threads import two_core_map
from bilinred._linalg.pencil import Factorization, apply_mass, factorize_all, is_iterated
from bilinred._linalg.sylvester import supports
from bilinred._simulation.sizes import ErrorUnits, Sizes
from bilinred._simulation.survey import Interval

_STAGES = 5
# The error estimate has order 5 and the method order 9, so the true error is well below this.
_TOLERANCE = 5e-6
# Newton's iteration stops at this share of that tolerance, and is given up if it contracts slowly.
_NEWTON_SHARE, _SLOWEST_CONTRACTION, _MOST_NEWTON_STEPS = 0.003, 0.4, 12
# Iterative solvers (AMG, on 3-D meshes) stop at this residual; the next Newton step mends the rest.
_SOLVE_TOLERANCE = 1e-3
# A new step is this share of the one that would just meet the tolerance, within these factors.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 1 / 16, 8
# A step may be this much longer to reach the interval's end, which saves a tiny last one.
_LAST_STEP = 1.05
# The step size moves between neighbouring powers of two, so the factors of a few are kept.
_KEPT, _FEW_KEPT = 8, 3

_NODES = (1 + legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real) / 2
_POWERS = np.arange(1, _STAGES + 1)
# Stage increments Z give the polynomial x(t + θh) = x(t) + θ^_POWERS @ _FIT @ Z.
_FIT = np.linalg.inv(_NODES[:, None] ** _POWERS)
_DERIVATIVE = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _FIT
_values, _vectors = np.linalg.eig(_DERIVATIVE)
# One of each conjugate pair, the real eigenvalue last.
_kept = np.argsort(-_values.imag)[: (_STAGES + 1) // 2]
_SHIFTS, _modes = _values[_kept], np.linalg.inv(_vectors)[_kept]
# From the stages to the real parts of those modes and then the pairs' imaginary parts, and back.
_INTO = np.vstack([_modes.real, _modes[:-1].imag])
_BACK = np.linalg.inv(_INTO)


class Radau:
    """Integrates the state, or with `terms` one column per Volterra term, keeping its factors.

    With `states` it returns those in place of the outputs.
    """

    def __init__(
        self, system: BilinearSystem, terms: int | None, sizes: Sizes, states: bool = False
    ) -> None:
        self._system, self._terms, self._states = system, terms, states
        self._units = ErrorUnits(sizes)
        self._couplings = supports(system)
        self._active = list(self._couplings)
        self._frozen, self._frozen_at = system, np.zeros(system.m)
        self._factors: dict[float, list[Factorization]] = {}
        self._x = np.zeros((system.n, terms or 1))
        self._h = math.inf
        self.peaks = np.zeros(system.n)

    def advance(self, interval: Interval) -> Array:
        """Integrate over the interval; return (times, outputs, columns)."""
        u, begin, end, times, marks, watch = interval
        t, last = begin, None
        outputs = np.zeros((len(times), *self._observed(self._x).shape))
        self._h = min(self._h, _power_of_two((end - begin) / 64))
        while t < end:
            ahead = marks[np.searchsorted(marks, t, "right") + 1 :]
            h = min(self._h, _power_of_two(ahead[0] - t)) if len(ahead) else self._h
            h = end - t if t + _LAST_STEP * h >= end else h
            if t + h == t:
                raise StalledError(t)
            inputs = np.array([u(t + node * h) for node in _NODES])
            Z = self._stages(inputs, h, None if last is None else _extrapolated(*last, h))
            if Z is None:  # update the Jacobian, or if it is current, halve the step
                if self._terms is None and (inputs[2] != self._frozen_at)[self._active].any():
                    self._freeze(inputs[2])
                else:
                    self._h = _power_of_two(h / 2)
                continue
            error = self._measured(self._error(np.array(u(t)), Z, h)) / _TOLERANCE
            growth = _SAFETY * max(error, np.finfo(float).eps) ** (-1 / (_STAGES + 1))
            if error > 1:
                self._h = _power_of_two(h * max(min(growth, 0.5), _LEAST_FACTOR))
                continue
            reached = end if h == end - t else t + h
            inside = (times > t) & (times <= reached) if t > begin else times <= reached
            weights = ((times[inside] - t) / h)[:, None] ** _POWERS @ _FIT
            outputs[inside] = self._observed(self._x) + np.tensordot(weights, self._observed(Z), 1)
            self._x, t, last = self._x + Z[-1], reached, (Z, h)
            proposed = _power_of_two(h * min(max(growth, 1), _MOST_FACTOR))
            self._h = max(self._h, proposed) if growth >= 1 else proposed
            self.peaks = np.maximum(self.peaks, abs(self._x).max(axis=1))
            self._units.grow(Sizes(self.peaks, abs(self._system.C @ self._x).max(axis=1)))
            watch(t, self.peaks.max())
        return outputs

    def _measured(self, errors: Array) -> float:
        """Return the worst error of a state or an output, each in its own unit."""
        in_states = abs(errors) / self._units.states[:, None]
        in_outputs = abs(self._system.C @ errors) / self._units.outputs[:, None]
        return float(max(in_states.max(), in_outputs.max()))

    def _observed(self, X: Array) -> Array:
        return X if self._states else self._system.C @ X

    def _slopes(self, X: Array, inputs: Array) -> Array:
        """Return E x' for each of a stack of states, each with its row of inputs."""
        slopes = _times(self._system.A, X)
        # Each Volterra term feeds the next.
        sources, targets = (X, slopes) if self._terms is None else (X[:, :, :-1], slopes[:, :, 1:])
        for k, N in self._couplings.items():
            targets[:, N.rows] += inputs[:, k, None, None] * _times(N.core, sources[:, N.columns])
        slopes[:, :, 0] += inputs @ self._system.B.T
        return slopes

    def _stages(self, inputs: Array, h: float, Z: Array | None) -> Array | None:
        """Return the stage increments by simplified Newton from the guess Z; None if it fails."""
        factors, previous = self._factored(h), math.inf
        Z = np.zeros((_STAGES, *self._x.shape)) if Z is None else Z
        # The equations are linear, so with the true Jacobian and a direct solver one step is exact.
        has_moved = (inputs - self._frozen_at)[:, self._active].any()
        is_stale = self._active and (self._terms or has_moved)
        is_exact = not (is_stale or is_iterated(self._frozen))
        for count in range(_MOST_NEWTON_STEPS + (self._terms or 0)):
            rates = _times(self._system.E, _mixed(_DERIVATIVE / h, Z))
            correction = self._solved(factors, self._slopes(self._x + Z, inputs) - rates)
            Z = Z + correction
            if is_exact:
                return Z
            size = self._measured(correction)
            rate = size / previous if count else 1.0
            if size * min(1.0, 2 * rate) <= _NEWTON_SHARE * _TOLERANCE:
                return Z
            is_slow = count > (self._terms or 1) and rate > _SLOWEST_CONTRACTION
            if is_slow or not math.isfinite(size):
                break
            previous = size
        return None

    def _solved(self, factors: list[Factorization], defects: Array) -> Array:
        parts, pairs = _mixed(_INTO, defects), len(factors) - 1
        modes = [*(parts[:pairs] + 1j * parts[pairs + 1 :]), parts[pairs]]
        large = routes.uses_two_cores(self._system.n)
        solved = two_core_map(lambda k: factors[k].solve(modes[k]), range(len(modes)), large)
        return _mixed(_BACK, np.array([x.real for x in solved] + [x.imag for x in solved[:pairs]]))

    def _error(self, u: Array, Z: Array, h: float) -> Array:
        """The defect at the step's start, filtered as in Hairer and Wanner's RADAU."""
        rate = apply_mass(self._system, _mixed(_FIT[:1] / h, Z)[0])
        lu = self._factored(h)[-1]
        return lu.solve(self._slopes(self._x[None], u[None])[0] - rate)

    def _factored(self, h: float) -> list[Factorization]:
        if h not in self._factors:
            is_large = self._system.n > routes.FEW_FACTORS_STATES
            if len(self._factors) >= (_FEW_KEPT if is_large else _KEPT):
                del self._factors[max(self._factors, key=lambda old: abs(math.log(old / h)))]
            self._factors[h] = factorize_all(self._frozen, list(_SHIFTS / h), _SOLVE_TOLERANCE)
        return self._factors[h]

    def _freeze(self, u: Array) -> None:
        """Take the Jacobian at this input."""
        system = self._system
        A = sum((u[k] * system.N[k] for k in self._active), system.A)
        self._frozen = transient(assemble(A, system.N, system.B, system.C, system.E))
        self._frozen_at, self._factors = u, {}


def _mixed(weights: Array, stack: Array) -> Array:
    return (weights @ stack.reshape(len(stack), -1)).reshape(len(weights), *stack.shape[1:])


def _times(matrix: Matrix | None, stack: Array) -> Array:
    """Multiply each of the stack, in one product. None is the identity."""
    if matrix is None:
        return stack
    count, n, columns = stack.shape
    product = matrix @ stack.transpose(1, 0, 2).reshape(n, count * columns)
    return product.reshape(len(product), count, columns).transpose(1, 0, 2)


def _power_of_two(limit: float) -> float:
    return 2.0 ** math.floor(math.log2(limit))


def _extrapolated(Z: Array, h: float, step: float) -> Array | None:
    """Return the starting guess for a step: the polynomial of the last, of size h, continued."""
    if step > 2 * h:
        return None
    return _mixed((1 + _NODES[:, None] * step / h) ** _POWERS @ _FIT, Z) - Z[-1]
