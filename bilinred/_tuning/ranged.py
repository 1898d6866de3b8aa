"""The error over a range of parameters, as a measure for sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bilinred._analysis.norms import RelativeError
from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, real_matrix
from bilinred._base.system import BilinearSystem, require_same_ports
from bilinred._base.threads import single_blas_thread
from bilinred._linalg.pencil import standard_form
from bilinred._reduction.parametric.affine import checked_frame, uncentred
from bilinred._reduction.parametric.probes import TOLERANCES, Probes, probes_of
from bilinred._reduction.parametric.ranges import Box, point_text
from bilinred._reduction.parametric.system import ParametricSystem
from bilinred._tuning.measures import Measure

# The samples that vouch for a surrogate can understate its error by about this factor.
_SAFETY = 5


class RangeError(RelativeError):
    """The worst error over a range. Its `norm` names the point; inf means unstable there."""


@dataclass(frozen=True)
class RangeYardstick:
    """The worst relative H2 error over the `ranges`, for ``full.centred(nominal, scales)``.

    It is measured at the corners and 8 more points per parameter, on a projection that holds the
    whole range. A model that is unstable at any of 100 points per parameter gets inf.

    Examples
    --------
    >>> from bilinred import Setting, sweep
    >>> full = ParametricSystem(np.diag([-1, -2, -3]), [-np.eye(3)], np.ones(3), np.ones(3))
    >>> yardstick = RangeYardstick([(1, 100)], nominal=10)
    >>> [cell] = sweep(full.centred(10), [Setting("tbirka", 2, terms=2)], yardstick)
    >>> cell.error < 0.01
    True
    """

    ranges: Any
    nominal: Any = 0.0
    scales: Any = 1.0

    def measure(self, system: BilinearSystem) -> Measure:
        """Return the error as a function of the reduced model."""
        self._probes(system)  # raises now, and not once per cell, if the range is not stable
        return partial(self._worst, system)

    @single_blas_thread
    def errors(
        self, system: BilinearSystem, reduced: Sequence[BilinearSystem], points: Any
    ) -> list[list[RelativeError]]:
        """Return per reduced model its error at each of the `points`, which are values of p.

        It is NaN where the system has no output.
        """
        probes, points = self._probes(system), np.atleast_2d(real_matrix("points", points))
        low, high = np.transpose(probes.surrogate.box.ranges)
        if points.shape[1] != len(low) or ((points < low) | (points > high)).any():
            raise InputError(
                "points must hold one row of parameter values each, within the ranges."
            )
        models = [self._original(require_same_ports(system, "reduced", one)) for one in reduced]
        columns = [probes.errors_at(p, models) for p in points]
        return [
            [RelativeError(e, *_described(p)) for e, p in zip(row, points, strict=True)]
            for row in zip(*columns, strict=True)
        ]

    def __str__(self) -> str:
        return "worst relative H2 error over the range"

    @property
    def _box(self) -> Box:
        return Box.checked(self.ranges, max(1, real_matrix("ranges", self.ranges).size // 2))

    def _original(self, system: BilinearSystem) -> BilinearSystem:
        return uncentred(system, *checked_frame(self.nominal, self.scales, len(self._box.ranges)))

    def _probes(self, system: BilinearSystem) -> Probes:
        ParametricSystem.from_bilinear(system, len(self._box.ranges))  # which checks the inputs
        return probes_of(self._original(system), self._box, 0)

    @single_blas_thread
    def _worst(self, system: BilinearSystem, reduced: BilinearSystem) -> RangeError:
        plain = standard_form(require_same_ports(system, "reduced", reduced))
        worst = self._probes(system).worst(self._original(plain))
        return RangeError(worst.error, *_described(self._box.point(np.array(worst.place))))


def _described(p: Array) -> tuple[str, float]:
    return f"H2 norm at p = {point_text(p)}", _SAFETY * TOLERANCES[0]
