"""Anderson acceleration (1965) of the IRKA map, in the form of Walker and Ni (2011).

It extrapolates from the last few steps, which also damps cycles.
"""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bilinred._base.errors import NumericalError
from bilinred._base.matrices import TINY, Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.modal import is_stable, mirrored, modal_form
from bilinred._linalg.pencil import apply_mass
from bilinred._linalg.projection import Projection
from bilinred._reduction.irka.step import Iterate

_MEMORY = 10
# A defect that takes more steps than this to correct is no small one.
_MOST_CORRECTIONS = 20
# Further from a fixed point than this pole change, plain steps do better unless they cycle.
_NEAR = 0.3
# Within the first pole change the error is settled. Within the second the poles drift no more, and
# any fixed point nearby is as good as another.
ARRIVED, _AT_REST = 1e-3, 1e-4
# The longest move beyond the plain step, and the furthest that coordinates are trusted.
_LONGEST_MOVE = 0.5
_TRUSTED_RADIUS = 1.5
# A sound leap along a curved valley lengthens the next step. It may be this many times the longest
# of the last few (Grippo, Lampariello and Lucidi, 1986).
_TOLERATED = 2.0
# The iteration cycles if its least pole change in four steps exceeds this times that before.
_CYCLING = 0.8
# No state's unit in B or C is less than this share of the largest.
_LEAST_UNIT = 1e-3
# Differences of residuals that are dependent to this share are left out of the least squares.
_DEPENDENT = 1e-7


class _Coordinates:
    """Coordinates for the reduced models near one of them, in units of relative change.

    A model's basis V is normalised by ``W0' E V = I`` for the centre's W0. That makes its
    matrices a smooth function of the model, whatever the basis of the full system's states.
    """

    def __init__(self, centre: Iterate, gamma: float) -> None:
        model = self.centre = centre.model
        self._left = apply_mass(centre.system, centre.projection.left, transpose=True).T
        rates = np.sqrt(abs(centre.poles))
        excited, seen = np.linalg.norm(model.B, axis=1), np.linalg.norm(model.C, axis=0)
        excited, seen = (size + _LEAST_UNIT * size.max() + TINY for size in (excited, seen))
        between = np.outer(rates, rates)
        couplings = np.sqrt(between) / gamma + sum(abs(N) for N in model.N)
        self._units = [between, excited[:, None], seen, *[couplings] * model.m]
        self.origin = self._flat(model.A, model.B, model.C, *model.N)

    def point(self, projection: Projection) -> Array:
        model = projection.model
        T = self._left.dot(projection.right)
        inverse = np.linalg.inv(T)
        A, *N = (T.dot(M).dot(inverse) for M in (model.A, *model.N))
        return self._flat(A, T.dot(model.B), model.C.dot(inverse), *N)

    def model(self, point: Array) -> BilinearSystem:
        centre, matrices = self.centre, []
        for like, unit in zip((centre.A, centre.B, centre.C, *centre.N), self._units, strict=True):
            matrices.append(point[: like.size].reshape(like.shape) * unit)
            point = point[like.size :]
        A, B, C, *N = matrices
        return modal_form(assemble(A, N, B, C, None, centre.D)).model

    def _flat(self, *matrices: Array) -> Array:
        pairs = zip(matrices, self._units, strict=True)
        return np.concatenate([(matrix / unit).ravel() for matrix, unit in pairs])


class _Leap(NamedTuple):
    """An extrapolation on trial: the plain step's `model` and `point`, which it went `beyond`."""

    model: BilinearSystem
    point: Array
    beyond: float


