"""Integration of small systems, and of the original nonlinear equations, by SciPy's LSODA.

References
----------
L. Petzold, "Automatic selection of methods for solving stiff and nonstiff systems of ordinary
differential equations", SIAM J. Sci. Stat. Comput. 4(1), 136-148, 1983.
"""

import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint
from scipy.linalg.blas import dgemv

from bilinred._base.errors import StalledError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._equations.system import CarlemanSystem
from bilinred._linalg.pencil import standard_form
from bilinred._simulation.sizes import ErrorUnits, Sizes
from bilinred._simulation.survey import Interval

# LSODA controls only its local error, so this gives about 1e-7 over a whole response.
_TOLERANCE = 1e-9
# LSODA refuses to start towards a time that is closer to the last than this share of the interval.
_RESOLUTION = 1e-13
# LSODA starts with Adams' method and a step of up to 3e-5 of the interval, which it gives up
# after shortening it a millionfold. Above this ‖J‖ times the interval, the first step is 1 / ‖J‖.
_STIFF_START = 1e6
# Evaluations allowed per interval, per mark of the input and per radian of the fastest
# oscillation. A run that needs more is following rounding errors.
_CALLS, _CALLS_PER_MARK, _CALLS_PER_RADIAN = 50_000, 1000, 200
# What a nonlinear equation is allowed, since its poles are not known.
_NONLINEAR_RADIANS = 1e5
# Steps that aimed below this share of an equilibrium would follow its rounding errors.
_OFFSET_ROUNDING = 1e-14

# Before SciPy 1.17, LSODA keeps its state in globals.
_one_at_a_time = threading.RLock()


class Lsoda:
    """Integrates ``x' = slope(x, u)`` from zero, and gives `outputs` the states as rows.

    Each state's error is measured by its entry of `units`. A Jacobian that is not given is taken
    by differences, in three diagonals if `is_tridiagonal`.
    """

    def __init__(
        self,
        slope: Callable[[Array, Array], Array],
        jacobian: Callable[[Array], Array] | None,
        outputs: Callable[[Array], Array],
        units: Array,
        is_tridiagonal: bool = False,
    ) -> None:
        self._slope, self._jacobian, self._outputs, self._units = slope, jacobian, outputs, units
        self._x, self._is_tridiagonal = np.zeros(len(units)), is_tridiagonal
        self.peaks = np.zeros(len(units))

    @classmethod
    def for_system(cls, system: BilinearSystem, sizes: Sizes, states: bool = False) -> "Lsoda":
        plain = standard_form(system)
        n = plain.n
        # One product with (1, u) gives both A + sum_k u_k N_k, in BLAS's order, and B u.
        parts = zip([plain.A, *plain.N], [np.zeros(n), *plain.B.T], strict=True)
        stacked = np.array([np.append(M.T, b) for M, b in parts])
        weights, both, held = np.ones(plain.m + 1), np.empty(n * n + n), None
        matrix, load = both[: n * n].reshape(n, n).T, both[n * n :]

        def slope(x: Array, u: Array) -> Array:
            nonlocal held
            if u is not held:  # `advance` passes one object for as long as the time stands
                weights[1:] = held = u
                weights.dot(stacked, both)
            return dgemv(1.0, matrix, x, 1.0, load)

        def jacobian(u: Array) -> Array:
            return np.dot([1.0, *u], stacked)[: n * n].reshape(n, n).T.copy()

        C = np.eye(n) if states else plain.C
        return cls(slope, jacobian, lambda x: x @ C.T, ErrorUnits(sizes).states)

    @classmethod
    def for_original(cls, system: CarlemanSystem, sizes: Sizes) -> "Lsoda":
        equation = system.original
        least = _OFFSET_ROUNDING * equation.offset / _TOLERANCE
        units = np.maximum(ErrorUnits(sizes).states[: equation.nodes], least)
        outputs = partial(equation.outputs, C=system.C)
        return cls(equation.slope, None, outputs, units, equation.is_tridiagonal)

    def advance(self, interval: Interval) -> Array:
        """Integrate over the interval; return (times, outputs, 1)."""
        u, begin, end, times, marks, watch = interval
        calls, jacobian, length = 0, self._jacobian, end - begin
        allowed = base = _CALLS + _CALLS_PER_MARK * len(marks)
        now, inputs = 0.0, u(begin)

        # Time counts from the interval's beginning, which keeps short first steps representable.
        def slope(x: Array, elapsed: float) -> Array:
            nonlocal calls, allowed, now, inputs
            if elapsed != now:  # a step's corrector iterates at one time
                now, inputs = elapsed, u(begin + elapsed)
            calls += 1
            if not calls % 32:
                watch(begin + elapsed, float(abs(x).max()))
            if calls > allowed:
                radians = _NONLINEAR_RADIANS
                if jacobian is not None:
                    radians = length * np.linalg.eigvals(jacobian(inputs)).imag.max()
                allowed = base + int(_CALLS_PER_RADIAN * radians)
                if calls > allowed:
                    raise StalledError(begin + elapsed)
            return self._slope(x, inputs)

        # Each stop shortens a step, and every second mark is enough to miss no pulse.
        stops = np.r_[marks[::2], end] - begin
        grid = np.union1d(np.r_[0.0, stops], times - begin)
        grid = grid[np.r_[np.diff(grid) > _RESOLUTION * length, True]]
        stops = np.unique(grid[np.searchsorted(grid, stops)])
        rows = np.searchsorted(grid, times - begin)
        grid[0] = 0.0  # it may have been a time within rounding of the beginning
        options: dict[str, Any] = {"ml": 1, "mu": 1} if self._is_tridiagonal else {}
        if jacobian is not None:
            options = {"Dfun": lambda x, elapsed: jacobian(u(begin + elapsed))}
            if (rate := np.linalg.norm(jacobian(u(begin)), np.inf)) * length > _STIFF_START:
                options["h0"] = 1 / rate
        # A failure becomes a StalledError below, so odeint's warning of it is muted, for calls from
        # this module alone. `catch_warnings` would not be safe on threads.
        warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)
        with _one_at_a_time:
            states, info = odeint(
                slope,
                self._x,
                grid,
                tcrit=stops[stops > 0],
                rtol=_TOLERANCE,
                atol=_TOLERANCE * self._units,
                mxstep=10**7,
                full_output=True,
                **options,
            )
        sizes = abs(states).max(axis=1)
        if "successful" not in info["message"] or not np.isfinite(sizes).all():
            first_missed = np.argmin(info["tcur"] >= grid[1:] * (1 - _TOLERANCE))
            raise StalledError(begin + info["tcur"][first_missed])
        self._x, self.peaks = states[-1], np.maximum(self.peaks, abs(states).max(axis=0))
        watch(begin + grid[sizes.argmax()], self.peaks.max())
        return self._outputs(states[rows])[:, :, None]
