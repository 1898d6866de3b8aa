"""Steps on one model until the poles settle, with extrapolation and, if need be, other starts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from bilinred._analysis.surrogates import Surrogate
from bilinred._base.errors import NumericalError
from bilinred._base.system import BilinearSystem
from bilinred._linalg.pencil import apply_mass
from bilinred._reduction.irka.anderson import ARRIVED, Anderson
from bilinred._reduction.irka.problem import Ending, Problem, Record
from bilinred._reduction.irka.starts import Starts
from bilinred._reduction.irka.step import Iterate

# A run has stalled when this many steps have not halved its least pole change.
_PATIENCE = 25
# Full steps cost more, so whether rounding alone keeps them going is asked sooner.
_FULL_PATIENCE = 8


class Walk:
    """Holds the `current` model, from which the next step is taken."""

    def __init__(self, problem: Problem, start: BilinearSystem, starts: Starts | None) -> None:
        self._problem, self._starts = problem, starts
        self._restarts = iter(()) if starts is None else starts.after(start)
        self._anderson = Anderson(problem.gamma, seek_minimum=problem.has_norm)
        self.move_to(start)

    def move_to(self, model: BilinearSystem) -> None:
        """Go on from this model, with nothing remembered of the steps before."""
        self.current, self._stale = model, 0
        self._least_change = self._least_error = math.inf
        self._anderson.forget()

    def settle(
        self, on: Surrogate | None, tol: float, may_be_exact: bool = False
    ) -> Iterator[Record]:
        """Step `on` a surrogate, or for None on the system, until no pole moves by `tol`.

        That ends the run unless the surrogate is a projection. So does an exact model, whose spare
        poles only rounding moves: a full step from it would magnify that. A projection is also left
        when the steps on it stall.
        """
        problem, fixed = self._problem, False
        projection = on if on is not None and on.subspace is not None else None
        while not fixed:
            iterate, ending = self._step(on), None
            fixed = problem.is_fixed(iterate, tol)
            is_stalled = self._stale == _PATIENCE or (on is None and self._stale == _FULL_PATIENCE)
            if fixed and projection is None:
                ending = Ending.FIXED_POINT
            elif (may_be_exact if fixed else is_stalled) and problem.is_exact(
                iterate.model, projection
            ):
                ending = Ending.EXACT
            yield Record(iterate, on, ending)
            if fixed or not (self._is_lost(iterate, on) and self._restart()):
                self.current = self._anderson.propose(iterate)
            if projection is not None and self._stale == _PATIENCE and iterate.is_stable:
                return  # its own error or rounding may be what keeps the poles from settling

    def correct(self, on: Surrogate, full: Iterate) -> bool:
        """After a `full` step that nearly passed, try to move to a model that will."""
        assert on.subspace is not None
        inside = on.subspace.coordinates(apply_mass(full.system, full.projection.right))
        seen = replace(full.projection, right=on.quick_form.left.T @ inside)
        share = self._problem.tol / 2 / full.change
        model = self._anderson.corrected(seen, partial(self._problem.step, on=on), share)
        self.current = model or self.current
        return model is not None

    def _step(self, on: Surrogate | None) -> Iterate:
        """Step from the current model, or from the next start if that breaks down."""
        while True:
            try:
                iterate = self._problem.step(self.current, on)
                break
            except NumericalError:
                if not self._restart():
                    raise
        self._stale += 1
        if iterate.change < self._least_change / 2:
            self._least_change, self._stale = iterate.change, 0
        return iterate

    def _is_lost(self, iterate: Iterate, on: Surrogate | None) -> bool:
        """Tell whether a stalled run gains nothing. One that has come close gets twice as long.

        The poles can drift for a hundred steps on their way to an optimum, so a run is not lost
        while its error falls and is below that of balanced truncation.
        """
        patience = _PATIENCE if self._least_change > ARRIVED else 2 * _PATIENCE
        problem, starts = self._problem, self._starts
        if starts is None or not self._stale or self._stale % patience:
            return False
        if on is None or not problem.has_norm:
            return True
        error, rival = (
            on.error_of(model, problem.terms, problem.gamma)
            for model in (iterate.model, starts.balanced)
        )
        rival, self._least_error = min(rival, self._least_error), error
        return not error < rival

    def _restart(self) -> bool:
        """Go on from the next start, if one is left."""
        if (start := next(self._restarts, None)) is not None:
            self.move_to(start)
        return start is not None
