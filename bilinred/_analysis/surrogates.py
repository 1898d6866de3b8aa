"""Surrogates: nested projections of a large model, each much closer to it than the one before.

Each level adds rational Krylov directions of the reachable and the observable space. Shifts and
random samples are fixed by the model alone, so no result depends on what was asked earlier.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bilinred._analysis.gramians import Gramians, cross_equation
from bilinred._analysis.stability import pole_range
from bilinred._base.cache import per_model
from bilinred._base.matrices import Array, is_zero
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem
from bilinred._base.threads import two_core_map
from bilinred._linalg.modal import mirrored, quickest_form
from bilinred._linalg.pencil import TWO_CORE_STATES, Factorization, factorize_all
from bilinred._linalg.schur import schur_form, schur_poles
from bilinred._linalg.subspace import Subspace

EXACT_STATES = 150
# Up to here the whole model can stand in for itself when projections do not converge.
_DENSE_STATES = 3000
_MOST_LEVELS = 14
_LARGEST_SIZE = 1200
_SHIFTS = 6
_COMPARED_TERMS = 6
# Distances come from squared norms, whose rounding errors hide anything smaller.
NOISE = 1e-7
ACCURATE = 3e-4


@dataclass(eq=False)
class Surrogate:
    """A stable dense model in Schur form. Without a subspace it is the model itself."""

    model: BilinearSystem
    subspace: Subspace | None = None
    coarser: "Surrogate | None" = None
    norms: dict[tuple[int | None, float], tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def preview(self) -> BilinearSystem:
        """The model in its quickest form, for work that can spare four digits."""
        return self.model if self.subspace is None else quickest_form(self.model)

    @cached_property
    def gramians(self) -> Gramians:
        return Gramians(self.model, tolerance=1e-10 if self.coarser is None else 1e-5)

    @cached_property
    def dual_gramians(self) -> Gramians:
        return Gramians(self.model, dual=True)

    @cached_property
    def accuracy(self) -> float:
        """The relative H2 distance to the level before, which overstates that to the model."""
        if self.subspace is None:
            return 0.0
        if self.coarser is None:
            return math.inf
        model, other = self.model, self.coarser.model
        # At about the critical scaling all terms count alike.
        early, late = (self.gramians.term(j)[1] for j in (2, _COMPARED_TERMS - 1))
        gamma = math.exp((early - late) / (_COMPARED_TERMS - 3) / 2) if late > -math.inf else 1.0
        own = self.gramians.energies(_COMPARED_TERMS, gamma)
        terms = cross_equation(model, other, gamma).terms(model.B @ other.B.T, _COMPARED_TERMS)
        cross = gamma**2 * np.array([np.vdot(model.C @ X, other.C) for X in terms])
        gaps = abs(own - 2 * cross + self.coarser.gramians.energies(_COMPARED_TERMS, gamma))
        if not own.any():
            return math.inf if gaps.any() else 0.0
        first = gaps[0] / own[0] if own[0] > 1e-6 * own.sum() else 0.0
        return math.sqrt(max(first, gaps.sum() / own.sum()))


def surrogates(system: BilinearSystem) -> Iterator[Surrogate]:
    """Yield the levels of a stable system, coarsest first, building each when first needed."""
    hierarchy, index = _hierarchy(system), 0
    while (level := hierarchy.level(index)) is not None:
        yield level
        index += 1


def accurate_surrogate(system: BilinearSystem, accuracy: float = ACCURATE) -> Surrogate:
    """Return the first level this accurate, or else the last.

    Norms err by about the square of a level's distance to the model, so the default is ample.
    """
    for level in surrogates(system):
        if level.accuracy <= max(accuracy, NOISE):
            break
    return level


def surrogate_of_size(system: BilinearSystem, size: int) -> Surrogate:
    """Return the first level with at least `size` states, or else the last."""
    for level in surrogates(system):
        if level.model.n >= size:
            break
    return level


@per_model
def series_radius(system: BilinearSystem) -> float:
    """Return ρ, from the first accurate level that agrees on it with the level before.

    The states that set ρ can matter so little to the norm that only later levels hold them.
    """
    first = accurate_surrogate(system)
    for level in surrogates(system):
        if level.model.n < first.model.n:
            continue
        radius = level.gramians.radius
        if level.subspace is None or level.coarser is None:
            break
        if abs(radius - level.coarser.gramians.radius) <= 3e-3 * radius:
            break
    return radius


def series_converges(system: BilinearSystem, level: Surrogate, gamma: float) -> bool:
    """Tell whether the Gramian series converges at this scaling, on the model and on `level`."""
    first = accurate_surrogate(system)
    if first.subspace is None:
        return first.gramians.exists(gamma)
    if first.gramians.exists(1.05 * gamma):
        return True
    return gamma**2 * series_radius(system) < 1 and level.gramians.exists(gamma)


class _Hierarchy:
    def __init__(self, system: BilinearSystem) -> None:
        self._system = system
        self._lock = threading.RLock()
        self._levels: list[Surrogate] = []
        # Replaced together once a level is whole, so that a cancelled build leaves no trace.
        self._shifts: list[complex] = []
        self._sources: list[Array] = []

    def level(self, index: int) -> Surrogate | None:
        with self._lock:
            if index == len(self._levels) and (level := self._next()) is not None:
                self._levels.append(level)
            return self._levels[index] if index < len(self._levels) else None

    def _next(self) -> Surrogate | None:
        system, last = self._system, self._levels[-1] if self._levels else None
        if last is not None and last.subspace is None:
            return None
        if len(self._levels) > 3 and self._levels[-1].accuracy <= 3 * NOISE:
            return None
        size = 0 if last is None else last.model.n
        spent = len(self._levels) == _MOST_LEVELS or size > _LARGEST_SIZE
        if system.n <= EXACT_STATES or (
            system.n <= _DENSE_STATES and (spent or size > 0.4 * system.n)
        ):
            return Surrogate(schur_form(system).model, None, last)
        return None if spent else self._project(last)

    def _project(self, last: Surrogate | None) -> Surrogate:
        system, depth = self._system, len(self._levels)
        report("Preparing the model", 1 - 0.7**depth)
        subspace = Subspace(system) if last is None or last.subspace is None else last.subspace
        shifts = _next_shifts(system, last, self._shifts)
        factors = list(zip(shifts, factorize_all(system, shifts), strict=True))
        rng = np.random.default_rng(depth)
        sources = self._sources or [np.zeros((0, 0))] * 2
        passes = 1 if system.is_linear else 2 if depth else 3
        for turn in range(passes):
            report("Preparing the model", 1 - 0.7 ** (depth + (turn + 1) / (passes + 1)))
            work = [
                (dual, _right_sides(system, subspace, sources[dual], dual, turn, depth, rng))
                for dual in (False, True)
            ]
            blocks = two_core_map(
                lambda job: _directions(factors, job[1], job[0]), work, system.n >= TWO_CORE_STATES
            )
            sources = list(sources)
            for dual, block in enumerate(blocks):
                if block.any():
                    subspace, coordinates = subspace.extended(block, 1e-9, share=0.05)
                    sources[dual] = _joined(sources[dual], coordinates)
        if not subspace.size:  # B and C are both zero
            subspace = subspace.extended(np.eye(system.n, 1), 0.0)[0]
        level = Surrogate(mirrored(subspace.schur_form().model), subspace, last)
        self._shifts, self._sources = self._shifts + shifts, sources
        return level


_hierarchy = per_model(_Hierarchy)


def _next_shifts(
    system: BilinearSystem, last: Surrogate | None, used: list[complex]
) -> list[complex]:
    """Choose mirrored poles where the shifts so far damp least (Penzl's heuristic)."""
    slowest, fastest = pole_range(system)
    if last is None:
        return list(np.geomspace(slowest, fastest, 4 * _SHIFTS - 1)[1::4].astype(complex))
    poles = -schur_poles(last.model.A)
    poles = poles[poles.imag >= 0]
    # A real shift costs half as much, and does nearly as well for a well-damped pole.
    candidates = np.where(poles.imag < poles.real, abs(poles), poles)

    def damping(s: complex) -> Array:
        factor = abs((candidates - s) / (candidates + np.conj(s)))
        return factor * abs((candidates - np.conj(s)) / (candidates + s)) if s.imag else factor

    left, chosen = np.prod([damping(s) for s in used], axis=0), []
    for _ in range(_SHIFTS):
        chosen.append(complex(candidates[left.argmax()]))
        left = left * damping(chosen[-1])
    return chosen


def _right_sides(
    system: BilinearSystem,
    subspace: Subspace,
    source: Array,
    dual: bool,
    turn: int,
    depth: int,
    rng: np.random.Generator,
) -> list[list[Array]]:
    """Return per shift the ports, on the first turn, and N_k times samples of the states so far."""
    count = 6 + 2 * depth
    groups: list[list[Array]] = []
    if turn == 0:
        ports = system.C.T if dual else system.B
        if ports.shape[1] > 2 * count:
            ports = ports @ rng.standard_normal((ports.shape[1], 2 * count))
        groups.append([ports[:, ports.any(axis=0)]] * _SHIFTS)
    if source.size and not system.is_linear:
        source = np.pad(source, ((0, subspace.size - len(source)), (0, 0)))
        samples = sum(
            subspace.coupled(
                k, source @ rng.standard_normal((source.shape[1], count * _SHIFTS)), dual
            )
            for k, N in enumerate(system.N)
            if not is_zero(N)
        )
        groups.append(np.hsplit(samples, _SHIFTS))
    return groups


def _directions(
    factors: list[tuple[complex, Factorization]], groups: list[list[Array]], dual: bool
) -> Array:
    """Solve at each shift. The weight sqrt(s) makes the result a rough factor of a Gramian term."""
    blocks = []
    for group in groups:
        if not group[0].any():
            continue
        parts = []
        for (s, lu), rhs in zip(factors, group, strict=True):
            X = math.sqrt(s.real) * lu.solve(rhs, dual)
            parts += [X.real, X.imag] if s.imag else [X]
        block = np.hstack(parts)
        blocks.append(block / np.linalg.norm(block))
    return np.hstack(blocks) if blocks else np.zeros((1, 1))


def _joined(old: Array, new: Array) -> Array:
    return np.hstack([np.pad(old, ((0, len(new) - len(old)), (0, 0))), new])
