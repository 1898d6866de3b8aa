"""Nested rational Krylov spaces (Ruhe, 1984) of a large model, for its surrogates.

Each holds more of the reachable and the observable space. Shifts (Penzl, 1999) and random samples
are fixed by the model alone, so no result depends on what was asked earlier.
"""

import math
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np
import scipy.sparse as sp

from bilinred._base import routes
from bilinred._base.cache import per_model, transient
from bilinred._base.matrices import Array, Matrix, dense
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem, assemble
from bilinred._base.threads import two_core_map
from bilinred._linalg.energy import Energy, energy_of
from bilinred._linalg.pencil import ROUNDING_TOLERANCE, factorize_all
from bilinred._linalg.schur import poles_of
from bilinred._linalg.spectrum import pole_range
from bilinred._linalg.structure import depth, stages
from bilinred._linalg.subspace import Subspace
from bilinred._linalg.sylvester import supports
from bilinred._linalg.verdict import is_dominant

_SHIFTS = 6
_MOST_PASSES = 100
# Each level adds what is about a hundred times weaker than the last one's, and solves as finely.
_FIRST_TOLERANCE, _GAIN_PER_LEVEL = 1e-3, 0.01
# Directions below this share of the strongest new one wait for a later level. A bilinear model's
# random samples have many weak ones, which would make its levels large.
_LINEAR_SHARE, _BILINEAR_SHARE = 1e-4, 0.05
# A solution that lies in the subspace up to this share of its size adds nothing.
_CONTAINED = 1e-9
# If a_ij and a_ji differ by less than this factor, states i and j have comparable units.
_LIKE_UNITS = 30


@per_model
def working_form(system: BilinearSystem) -> BilinearSystem:
    """Return the system with the same states, in the storage and weighting that project best."""
    energy = _useful_energy(system)
    A, N, B, E = system.A, list(system.N), system.B, system.E
    if energy is not None and (weights := energy.weights) is not None:
        A, N, B, E = energy.A, [weights @ coupling for coupling in N], weights @ B, energy.E
    if routes.is_full(system.A, system.E):
        A = dense(A)
    return system if A is system.A else transient(assemble(A, N, B, system.C, E, system.D))


def original_test_basis(system: BilinearSystem, W: Array) -> Array:
    """Return the basis that projects the system as W projects its working form."""
    energy = _useful_energy(system)
    return W if energy is None or energy.weights is None else energy.weights.T @ W


