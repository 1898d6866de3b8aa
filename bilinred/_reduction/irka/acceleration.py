"""The fast path: the printed iteration, run on a surrogate that full steps correct.

A round repeats the step of Algorithm 2 on the surrogate until its poles settle, and then takes
one step on the full model. If that moves nothing, the model is a fixed point of the printed
algorithm. A near miss is corrected and checked again. Otherwise the step's vectors enlarge the
surrogate, and the next round begins.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from bilinred._analysis.gradient import inner_product
from bilinred._analysis.gramians import Gramians
from bilinred._analysis.surrogates import Surrogate, finer_surrogate, surrogate_of_size
from bilinred._base.errors import NumericalError
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import mirrored
from bilinred._linalg.pencil import TWO_CORE_STATES
from bilinred._linalg.subspace import Subspace
from bilinred._reduction.irka.anderson import ARRIVED, Anderson
from bilinred._reduction.irka.problem import Ending, Problem, Stage, Taken
from bilinred._reduction.irka.step import Iterate

_STEPS_PER_ROUND = 40
_MOST_ROUNDS = 8
# The level after one this small costs about a full step and saves one, and all runs share it.
_SMALL_SIZE, _STATES_PER_POLE = 100, 12
# A miss below this times sqrt(tol) is corrected, which leaves about ten times its square.
_NEAR_MISS = 0.1
# An error below a coarser accuracy than this is unknown, not absent.
_ROUNDING_LEVEL = 1e-5
# A model this far from the surrogate that it was fitted to cannot be exact.
_FAR = 1e-3
# A run has stalled when this many steps have not halved its least pole change.
_PATIENCE = 25
# Full steps cost more, so whether rounding alone keeps them going is asked sooner.
_FULL_PATIENCE = 8
# A run is restless if, after this many rounds, the full step still moves a pole this far.
_SETTLING_ROUNDS, _LARGE_MOVE = 3, 0.1


def first_surrogate(system: BilinearSystem, order: int) -> Surrogate:
    """Return the projection to begin on. A small model can afford a larger one."""
    return surrogate_of_size(system, 5 * order + (0 if system.n >= TWO_CORE_STATES else 10))


class FastPath:
    """Yields the steps of one run. The caller stops at the first that has an ending."""

    def __init__(
        self, problem: Problem, start: BilinearSystem, restarts: Iterator[BilinearSystem]
    ) -> None:
        self._problem, self._current, self._restarts = problem, start, restarts
        self._anderson = Anderson(problem.gamma, seek_minimum=problem.has_norm)
        self._progress = _Progress()

    def steps(self, surrogate: Surrogate) -> Iterator[Taken]:
        """Work in rounds while a projection helps, and then on the whole model."""
        if surrogate.subspace is None:  # a small model is its own surrogate
            yield from self._whole_steps(Stage.of(surrogate))
            return
        # A large model's first projection is coarse, so settling on it fully would be wasted.
        is_coarse = self._problem.system.n >= TWO_CORE_STATES
        is_small = surrogate.model.n < min(_SMALL_SIZE, _STATES_PER_POLE * self._current.n)
        if is_coarse and is_small and not surrogate.is_last_projection:
            self._current = (yield from self._settle(Stage.of(surrogate), ARRIVED, False)).model
            self._anderson.forget()
            surrogate, is_coarse = finer_surrogate(surrogate), False
        yield from self._rounds(surrogate, max(self._problem.tol / 4, 1e-4 if is_coarse else 0.0))
        yield from self._whole_steps(None)

    def _rounds(self, surrogate: Surrogate, target: float) -> Iterator[Taken]:
        """Settle on the surrogate, check by a full step, and enlarge the surrogate."""
        problem, restless = self._problem, False
        subspace, stage = surrogate.subspace, Stage.of(surrogate)
        assert subspace is not None
        for number in range(1, _MOST_ROUNDS + 1):
            settled = yield from self._settle(stage, target, restless)

            check = yield from self._check(settled.model)
            if (corrected := self._corrected(stage, settled, check)) is not None:
                check = yield from self._check(corrected)
            self._current = mirrored(check.model)
            self._anderson.forget()
            restless = number >= _SETTLING_ROUNDS and check.change > _LARGE_MOVE
            target = max(problem.tol / 4, min(target, check.change**2 / 10))

            larger = _enlarged(subspace, check, problem.tol) if number < _MOST_ROUNDS else subspace
            if larger is subspace:
                break
            subspace = larger
            stage = Stage.of(Surrogate(problem.system, larger.schur_form(), larger))

    def _check(self, current: BilinearSystem) -> Generator[Taken, None, Iterate]:
        """Take a step on the full model, which ends the run if it moves nothing."""
        check = self._problem.step(None, current)
        steady = self._is_fixed(check, self._problem.tol)
        yield Taken(check, None, Ending.STEADY if steady else None)
        return check

    def _corrected(self, stage: Stage, settled: Iterate, check: Iterate) -> BilinearSystem | None:
        """Make up for a near miss without enlarging the surrogate, which costs several steps."""
        problem = self._problem
        if not (
            check.change < _NEAR_MISS * math.sqrt(problem.tol) and check.model.n == settled.model.n
        ):
            return None
        try:
            return self._anderson.corrected(
                partial(problem.step, stage),
                settled,
                problem.seen_from(stage, check),
                problem.tol / 4,
            )
        except (NumericalError, np.linalg.LinAlgError):  # enlarging is still there
            return None

    def _settle(
        self, stage: Stage, target: float, restless: bool
    ) -> Generator[Taken, None, Iterate]:
        """Step on the surrogate until an iterate is worth a full step, and return that one."""
        count = 0
        while True:
            iterate, count = self._problem.step(stage, self._current), count + 1
            fixed, stale = self._is_fixed(iterate, target), self._progress.note(iterate.change)
            # An exact model is kept as it is: a full step from it would only magnify the rounding.
            suspect = stale == _PATIENCE or (restless and fixed)
            exact = suspect and not self._is_far(stage, iterate) and self._is_exact(iterate)
            yield Taken(iterate, stage, Ending.UNDETERMINED if exact else None)

            if (
                self._progress.is_lost or (fixed and self._lacks_norm(iterate))
            ) and self._restart():
                continue
            if fixed:
                self._progress.reset()
                return iterate
            if iterate.is_stable and count >= _STEPS_PER_ROUND:
                return iterate
            self._current = self._anderson.propose(iterate)

    def _whole_steps(self, stage: Stage | None) -> Iterator[Taken]:
        """Step on a model that is no projection, so that a fixed point on it ends the run."""
        problem = self._problem
        patience = (_FULL_PATIENCE, _PATIENCE) if stage is None else (_PATIENCE,)
        while True:
            iterate = problem.step(stage, self._current)
            fixed, stale = self._is_fixed(iterate, problem.tol), self._progress.note(iterate.change)
            restarted = fixed and self._lacks_norm(iterate) and self._restart()
            if fixed and not restarted:
                yield Taken(iterate, stage, Ending.STEADY)
            elif stale in patience and self._is_exact(iterate):
                yield Taken(iterate, stage, Ending.UNDETERMINED)
            else:
                yield Taken(iterate, stage)

            if not (restarted or (self._progress.is_lost and self._restart())):
                self._current = self._anderson.propose(iterate)

    def _restart(self) -> bool:
        """Go on from the next start, if one is left."""
        start = next(self._restarts, None)
        if start is None:
            return False
        self._current = start
        self._progress.reset()
        self._anderson.forget()
        return True

    def _is_fixed(self, iterate: Iterate, tol: float) -> bool:
        return iterate.is_stable and iterate.is_steady(tol, self._problem.terms)

    def _lacks_norm(self, iterate: Iterate) -> bool:
        """Tell whether B-IRKA's fixed point has an infinite error, though a finite one exists."""
        problem = self._problem
        whole = problem.terms is None and problem.has_norm
        return whole and not Gramians(iterate.model).exists(problem.gamma)

    def _is_far(self, stage: Stage, iterate: Iterate) -> bool:
        """Tell whether a model is far even from its surrogate. A checked error costs much more."""
        problem, large, small = self._problem, stage.form.model, iterate.model
        if not problem.has_norm:
            return False
        try:
            with np.errstate(all="ignore"):  # an overflow proves nothing, and compares false
                whole, mixed, own = (
                    inner_product(one, other, problem.terms, problem.gamma)
                    for one, other in ((large, large), (large, small), (small, small))
                )
        except NumericalError:
            return False
        return whole - 2 * mixed + own > _FAR**2 * whole > 0

    def _is_exact(self, iterate: Iterate) -> bool:
        """Tell whether no error is left to fix the poles, so that rounding keeps them moving."""
        error = self._problem.error(iterate.model)
        return error.below_accuracy and error.accuracy < _ROUNDING_LEVEL


