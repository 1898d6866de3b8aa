"""The fast path: settle on a surrogate, take a full step, enlarge the surrogate.

If the full step moves nothing, the model is a fixed point of the printed algorithm. For a linear
model and without extrapolation, this is R-IRKA (Lin and Simoncini, J. Sci. Comput., 2026).
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from bilinred._analysis.surrogates import Surrogate, surrogate_at, surrogate_of_size
from bilinred._base import routes
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import TINY
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import mirrored
from bilinred._reduction.irka.anderson import ARRIVED
from bilinred._reduction.irka.problem import Problem, Record, printed_steps
from bilinred._reduction.irka.starts import Starts
from bilinred._reduction.irka.step import Iterate
from bilinred._reduction.irka.walk import Walk

# After this many full steps a larger surrogate gains nothing more.
_MOST_FULL_STEPS = 10
# After the first count a step that moves a pole this far ends the fast path; after the second,
# any step on the whole model that does not converge. The rest of the default 200 are printed ones.
_FAST_STEPS, _MOST_FAST_STEPS, _WILD = 100, 130, 0.5
# The printed steps can wander for long and still converge, so they are left alone for this many.
_PRINTED_STEPS = 75
# A large model's first surrogate is coarse, so settling on it beyond this change would be wasted.
_COARSE_TARGET = 1e-4
# A full step's directions count down to this share of V's strongest, and a surrogate takes up
# their missing parts down to this share of the largest.
_WEAKEST_DIRECTION, _WEAKEST_PART = 1e-9, 1e-3


def first_surrogate(system: BilinearSystem, order: int) -> Surrogate:
    """Return the projection to begin on. A small model can afford a larger one."""
    return surrogate_of_size(system, 5 * order + (0 if system.n >= routes.LARGE_STATES else 10))


def fast_steps(
    problem: Problem, on: Surrogate | None, start: BilinearSystem, starts: Starts | None = None
) -> Iterator[Record]:
    """Yield the steps of one run, beginning `on` this surrogate. The caller stops at an ending."""
    walk, tol = Walk(problem, start, starts), problem.tol
    target = _COARSE_TARGET if problem.system.n >= routes.LARGE_STATES else 0.0
    if on is not None and _is_too_coarse(on, start.n):
        yield from walk.settle(on, ARRIVED)
        walk.move_to(walk.current)
        on, target = surrogate_at(problem.system, on.index + 1) or on, 0.0
    changes, may_correct, is_stuck = [math.inf], True, False
    while on is not None and on.subspace is not None:
        yield from walk.settle(on, max(target, tol / 2), may_be_exact=is_stuck)
        yield (record := problem.full_step(walk.current))
        if may_correct and tol < record.iterate.change < routes.largest_correction(tol):
            may_correct = False  # if it fails, rounding or a poor surrogate is to blame
            if walk.correct(on, record.iterate):
                yield (record := problem.full_step(walk.current))
        full = record.iterate
        walk.move_to(mirrored(full.model))
        changes.append(full.change)
        is_stuck, target = full.change > changes[-2] / 2, min(target, full.change**2 / 10)
        on = _enlarged(on, full, tol) if len(changes) <= _MOST_FULL_STEPS else None
    yield from walk.settle(on, tol)  # a small model is its own surrogate


def with_printed_floor(
    problem: Problem, fast: Iterator[Record], start: BilinearSystem, limit: int
) -> Iterator[Record]:
    """Yield the fast path's steps and, if it breaks down or gets nowhere, the printed ones.

    Those begin again at their own `start`, so that the run converges where they do. The last step
    before the `limit` is on the full model too, so that no surrogate has the last word.
    """
    with suppress(NumericalError):
        for count, record in enumerate(fast, 1):
            yield record
            if count == limit - 1:
                start = mirrored(record.iterate.model)
                break
            is_wild = count >= _FAST_STEPS and record.iterate.change > _WILD
            is_spent = count >= _MOST_FAST_STEPS and not record.is_projected
            # On a large model a crawling run's surrogate is still far cheaper than beginning again.
            if (is_wild or is_spent) and problem.system.n < routes.LARGE_STATES:
                break
    for record in islice(printed_steps(problem, start), _PRINTED_STEPS):
        yield record
        iterate = record.iterate
        if iterate.change < ARRIVED:
            break
    # Extrapolation now only shortens the last stretch, or breaks a cycle of the printed steps.
    yield from fast_steps(problem, None, mirrored(iterate.model))


def _is_too_coarse(surrogate: Surrogate, order: int) -> bool:
    """Tell whether a large model's projection is better refined than checked by a full step."""
    if surrogate.subspace is None or surrogate.system.n < routes.LARGE_STATES:
        return False
    is_small = surrogate.model.n < routes.least_first_surrogate(order)
    return is_small and not surrogate.is_last_projection


def _enlarged(surrogate: Surrogate, full_step: Iterate, tol: float) -> Surrogate | None:
    """Add what the surrogate lacks to reproduce this full step; None if it lacks nothing."""
    subspace = surrogate.subspace
    assert subspace is not None
    for parts in full_step.parts:
        total = subspace.units * sum(parts[1:], parts[0])
        # Errors count relative to the weakest direction of V, as that is what is projected on.
        sizes = np.linalg.norm(total, axis=0) + TINY
        _, values, mixtures = np.linalg.svd(np.linalg.qr(total / sizes, mode="r"))
        whitening = mixtures.T / values.clip(_WEAKEST_DIRECTION * values[0]) / sizes[:, None]
        for first in range(0, len(parts), 4):
            block = np.vstack([whitening.T @ part.T for part in parts[first : first + 4]]).T
            subspace = subspace.extended(block, tol / 100, _WEAKEST_PART)[0]
    if subspace is surrogate.subspace:
        return None
    return Surrogate(surrogate.system, subspace.schur_form(), subspace)
