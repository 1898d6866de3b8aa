"""The order in which steps are taken: as printed, or on the fast path."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum

import numpy as np

from bilinred._analysis.gramians import Gramians
from bilinred._analysis.norms import h2_error
from bilinred._analysis.surrogates import Surrogate, surrogate_of_size
from bilinred._base.errors import BilinredError
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import mirrored, quickest_form
from bilinred._linalg.pencil import TWO_CORE_STATES
from bilinred._linalg.subspace import Subspace
from bilinred._reduction.irka.anderson import Anderson
from bilinred._reduction.irka.step import Iterate, irka_step

_STEPS_PER_ROUND = 40
_MOST_ROUNDS = 8
# A run has stalled when this many steps have not halved its least pole change.
_PATIENCE = 25
# Full steps cost more, so whether rounding alone keeps them going is asked sooner.
_FULL_PATIENCE = 8
# A run is restless if, after this many rounds, the full step still moves a pole this far.
_SETTLING_ROUNDS, _LARGE_MOVE = 3, 0.1

# Why a step is the last: nothing moves, or only rounding still moves the spare poles.
Ending = Enum("Ending", ["STEADY", "UNDETERMINED"])
# Each step's iterate, whether it ran on a projection, and its ending if it has one.
Steps = Iterator[tuple[Iterate, bool, Ending | None]]


@dataclass(frozen=True)
class Problem:
    """What is reduced, and how. `has_norm` is False for B-IRKA past γ*."""

    system: BilinearSystem
    terms: int | None
    gamma: float
    tol: float
    has_norm: bool

    def step(self, model: BilinearSystem, current: BilinearSystem) -> Iterate:
        """Take a step on the system, or on a model in Schur form that stands in for it."""
        return irka_step(model, current, self.terms, self.gamma, model is not self.system)


def first_surrogate(system: BilinearSystem, order: int) -> Surrogate:
    """Return the projection to begin on. A small model can afford a larger one."""
    return surrogate_of_size(system, 5 * order + (0 if system.n >= TWO_CORE_STATES else 10))


def printed_steps(problem: Problem, current: BilinearSystem) -> Steps:
    """Take every step on the full model, from the last one's result."""
    while True:
        iterate = problem.step(problem.system, current)
        yield (
            iterate,
            False,
            Ending.STEADY if iterate.is_steady(problem.tol, problem.terms) else None,
        )
        current = iterate.model


def accelerated_steps(
    problem: Problem,
    surrogate: Surrogate,
    current: BilinearSystem,
    restarts: Iterator[BilinearSystem],
) -> Steps:
    """Settle on a projection, check by a full step, add that step's vectors, and repeat."""
    system, tol = problem.system, problem.tol
    subspace, model = surrogate.subspace, surrogate.preview
    anderson = Anderson(problem.gamma, seek_minimum=problem.has_norm)
    # A large model's first projection is coarse, so settling on it fully would be wasted.
    target = max(tol / 4, 1e-4 if system.n >= TWO_CORE_STATES else 0.0)
    rounds = taken = stale = 0
    least, restless = math.inf, False
    while True:
        iterate, preview = problem.step(model, current), subspace is not None
        steady = iterate.is_stable and iterate.is_steady(target if preview else tol, problem.terms)
        fresh = next(restarts, None) if steady and _lacks_norm(problem, iterate) else None
        taken, stale = taken + 1, 0 if iterate.change < 0.5 * least else stale + 1
        least = least if stale else iterate.change
        stalled = stale == _PATIENCE or (stale == _FULL_PATIENCE and model is system)
        ending = Ending.STEADY if steady and not (preview or fresh) else None
        # An exact model is kept as it is: a full step from it would only magnify the rounding.
        if not ending and (stalled or (restless and steady)) and _is_exact(problem, iterate):
            ending = Ending.UNDETERMINED
        yield iterate, preview, ending
        if fresh or (stale == _PATIENCE and (fresh := next(restarts, None))):
            current, least = fresh, math.inf
            anderson.forget()
        elif subspace is not None and iterate.is_stable and (steady or taken >= _STEPS_PER_ROUND):
            check = problem.step(system, iterate.model)
            verified = check.is_stable and check.is_steady(tol, problem.terms)
            yield check, False, Ending.STEADY if verified else None
            rounds, taken, current = rounds + 1, 0, mirrored(check.model)
            restless = rounds >= _SETTLING_ROUNDS and check.change > _LARGE_MOVE
            target = max(tol / 4, min(target, check.change**2 / 10))
            larger = _enlarged(subspace, check, tol) if rounds < _MOST_ROUNDS else subspace
            if larger is subspace:  # projecting does not help this model
                subspace, model = None, system
            else:
                subspace, model = larger, quickest_form(mirrored(larger.schur_form().model))
            least = math.inf if steady else least
            anderson.forget()
        else:
            current = anderson.propose(iterate)


def _lacks_norm(problem: Problem, iterate: Iterate) -> bool:
    """Tell whether B-IRKA's fixed point has an infinite error, though a finite one exists."""
    whole = problem.terms is None and problem.has_norm
    return whole and not Gramians(iterate.model).exists(problem.gamma)


def _is_exact(problem: Problem, iterate: Iterate) -> bool:
    """Tell whether no error is left to fix the poles, so that rounding keeps them moving."""
    with suppress(BilinredError):
        return h2_error(problem.system, iterate.model, problem.terms, problem.gamma).below_accuracy
    return False


def _enlarged(subspace: Subspace, iterate: Iterate, tol: float) -> Subspace:
    """Add what the subspace lacks to reproduce this full step."""
    for parts in iterate.parts:
        total = sum(parts[1:], parts[0])
        # Errors count relative to the weakest direction of V, as that is what is projected on.
        sizes = np.linalg.norm(total, axis=0) + 1e-300
        _, values, mixtures = np.linalg.svd(np.linalg.qr(total / sizes, mode="r"))
        whitening = mixtures.T / values.clip(1e-9 * values[0]) / sizes[:, None]
        for first in range(0, len(parts), 4):
            block = np.hstack([part @ whitening for part in parts[first : first + 4]])
            subspace = subspace.extended(block, tol / 100, share=1e-3)[0]
    return subspace