class Anderson:
    """Proposes the model that the next step starts from.

    Each extrapolation is on trial. If the step from it is unstable or much longer than any recent
    one, the plain step is taken after all, and later ones stay closer to the plain steps.
    Where there is no norm to `seek_minimum` of, any fixed point will do.
    """

    def __init__(self, gamma: float, seek_minimum: bool) -> None:
        self._gamma, self._seek_minimum = gamma, seek_minimum
        self.forget()

    def forget(self) -> None:
        """Start afresh, because the map has changed."""
        self._coordinates: _Coordinates | None = None
        self._points: list[Array] = []
        self._residuals: list[Array] = []
        self._changes: list[float] = []
        self._lengths: deque[float] = deque(maxlen=_MEMORY)
        self._leap: _Leap | None = None
        self._reach = _LONGEST_MOVE

    def propose(self, iterate: Iterate) -> BilinearSystem:
        """Return the successor of the last proposal, given where one step took that."""
        leap, self._leap, target = self._leap, None, self._point(iterate)
        if leap is not None:
            longest = _TOLERATED * max(self._lengths)
            if target is None or not np.linalg.norm(target - self._points[-1]) < longest:
                self._points, self._residuals = [self._points[-2], leap.point], self._residuals[-1:]
                self._reach = leap.beyond / 4
                return leap.model
            self._reach = min(max(self._reach, 2 * leap.beyond), _LONGEST_MOVE)
        self._changes = recent = [*self._changes[-5:], iterate.change]
        is_cycling = len(recent) == 6 and min(recent[2:]) > _CYCLING * min(recent[:2])
        if not iterate.is_stable or (iterate.change > _NEAR and not is_cycling):
            self._coordinates = None
            return mirrored(iterate.model)
        if target is not None and (proposal := self._extrapolate(iterate, target)) is not None:
            return proposal
        self._coordinates, self._leap = _Coordinates(iterate, self._gamma), None
        self._points, self._residuals = [self._coordinates.origin], []
        return iterate.model

    def corrected(
        self, full: Projection, step: Callable[[BilinearSystem], Iterate], share: float
    ) -> BilinearSystem | None:
        """Return the fixed point of a surrogate's `step` plus its defect, or None if none is found.

        This is defect correction (Stetter, 1978). The `full` step from the last proposal, with V in
        the surrogate's states, shows how the two maps differ there and nearby. A constant changes
        no secant, so the old ones still serve. The residual is cut to this `share` of the first.
        """
        coordinates, points, residuals = self._coordinates, self._points, self._residuals
        if coordinates is None or coordinates.centre.n != full.model.n:
            return None
        with suppress(np.linalg.LinAlgError, NumericalError):
            first, known = coordinates.point(full) - points[-1], len(residuals)
            for _ in range(_MOST_CORRECTIONS):
                iterate = step(coordinates.model(points[-1]))
                if iterate.model.n != full.model.n:
                    break
                residuals.append(coordinates.point(iterate.projection) - points[-1])
                shifted = np.array(residuals) + (first - residuals[known])
                points.append(points[-1] + _secant_move(np.array(points), shifted))
                if np.linalg.norm(shifted[-1]) < share * np.linalg.norm(first):
                    return mirrored(coordinates.model(points[-1]))
        return None

    def _point(self, iterate: Iterate) -> Array | None:
        """Return the iterate's coordinates, unless it is unstable or has none."""
        coordinates = self._coordinates
        if coordinates is not None and coordinates.centre.n == iterate.model.n:
            with suppress(np.linalg.LinAlgError):
                return coordinates.point(iterate.projection) if iterate.is_stable else None
        return None

    def _extrapolate(self, iterate: Iterate, target: Array) -> BilinearSystem | None:
        coordinates, point = self._coordinates, self._points[-1]
        assert coordinates is not None
        # Poles can rest while B, C and N still travel far, and only plain steps keep that pace.
        breaks_cycle = iterate.change > _NEAR and not self._residuals
        if not (breaks_cycle or abs(target - coordinates.origin).max() < _TRUSTED_RADIUS):
            return None
        self._residuals.append(residual := target - point)
        self._lengths.append(float(np.linalg.norm(residual)))
        # Half steps break a cycle until there is a history to extrapolate from.
        move = residual * (0.5 if iterate.change > _NEAR else 1)
        if len(self._points) > 1:
            move = _secant_move(np.array(self._points), np.array(self._residuals))
            if self._seek_minimum and iterate.change > _AT_REST and move @ residual < 0:
                # Extrapolation would climb to a saddle point, from which the iteration departs.
                move = residual - move
            wanted = float(abs(move - residual).max())
            beyond = min(wanted, max(self._reach, abs(residual).max()))
            move = residual + (move - residual) * (beyond / (wanted + TINY))
            self._leap = _Leap(iterate.model, target, beyond)
        proposal = coordinates.model(point + move)
        if not is_stable(proposal):
            return None
        self._points = [*self._points[-_MEMORY:], point + move]
        self._residuals = self._residuals[-_MEMORY:]
        return proposal


def _secant_move(points: Array, residuals: Array) -> Array:
    """Return the move from the last point to where the mixed residuals are least."""
    dX, dF = points[1:] - points[:-1], residuals[1:] - residuals[:-1]
    lengths = np.sqrt(np.vecdot(dF, dF)) + TINY
    weights = np.linalg.lstsq(dF.T / lengths, residuals[-1], rcond=_DEPENDENT)[0] / lengths
    return residuals[-1] - weights @ (dX + dF)
