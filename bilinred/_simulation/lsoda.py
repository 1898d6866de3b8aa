"""Small systems and the original nonlinear equations, integrated by SciPy's LSODA."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from bilinred._base.errors import StalledError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.pencil import standard_form
from bilinred.models._carleman import CarlemanSystem

_TOLERANCE = 1e-9
# Before SciPy 1.17, LSODA keeps its state in globals.
_one_at_a_time = threading.RLock()
# Its status is read below. A filter set around each call would not be safe on threads.
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)


class Lsoda:
    """Advances ``x' = slope(x, u)``, ``y = C x``; without a Jacobian it must be tridiagonal."""

    def __init__(
        self,
        slope: Callable[[Array, Array], Array],
        jacobian: Callable[[Array], Array] | None,
        C: Array,
        scale: float,
    ) -> None:
        self._slope, self._jacobian, self._C, self._scale = slope, jacobian, C, scale
        self._x = np.zeros(C.shape[1])
        self.largest = 0.0

    @classmethod
    def for_system(cls, system: BilinearSystem, scale: float, states: bool = False) -> "Lsoda":
        plain = standard_form(system)
        A, N = plain.A, np.array(plain.N)
        # One product with (x, 1) gives A x and every N_k x + b_k.
        stacked = np.vstack(
            [np.column_stack([M, b]) for M, b in zip([A, *N], [0 * A[0], *plain.B.T], strict=True)]
        )
        extended, weights = np.ones(plain.n + 1), np.ones(plain.m + 1)

        def slope(x: Array, u: Array) -> Array:
            extended[:-1], weights[1:] = x, u
            return weights.dot(stacked.dot(extended).reshape(len(weights), -1))

        C = np.eye(plain.n) if states else plain.C
        return cls(slope, lambda u: A + np.tensordot(u, N, 1), C, scale)

    @classmethod
    def for_original(cls, system: CarlemanSystem, scale: float) -> "Lsoda":
        equation = system.original
        return cls(lambda v, u: equation.slope(v, u[0]), None, system.C[:, : equation.nodes], scale)

    def advance(
        self,
        u: Callable[[float], Array],
        begin: float,
        end: float,
        times: Array,
        marks: Array,
        watch: Callable[[float, float], None],
    ) -> Array:
        """Integrate over a stretch where u is continuous; return (times, outputs, 1)."""
        calls, jacobian = 0, self._jacobian
        allowed = base = 50_000.0 + 1000 * len(marks)

        # Time counts from the stretch's beginning, which keeps short first steps representable.
        def slope(x: Array, elapsed: float) -> Array:
            nonlocal calls, allowed
            calls += 1
            if not calls % 32:
                watch(begin + elapsed, float(abs(x).max()))
            if calls > allowed:
                # Oscillation is the one honest reason for so many steps; the other is rounding.
                speeds = (
                    [1e5 / (end - begin)]
                    if jacobian is None
                    else np.linalg.eigvals(jacobian(u(begin + elapsed))).imag
                )
                allowed = base + 200 * max(speeds) * (end - begin)
                if calls > allowed:
                    raise StalledError(begin + elapsed)
            return self._slope(x, u(begin + elapsed))

        stops = np.r_[marks[(marks > begin) & (marks < end)], end] - begin
        grid = np.union1d(np.r_[0.0, stops], times - begin)
        # LSODA refuses to start towards a time that it cannot tell from the last.
        grid = grid[np.r_[np.diff(grid) > 1e-13 * (end - begin), True]]
        stops = np.unique(grid[np.searchsorted(grid, stops)])
        grid[0] = 0.0
        options: dict[str, Any] = {"ml": 1, "mu": 1}
        if jacobian is not None:
            options = {"Dfun": lambda x, elapsed: jacobian(u(begin + elapsed))}
        with _one_at_a_time:
            states, info = odeint(
                slope,
                self._x,
                grid,
                tcrit=stops[stops > 0],
                rtol=_TOLERANCE,
                atol=_TOLERANCE * self._scale,
                mxstep=10**7,
                full_output=True,
                **options,
            )
        sizes = abs(states).max(axis=1)
        if "successful" not in info["message"] or not np.isfinite(sizes).all():
            reached = begin + info["tcur"][np.argmin(info["tcur"] >= grid[1:] * (1 - 1e-9))]
            raise StalledError(reached)
        self._x, self.largest = states[-1], max(self.largest, float(sizes.max()))
        watch(begin + grid[sizes.argmax()], self.largest)
        return (states[np.searchsorted(grid, times - begin)] @ self._C.T)[:, :, None]
