"""Surrogates: small dense models that stand for a large one, each checked against it.

They are nested projections, and last the whole model in Schur form if that is within reach.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bilinred._analysis.convergence import Convergence
from bilinred._analysis.enrichment import Space, original_test_basis
from bilinred._analysis.gramians import Gramians
from bilinred._analysis.samples import Comparison, Samples
from bilinred._base import routes
from bilinred._base.cache import per_model
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import is_stable, mirrored, modal_form, quickest_form
from bilinred._linalg.projection import Projection, project
from bilinred._linalg.schur import SchurForm, poles_of, triangularize
from bilinred._linalg.structure import depth, series_length
from bilinred._linalg.subspace import Subspace
from bilinred._linalg.sylvester import Sylvester, supports, with_factored_couplings

# Distances come from squared norms, whose rounding errors hide anything smaller.
NOISE = 1e-7
# Close enough for most errors; a small one asks for more.
ACCURATE = 3e-4
# A surrogate further off than this is good for nothing, so its distance need not be weighed.
ROUGH = 0.1
# So many terms are sampled beyond those that reach new states.
_SAMPLED_TERMS = 30
# A few samples can understate a distance.
_SAFETY = 3.0
# Below this damping ratio a peak can lie between the samples. A smaller one than the second is
# a mirrored pole's, and says nothing of the model.
_RESONANT, _LEAST_DAMPING = 0.2, 1e-8
# The accuracy of a projection's own ρ, which only tells whether its series converges.
_PROJECTED_RADIUS = 1e-5
# A level with less than this times the states of the one before has stopped growing.
_SATURATED = 1.1


@dataclass(eq=False)
class Surrogate:
    """The projection of `system` on a subspace in Schur `form`, or without one all of it.

    One of the model's nested levels also has its Krylov `space`, and the `coarser` level.
    """

    system: BilinearSystem
    form: SchurForm
    subspace: Subspace | None = None
    space: Space | None = None
    coarser: "Surrogate | None" = None
    _comparisons: dict[Samples, Comparison] = field(default_factory=dict)

    @cached_property
    def model(self) -> BilinearSystem:
        """The dense model, with any unstable poles that the projection gave it mirrored."""
        return mirrored(self.form.model)

    @cached_property
    def quick_form(self) -> SchurForm:
        """The quickest form, for work that can spare four digits."""
        if self.subspace is None:
            return self.form
        form, couplings = quickest_form(self.form), supports(self.system).values()
        is_local = any(min(N.core.shape) < self.system.n for N in couplings)
        if is_local and form.model.n >= routes.LOW_RANK_STATES:
            return replace(form, model=with_factored_couplings(form.model))
        return form

    @cached_property
    def quick_gramians(self) -> Gramians:
        model = self.quick_form.model
        return self.gramians if model is self.model else Gramians(model)

    @cached_property
    def quick_error(self) -> float:
        """How far the first energies of that form are off, with room to spare."""
        if self.quick_gramians is self.gramians:
            return 0.0
        ours, theirs = (one.energies(2) for one in (self.gramians, self.quick_gramians))
        return float(10 * abs(theirs[ours > 0] / ours[ours > 0] - 1).max(initial=0))

    @cached_property
    def gramians(self) -> Gramians:
        return Gramians(self.model)

    @cached_property
    def convergence(self) -> Convergence:
        if routes.is_solved_whole(self.system.n):
            return Convergence(self.gramians)
        return Convergence(self.gramians, _PROJECTED_RADIUS)

    @cached_property
    def dual_gramians(self) -> Gramians:
        return Gramians(self.model, dual=True)

    @cached_property
    def damping(self) -> float:
        """The least damping ratio of a pole."""
        poles = poles_of(self.model)
        return float((abs(poles.real) / abs(poles)).min())

    @property
    def is_resonant(self) -> bool:
        return self.damping < _RESONANT

    @property
    def index(self) -> int:
        return 0 if self.coarser is None else self.coarser.index + 1

    @property
    def is_last_projection(self) -> bool:
        """Whether only the whole model can follow."""
        size, n = self.model.n, self.system.n
        stuck = self.coarser is not None and self.coarser.model.n == size
        spent = stuck or self.index + 1 == routes.SURROGATE_LEVELS or size > routes.SURROGATE_STATES
        return spent or (size > routes.WHOLE_SHARE * n and routes.can_be_solved_whole(self.system))

    @property
    def is_verbatim(self) -> bool:
        """Whether the model is the system itself, which no rounding has touched."""
        return self.form.model is self.system

    @property
    def noise(self) -> float:
        """The relative error that rounding leaves in any solve with the system."""
        return 0.0 if self.is_verbatim else _samples(self.system, 1).noise

    def lifted(self, found: Projection) -> Projection:
        """Return a projection of the subspace's coordinates as one of the system."""
        system, V, W = self.system, found.right, found.left
        if self.subspace is not None:
            V, W = self.subspace.lift(V), original_test_basis(system, self.subspace.lift(W))
        if not is_stable(self.form.model):
            # The surrogate's unstable poles were mirrored, so `found` is only nearly a projection
            # of the system. The true one replaces it, unless that is unstable.
            true = project(system, V, W, np.eye(found.model.n))
            if is_stable((modal := true.then(modal_form(true.model))).model):
                return modal
        return Projection(found.model, V, W)

    def detuning(self, distance: float) -> float:
        """Return how far rounding can shift the resonances, which hardly changes a norm."""
        if not (distance and self.is_resonant):
            return 0.0
        gap = distance / _SAFETY if self.subspace is None else min(distance / _SAFETY, self.noise)
        # Below a resonance, the gain moves by twice the share that its frequency does.
        return gap / (2 * self.damping)

    def distance(
        self, terms: int | None, gamma: float, weight: Callable[[Array], Array] | None = None
    ) -> float:
        """Estimate, generously, the relative distance to the system in this H2 norm.

        `weight` weighs each frequency, as the Hankel operator weighs the kernels by time.
        """
        if self.is_verbatim:
            return 0.0
        found = self._comparison(terms)
        count = min(terms or len(found.gaps), len(found.gaps))
        weights = np.ones(len(found.frequencies)) if weight is None else weight(found.frequencies)
        full, own, gaps = (part[:count] @ weights for part in (found.full, found.own, found.gaps))
        if not (full.any() and gaps.any() and np.isfinite(own + gaps).all()):
            return math.inf if gaps.any() else 0.0
        logarithms = found.logarithms[:count] + 2 * math.log(gamma) * np.arange(count)
        sampled = _relative(gaps, full, logarithms)
        if self.subspace is None or sampled > ROUGH:
            return _SAFETY * sampled
        # The samples tell well how far off a term is, and the Gramians how much it counts.
        matched = (gaps < full / 4) & (weight is None)
        exact = self.gramians.log_energies(count, gamma) - 2 * math.log(gamma)
        matched &= exact > -math.inf
        logarithms[matched] = exact[matched] - np.log(own[matched])
        return self._allowing_for_resonances(_relative(gaps, full, logarithms))

    def error_of(self, reduced: BilinearSystem, terms: int | None, gamma: float) -> float:
        """Return the relative H2 error of a model in Schur form against this surrogate alone.

        It is quick and unchecked, and serves only to rank. It is inf where no norm exists.
        """
        try:
            if not is_stable(reduced) or not (
                terms or Convergence(Gramians(reduced)).exists(gamma)
            ):
                return math.inf
            with np.errstate(all="ignore"):
                whole = self.quick_gramians.trace(self.quick_gramians.total(terms, gamma))
                own, mixed = (
                    Sylvester(one, reduced, gamma).inner_product(terms)
                    for one in (reduced, self.quick_form.model)
                )
        except NumericalError:
            return math.inf
        square = abs(1 + (own - 2 * mixed) / whole) if whole > 0 else math.inf
        return math.sqrt(square) if square < math.inf else math.inf

    def term_distances(self, terms: int) -> Array:
        """Estimate the same for each of the first terms alone; 0 for one that is only rounding."""
        distances = np.zeros(terms)
        if not self.is_verbatim:
            found = self._comparison(terms)
            full, gaps = found.full.sum(axis=1)[:terms], found.gaps.sum(axis=1)[:terms]
            for j in np.flatnonzero(gaps > found.floors[:terms]):
                sampled = math.sqrt(gaps[j] / full[j]) if full[j] else math.inf
                distances[j] = self._allowing_for_resonances(sampled)
        return distances

    def _comparison(self, terms: int | None) -> Comparison:
        samples = _samples(self.system, terms or 1)
        if samples not in self._comparisons:
            self._comparisons[samples] = samples.compare(self.model)
        return self._comparisons[samples]

    def _allowing_for_resonances(self, sampled: float) -> float:
        """Samples miss the peaks, where a mode with damping ζ has 1/ζ times the energy they see."""
        if self.subspace is None or not self.is_resonant:
            return _SAFETY * sampled
        rounding = min(sampled, _SAFETY * self.noise)
        peaks = (sampled - rounding) / math.sqrt(max(self.damping, _LEAST_DAMPING))
        return max(_SAFETY * (rounding + peaks), self._unsampled_change)

    @cached_property
    def _unsampled_change(self) -> float:
        """The distance to the level before, if that shows an error which its samples had missed."""
        if self.coarser is None:
            return math.inf
        model, other = self.model, self.coarser.model
        own, theirs = (level.gramians.energies(1)[0] for level in (self, self.coarser))
        if not own:
            return 0.0
        change = math.sqrt(abs(own + theirs - 2 * Sylvester(model, other).inner_product(1)) / own)
        found = self.coarser._comparison(1)
        seen = math.sqrt(found.gaps[0].sum() / (found.full[0].sum() or math.inf))
        return change if change * math.sqrt(self.damping) > _SAFETY * seen else 0.0


