"""The error over a range of parameters, as a measure for sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bilinred._analysis.accuracy import RelativeError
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

# The surrogate is checked at sample points only. Between them its error can be this much larger.
_SAFETY = 5


class RangeError(RelativeError):
    """The worst error over a range. Its `norm` names the point; inf means unstable there."""


@dataclass(frozen=True)
class RangeYardstick:
    """An error measure for sweeps: the worst relative H2 error over ranges of parameters.

    It is measured at the corners and 8 more points per parameter, on a projection that holds the
    whole range. A model that is unstable at any of 100 points per parameter gets inf.

    Parameters
    ----------
    ranges : sequence of (low, high)
        One per parameter.
    nominal, scales : float or sequence of floats
        Those with which the swept system was built, as ``full.centred(nominal, scales)``.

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
        """Return the error as a function of the reduced model.

        Parameters
        ----------
        system : BilinearSystem
            The full model.

        Returns
        -------
        callable
            From a reduced `BilinearSystem` to its error.

        Raises
        ------
        InputError
            If the ranges do not fit the system.
        UnstableError
            If the system is unstable within the ranges.

        Examples
        --------
        >>> full = ParametricSystem(np.diag([-1, -2]), [-np.eye(2)], np.ones(2), np.ones(2))
        >>> other = ParametricSystem(np.diag([-1, -2]), [-np.eye(2)], np.ones(2), [1.1, 1.1])
        >>> yardstick = RangeYardstick([(0, 1)])
        >>> round(yardstick.measure(full.bilinear)(other.bilinear), 4)
        0.1
        """
        self._probes(system)  # raises now, and not once per cell, if the range is not stable
        return partial(self._worst, system)

    @single_blas_thread
    def errors(
        self, system: BilinearSystem, reduced: Sequence[BilinearSystem], points: Any
    ) -> list[list[RelativeError]]:
        """Return the relative H2 errors of several reduced models at several points.

        Parameters
        ----------
        system : BilinearSystem
            The full model.
        reduced : sequence of BilinearSystem
        points : array with one row of parameter values per point

        Returns
        -------
        list of lists of RelativeError
            One list per reduced model. An error is NaN where the system has no output.

        Raises
        ------
        InputError
            If a point is outside the ranges, or a model does not fit them.
        UnstableError
            If the system is unstable within the ranges.

        Examples
        --------
        >>> full = ParametricSystem(np.diag([-1, -2]), [-np.eye(2)], np.ones(2), np.ones(2))
        >>> other = ParametricSystem(np.diag([-1, -2]), [-np.eye(2)], np.ones(2), [1.1, 1.1])
        >>> yardstick = RangeYardstick([(0, 1)])
        >>> np.round(yardstick.errors(full.bilinear, [other.bilinear], [[0.0], [1.0]]), 4)
        array([[0.1, 0.1]])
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
            [RelativeError(e, *_norm_and_accuracy(p)) for e, p in zip(row, points, strict=True)]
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
        return RangeError(worst.error, *_norm_and_accuracy(self._box.point(np.array(worst.place))))


def _norm_and_accuracy(p: Array) -> tuple[str, float]:
    return f"H2 norm at p = {point_text(p)}", _SAFETY * TOLERANCES[0]
