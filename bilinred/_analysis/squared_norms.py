"""Squared H2 norms and distances on the surrogate that resolves them best, with their errors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bilinred._analysis.accuracy import root_with_accuracy
from bilinred._analysis.gramians import Gramians
from bilinred._analysis.radius import (
    has_norm,
    series_converges,
    warn_if_undecided,
)
from bilinred._analysis.surrogates import (
    ACCURATE,
    NOISE,
    ROUGH,
    Surrogate,
    accurate_surrogate,
    closest,
    exact_surrogate,
    refinements,
)
from bilinred._base import routes
from bilinred._base.cache import keep, per_model
from bilinred._base.errors import NumericalError
from bilinred._base.system import BilinearSystem
from bilinred._linalg.series import TOLERANCE
from bilinred._linalg.structure import series_length
from bilinred._linalg.sylvester import Sylvester

_NORMS_KEPT = 1000
# Of a squared norm: with more than this lost to rounding, errors of 1e-5 cannot be measured.
_CANCELLED = 1e-10
# A surrogate's modal form serves if it resolves errors at most this many times less finely.
_MODAL_LOSS = 2.0
# An inner product is taken to be off by this many times GMRES's residual. Up to twice is usual.
_AMPLIFIED = 100.0


@dataclass(frozen=True)
class SquaredNorm:
    """A `value` over γ², from a `surrogate` at this `distance`, with its `rounding` error.

    It is that of the `model`, the surrogate's Schur or modal form. `terms` is set if no later ones
    add to it.
    """

    surrogate: Surrogate
    distance: float
    model: BilinearSystem
    value: float = math.inf
    rounding: float = 0.0
    terms: int | None = None

    @property
    def resolution(self) -> float:
        """The least relative error that can be measured against it."""
        known = 0 < self.value < math.inf
        return self.distance + math.sqrt(self.rounding / self.value) if known else math.inf


@per_model
def _known_norms(_: BilinearSystem) -> dict[Any, SquaredNorm]:
    return {}


def squared_norm(
    system: BilinearSystem, terms: int | None, gamma: float, wanted: float
) -> SquaredNorm:
    """Return that of a stable system, from a surrogate within `wanted` if there is one."""
    wanted = NOISE if routes.is_solved_whole(system.n) else wanted  # it then has only one level
    kept, key = _known_norms(system), (terms, gamma, wanted)
    if (found := kept.get(key)) is None:
        found = keep(kept, key, _compute_squared_norm(system, terms, gamma, wanted), _NORMS_KEPT)
    warn_if_undecided(system, terms, gamma)
    return found


def _compute_squared_norm(
    system: BilinearSystem, terms: int | None, gamma: float, wanted: float
) -> SquaredNorm:
    length = series_length(system)
    if length is not None:
        terms = min(terms or length, length)
    if terms is None:
        surrogate, distance = accurate_surrogate(system, None, gamma, ROUGH)
        if not series_converges(surrogate, gamma):
            return SquaredNorm(surrogate, distance, surrogate.model)
    levels = list(refinements(system, lambda level: level.distance(terms, gamma), wanted))
    found = _squared_norm_of(*closest(levels), terms, gamma, wanted)
    if found.rounding <= _CANCELLED * found.value:
        return found
    # Rounding depends on the basis. A projection can lose digits that the whole model keeps, as
    # where it mixes states of very different sizes, and far from normal it is the other way round.
    if found.surrogate.subspace is None:
        others = [pair for pair in levels if pair[0].subspace is not None]
    elif routes.can_be_solved_whole(system):
        others = [(whole := exact_surrogate(system), whole.distance(terms, gamma))]
    else:
        others = []
    if others and (other := closest(others))[1] < ROUGH:
        second = _squared_norm_of(*other, terms, gamma, wanted)
        return min(found, second, key=lambda one: one.resolution)
    return found


def _squared_norm_of(
    surrogate: Surrogate, distance: float, terms: int | None, gamma: float, wanted: float
) -> SquaredNorm:
    """Take the modal form, whose equations are solved entry by entry, unless it costs digits."""
    if terms is None and not has_norm(surrogate, gamma):
        raise NumericalError(f"γ = {gamma:g} is too close to γ* for the norm to be computed.")

    def of(gramians: Gramians, distance: float, allowed: float = _CANCELLED) -> SquaredNorm:
        if terms is None:
            P, count, accuracy = gramians.whole(gamma, allowed)
        else:
            P, count, accuracy = gramians.total(terms, gamma), terms, 0.0
        if not np.isfinite(P).all():
            return SquaredNorm(surrogate, distance, gramians.model)
        value = gramians.trace(P)
        rounding = gramians.rounding(P) + gramians.solve_rounding(P) + accuracy * abs(value)
        if value < -100 * rounding:
            raise NumericalError(
                "Rounding swamps this model's Gramian: its norm came out imaginary."
            )
        model = gramians.model if count else gramians.in_units_of(P)
        return SquaredNorm(surrogate, distance, model, value, max(rounding, -value), count)

    if surrogate.quick_gramians is surrogate.gramians or surrogate.quick_error > wanted / 10:
        return of(surrogate.gramians, distance)
    allowed = min(wanted**2, _CANCELLED)
    modal = of(surrogate.quick_gramians, distance + surrogate.quick_error, allowed)
    if modal.rounding <= allowed * modal.value < math.inf:
        return modal
    schur = of(surrogate.gramians, distance)
    return modal if modal.resolution < _MODAL_LOSS * schur.resolution else schur


def relative_distance(full: SquaredNorm, own: SquaredNorm, gamma: float) -> tuple[float, float]:
    """Return the relative distance of the two models, and its error from rounding."""
    # Where either series has ended, so has that of the products.
    terms = min(filter(None, (full.terms, own.terms)), default=None)
    equation = Sylvester(full.model, own.model, gamma)
    # Digits far beyond those that the surrogate shares with the system would be wasted.
    unsolved = min(full.distance, ACCURATE) ** 2
    product = equation.inner_product(terms, max(unsolved / _AMPLIFIED, TOLERANCE))
    by_gmres = equation.relative_error + (0.0 if terms else unsolved)
    rounding = full.rounding + own.rounding + 2 * abs(product) * by_gmres
    return root_with_accuracy(1 + (own.value - 2 * product) / full.value, rounding / full.value)