@per_model
def surrogate_at(system: BilinearSystem, index: int) -> Surrogate | None:
    """Return this level of a stable system, counted from the coarsest, or None if there is none."""
    coarser = surrogate_at(system, index - 1) if index else None
    if index and (coarser is None or coarser.subspace is None):
        return None
    if routes.is_solved_whole(system.n):
        return exact_surrogate(system)
    if coarser is not None and coarser.is_last_projection:
        return exact_surrogate(system) if routes.can_be_solved_whole(system) else None
    space = (coarser and coarser.space) or Space.empty(system)
    space = space.enriched(coarser.model if coarser else None)
    routes.log("Gramians", system.n, f"rational Krylov projection on {space.subspace.size} states")
    return Surrogate(system, space.subspace.schur_form(), space.subspace, space, coarser)


@per_model
def exact_surrogate(system: BilinearSystem) -> Surrogate:
    """Return the whole model as its own surrogate."""
    routes.log("Gramians", system.n, "Schur form of the whole model")
    return Surrogate(system, triangularize(system))


def surrogates(system: BilinearSystem) -> Iterator[Surrogate]:
    """Yield the levels, building each when it is first needed."""
    index = 0
    while (level := surrogate_at(system, index)) is not None:
        yield level
        index += 1


def accurate_surrogate(
    system: BilinearSystem, terms: int | None, gamma: float, wanted: float = ACCURATE
) -> tuple[Surrogate, float]:
    """Return the first level within `wanted` in this norm, or else the best; and its distance."""
    return closest(refinements(system, lambda level: level.distance(terms, gamma), wanted))


