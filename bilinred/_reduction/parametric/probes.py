"""The error of a reduced model over the range, measured on a surrogate at sampled parameters.

A probe is the surrogate at one sample. A place is a point in the unit cube, as in `Box`.
"""

import math
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bilinred._base.cache import keep, per_model
from bilinred._base.matrices import Array
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import is_stable, mirrored
from bilinred._linalg.schur import SchurForm, triangularize
from bilinred._linalg.sylvester import Sylvester
from bilinred._reduction.parametric.affine import fixed_at
from bilinred._reduction.parametric.ranges import Box
from bilinred._reduction.parametric.surrogate import RangeSurrogate, require_stable_at

# The relative accuracy of the surrogates. The second is built only if the first proves too coarse.
TOLERANCES = (1e-5, 1e-7)
# Samples per parameter, besides the corners: to rank models, to find the worst error of the best,
# and to check stability, which needs only the reduced poles.
_RANKING, _EXAMINING, _STABILITY = 8, 32, 100
# Below this share of its largest value the norm is rounding, and no relative error exists.
_ZERO_NORM = 1e-7
# Steps of the compass search that climbs from the worst sample, as shares of each range.
_CLIMBING_STEPS = (0.1, 0.05, 0.025, 0.0125)
_RANGES_KEPT = 3


class Worst(NamedTuple):
    """The largest error, which is inf if the model is `unstable` at some share of the places."""

    error: float
    unstable: float
    place: tuple[float, ...]


class Probe:
    """The surrogate at one place, in Schur form."""

    def __init__(self, surrogate: RangeSurrogate, place: Array) -> None:
        self.place, self.p = tuple(place.tolist()), surrogate.box.point(place)
        form = surrogate.form_at(self.p)
        if not is_stable(form.model):  # which may be the projection's fault alone
            require_stable_at(surrogate.full_at(self.p), self.p)
        self.form = SchurForm(mirrored(form.model), form.right, form.left)
        self.square = Sylvester(self.form.model, self.form.model).inner_product(1)

    def error(self, reduced: BilinearSystem) -> float:
        """Return the relative H2 error of a parametric model here."""
        small = triangularize(fixed_at(reduced, self.p), symmetric=False).model
        if not is_stable(small):
            return math.inf
        own, mixed = (Sylvester(one, small).inner_product(1) for one in (small, self.form.model))
        return math.sqrt(abs(1 + (own - 2 * mixed) / self.square))

    def cross_gramians(self, other: SchurForm) -> tuple[Array, Array]:
        """Return the primal and dual cross Gramians with a linear model, over this probe's norm."""
        form, norm = self.form, math.sqrt(self.square)
        equation = Sylvester(form.model, mirrored(other.model))
        X, Y = equation.first(), equation.first(dual=True)
        return form.right @ X @ other.right.T / norm, form.left @ Y @ other.left.T / norm

    @cached_property
    def gramians(self) -> tuple[Array, Array]:
        return self.cross_gramians(self.form)


class Probes:
    """A surrogate, with the `ranking` probes by which reduced models are compared."""

    def __init__(self, surrogate: RangeSurrogate) -> None:
        self.surrogate, box = surrogate, surrogate.box
        probes = [Probe(surrogate, place) for place in _places(box, _RANKING)]
        self._floor = _ZERO_NORM**2 * max(probe.square for probe in probes)
        self.ranking = [probe for probe in probes if probe.square > self._floor]
        self.stability_places = _places(box, _STABILITY)

    def worst(self, reduced: BilinearSystem, rival: float = math.inf) -> Worst:
        """Return the worst of the ranking probes."""
        errors = [probe.error(reduced) for probe in self.ranking]
        return self.judge(reduced, self.ranking, errors, rival)

    def judge(
        self, reduced: BilinearSystem, probes: Sequence[Probe], errors: list[float], rival: float
    ) -> Worst:
        """Return the worst error. A model that beats `rival` must be stable between probes too."""
        index = int(np.argmax(errors))
        found = Worst(errors[index], errors.count(math.inf) / len(errors), probes[index].place)
        if found.error >= rival:
            return found
        box = self.surrogate.box
        points = np.array([box.point(place) for place in self.stability_places])
        matrices = reduced.A + np.tensordot(points, reduced.N[: points.shape[1]], 1)
        growth = np.linalg.eigvals(matrices).real.max(axis=1)
        if growth.max() < 0:
            return found
        place = tuple(self.stability_places[growth.argmax()].tolist())
        return Worst(math.inf, float(np.mean(growth >= 0)), place)

    def errors_at(self, p: Array, models: Sequence[BilinearSystem]) -> list[float]:
        """Return each model's error at these parameter values; NaN if there is no output."""
        probe = Probe(self.surrogate, self.surrogate.box.place(p))
        return [probe.error(one) if probe.square > self._floor else math.nan for one in models]

    def examine(self, reduced: BilinearSystem) -> Worst:
        """Search the range for the largest error: at more places, then uphill from the worst."""
        box, found = self.surrogate.box, self.worst(reduced)
        count = len(box.ranges)
        if found.unstable:
            return found
        found = self._worse(reduced, found, box.scattered(_EXAMINING * count, _RANKING * count))
        for step in _CLIMBING_STEPS:
            around = (found.place + step * np.vstack([np.eye(count), -np.eye(count)])).clip(0, 1)
            found = self._worse(reduced, found, around)
        return found

    def _worse(self, reduced: BilinearSystem, found: Worst, places: Array) -> Worst:
        for place in places:
            report("Looking for the worst error")
            probe = Probe(self.surrogate, place)
            if probe.square > self._floor and (error := probe.error(reduced)) > found.error:
                found = Worst(error, float(error == math.inf) / len(places), probe.place)
        return found


def probes_of(system: BilinearSystem, box: Box, level: int) -> Probes:
    """Return the probes of the surrogate with ``TOLERANCES[level]``, cached with the model."""
    lock, kept = _kept(system)
    with lock:
        levels = keep(kept, box, kept.get(box, []), _RANGES_KEPT)
        while len(levels) <= level:
            coarser = levels[-1].surrogate if levels else RangeSurrogate.empty(system, box)
            levels.append(Probes(coarser.grown(TOLERANCES[len(levels)])))
        return levels[level]


@per_model
def _kept(system: BilinearSystem) -> tuple[threading.Lock, dict[Box, list[Probes]]]:
    return threading.Lock(), {}


def _places(box: Box, per_parameter: int) -> Array:
    scattered = box.scattered(per_parameter * len(box.ranges))
    return np.unique(np.vstack([box.corners(), scattered]), axis=0)