@dataclass(frozen=True)
class Space:
    """A subspace of the working form, with its `shifts` and the coordinates of its `sources`.

    Those are the vectors found so far, of the reachable and of the observable space.
    """

    system: BilinearSystem
    subspace: Subspace
    level: int = 0
    shifts: tuple[complex, ...] = ()
    sources: tuple[Array, ...] = (np.zeros((0, 0)),) * 2

    @classmethod
    def empty(cls, system: BilinearSystem) -> "Space":
        working = working_form(system)
        return cls(working, Subspace(working, _useful_energy(system) is not None, stages(system)))

    def enriched(self, projection: BilinearSystem | None) -> "Space":
        """Return the next space, given the model's projection on this one."""
        system, subspace, level, sources = self.system, self.subspace, self.level, self.sources
        report("Preparing the model", 1 - 0.7**level)
        # A linear model gains only a few vectors per shift, so it takes more shifts.
        count = _SHIFTS * (1 + level // 2 if system.is_linear else 1)
        shifts = _next_shifts(system, projection, self.shifts, count)
        tolerance = max(_FIRST_TOLERANCE * _GAIN_PER_LEVEL**level, ROUNDING_TOLERANCE)
        resolvents, rng = Resolvents(system, shifts, tolerance), np.random.default_rng(level)
        passes, columns = 1 if system.is_linear else 2 if level else 3, 6 + 2 * level
        if level == 0 and not system.is_linear:  # each pass gets one Volterra term further
            passes = min(max(passes, depth(system)), _MOST_PASSES)
        for turn in range(passes):
            report("Preparing the model", 1 - 0.7 ** (level + (turn + 1) / (passes + 1)))
            loads: list[list[Array]] = [[], []]
            for dual, source in zip((False, True), sources, strict=True):
                if turn == 0:
                    loads[dual].append(resolvents.ports(dual, 2 * columns, rng))
                if source.size and not system.is_linear:
                    loads[dual].append(resolvents.coupled(subspace, source, dual, columns, rng))
            subspace, found = resolvents.extend(subspace, loads)
            sources = tuple(_joined(old, new) for old, new in zip(sources, found, strict=True))
        if not subspace.size:  # B and C are both zero
            subspace = subspace.extended(np.eye(system.n, 1), 0.0)[0]
        return Space(system, subspace, level + 1, (*self.shifts, *shifts), sources)


class Resolvents:
    """The solves with sE - A at a few shifts, which turn loads into new directions.

    A load has equally many columns for each shift, side by side. Directions need be right only
    to the `tolerance`: the projection on them is exact, and it is checked.
    """

    def __init__(self, system: BilinearSystem, shifts: list[complex], tolerance: float) -> None:
        self._system, self._shifts = system, shifts
        self.factors = factorize_all(system, shifts, tolerance)

    def ports(self, dual: bool, most: int, rng: np.random.Generator) -> Array:
        """Return the load that is B or C' at each shift, or the `most` random mixtures of it."""
        ports = self._system.C.T if dual else self._system.B
        if ports.shape[1] > most:
            ports = ports @ rng.standard_normal((ports.shape[1], most))
        return np.tile(ports[:, ports.any(axis=0)], len(self._shifts))

    def coupled(
        self, subspace: Subspace, source: Array, dual: bool, columns: int, rng: np.random.Generator
    ) -> Array:
        """Return the load that sums N_k times random mixtures of vectors with these coordinates."""
        source = np.pad(source, ((0, subspace.size - len(source)), (0, 0)))
        shape = source.shape[1], columns * len(self._shifts)
        mixtures = {k: source @ rng.standard_normal(shape) for k in supports(self._system)}
        return reduce(iadd, (subspace.coupled(k, M, dual) for k, M in mixtures.items()))

    def directions(self, loads: list[Array], dual: bool) -> Array:
        """Solve for the loads. The weight sqrt(s) makes each a rough factor of a Gramian term."""
        blocks = [np.zeros((self._system.n, 0))]
        for load in filter(np.any, loads):
            parts, shares = [], np.hsplit(load, len(self._shifts))
            for s, lu, rhs in zip(self._shifts, self.factors, shares, strict=True):
                X = math.sqrt(s.real) * lu.solve(rhs, dual)
                parts += [X.real, X.imag] if s.imag else [X]
            block = np.hstack(parts)
            blocks.append(block / np.linalg.norm(block))
        return np.hstack(blocks)

    def extend(self, subspace: Subspace, loads: list[list[Array]]) -> tuple[Subspace, list[Array]]:
        """Add the directions for the primal and the dual loads; also return their coordinates."""
        found, share = [], _LINEAR_SHARE if self._system.is_linear else _BILINEAR_SHARE
        large = routes.uses_two_cores(self._system.n)
        for block in two_core_map(lambda d: self.directions(loads[d], d), [False, True], large):
            floor = _CONTAINED * float(np.linalg.norm(subspace.units * block))
            subspace, coordinates = subspace.extended(block, floor, share)
            found.append(coordinates)
        return subspace, found


@per_model
def _useful_energy(system: BilinearSystem) -> Energy | None:
    """Return the model's energy, unless it projects well as it is."""
    if is_dominant(system) and _has_like_units(system.A):
        return None
    return energy_of(system)


def _has_like_units(A: Matrix) -> bool:
    sizes = sp.csr_array(abs(A))
    return bool(sizes.multiply(sizes.T.power(-1)).max() < _LIKE_UNITS)


def _next_shifts(
    system: BilinearSystem, projection: BilinearSystem | None, used: tuple[complex, ...], count: int
) -> list[complex]:
    """Choose mirrored poles where the shifts so far damp least (Penzl's heuristic)."""
    slowest, fastest = pole_range(system)
    if projection is None:
        return list(np.geomspace(slowest, fastest, 4 * _SHIFTS - 1)[1::4].astype(complex))
    poles = -poles_of(projection)
    poles = poles[poles.imag >= 0]
    # A real shift costs half as much, and does nearly as well for a well-damped pole.
    candidates = np.where(poles.imag < poles.real, abs(poles), poles)

    def damping(s: complex) -> Array:
        factor = abs((candidates - s) / (candidates + np.conj(s)))
        return factor * abs((candidates - np.conj(s)) / (candidates + s)) if s.imag else factor

    left, chosen = np.prod([damping(s) for s in used], axis=0), []
    for _ in range(count):
        chosen.append(complex(candidates[left.argmax()]))
        left = left * damping(chosen[-1])
    return chosen


def _joined(old: Array, new: Array) -> Array:
    return np.hstack([np.pad(old, ((0, len(new) - len(old)), (0, 0))), new])