def refinements(
    system: BilinearSystem, distance_of: Callable[[Surrogate], float], wanted: float
) -> Iterator[tuple[Surrogate, float]]:
    """Yield each level with its distance, until that is `wanted` or only rounding is left."""
    previous = math.inf
    for level in surrogates(system):
        distance = distance_of(level)
        yield level, distance
        if distance <= wanted or previous / 2 < distance <= 10 * _SAFETY * level.noise:
            return
        previous = distance


def closest(levels: Iterable[tuple[Surrogate, float]]) -> tuple[Surrogate, float]:
    """Return the level of least distance, and of equal ones the finest."""
    return min(reversed(list(levels)), key=lambda pair: pair[1])


def surrogate_of_size(system: BilinearSystem, size: int) -> Surrogate:
    """Return the first level with `size` states, or half as many if it has stopped growing.

    It is not checked.
    """
    for level in surrogates(system):
        saturated = level.coarser is not None and level.model.n < _SATURATED * level.coarser.model.n
        if level.model.n >= (size / 2 if saturated else size):
            break
    return level


def _relative(gaps: Array, full: Array, logarithms: Array) -> float:
    top, bottom = (
        np.logaddexp.reduce(logarithms[part > 0] + np.log(part[part > 0])) for part in (gaps, full)
    )
    return math.exp(min((top - bottom) / 2, 300))


def _samples(system: BilinearSystem, terms: int) -> Samples:
    """Return samples of these terms at least, and of all that a whole series is judged by."""
    count = max(terms, depth(system) + _SAMPLED_TERMS)
    return _sampled(system, min(count, series_length(system) or count))


@per_model
def _sampled(system: BilinearSystem, count: int) -> Samples:
    return Samples(system, count)