class _Progress:
    """Counts the steps since the least pole change was last halved."""

    def __init__(self) -> None:
        self._least, self._stale = math.inf, 0

    @property
    def is_lost(self) -> bool:
        """Whether the run has stalled for good. One that has come close gets twice as long."""
        return self._stale == (_PATIENCE if self._least > ARRIVED else 2 * _PATIENCE)

    def note(self, change: float) -> int:
        if change < 0.5 * self._least:
            self._least, self._stale = change, 0
        else:
            self._stale += 1
        return self._stale

    def reset(self) -> None:
        self._least = math.inf


def _enlarged(subspace: Subspace, full_step: Iterate, tol: float) -> Subspace:
    """Add what the subspace lacks to reproduce this full step."""
    for parts in full_step.parts:
        total = subspace.units * sum(parts[1:], parts[0])
        # Errors count relative to the weakest direction of V, as that is what is projected on.
        sizes = np.linalg.norm(total, axis=0) + 1e-300
        _, values, mixtures = np.linalg.svd(np.linalg.qr(total / sizes, mode="r"))
        whitening = mixtures.T / values.clip(1e-9 * values[0]) / sizes[:, None]
        for first in range(0, len(parts), 4):
            block = np.hstack([part @ whitening for part in parts[first : first + 4]])
            subspace = subspace.extended(block, tol / 100, share=1e-3)[0]
    return subspace
