"""TB-IRKA and B-IRKA, as one stream of steps."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import Surrogate, accurate_surrogate
from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError, NumericalError
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem, assemble, require_same_ports, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.algebraic import regular_form
from bilinred._conversions.core import continuous_form, converted
from bilinred._linalg.modal import modal_form
from bilinred._linalg.pencil import standard_form
from bilinred._linalg.projection import Projection
from bilinred._linalg.schur import poles_of
from bilinred._linalg.structure import first_terms
from bilinred._reduction.irka.acceleration import fast_steps, first_surrogate, with_printed_floor
from bilinred._reduction.irka.divergence import divergence_warning
from bilinred._reduction.irka.problem import Ending, Problem, Record, printed_steps
from bilinred._reduction.irka.search import Search
from bilinred._reduction.irka.starts import Starts
from bilinred._reduction.result import Reduction, Status, Step, flaw, restored, restored_step


class Iteration:
    """TB-IRKA (Algorithm 2 of the paper) or, with ``terms=None``, B-IRKA (Algorithm 1).

    Iterating over it yields each `Step` as it is computed; `result` runs it to the end. From a
    reduced model (Â, N̂, B̂, Ĉ) a step solves ::

        A V + E V Â' + γ² sum_k N_k V N̂_k' + B B̂' = 0
        A'W + E'W Â  + γ² sum_k N_k'W N̂_k  + C'Ĉ  = 0

    or sums the first `terms` terms of their series, and projects the system on V and W. It stops
    when a step on the full model moves no pole by more than `tol` times its modulus.

    Parameters
    ----------
    system, order, gamma, start, tol, max_iter, accelerate, starts, shift
        As for `tbirka`.
    terms : int, optional
        N; by default the whole series.

    Attributes
    ----------
    start : BilinearSystem
        The model before the first step.

    Raises
    ------
    InputError, UnstableError, NumericalError
        As `tbirka` does.

    Examples
    --------
    >>> from bilinred.models import burgers
    >>> run = Iteration(burgers(nodes=10), order=4, terms=2)
    >>> changes = [step.change for step in run]
    >>> changes[-1] < 1e-6, run.result.converged
    (True, True)
    """

    @single_blas_thread
    def __init__(
        self,
        system: BilinearSystem,
        order: int,
        terms: int | None = None,
        gamma: float = 1.0,
        *,
        start: BilinearSystem | None = None,
        tol: float = 1e-6,
        max_iter: int = 200,
        accelerate: bool = True,
        starts: int | None = None,
        shift: float = 0.0,
    ) -> None:
        began = time.perf_counter()
        states = regular_form(require_system("system", system)).n
        self._order = order = whole_number("order", order, 1, states)
        terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
        tol, self._limit = positive_number("tol", tol), whole_number("max_iter", max_iter)
        if (
            start is not None
            and regular_form(require_same_ports(system, "start", start)).n != order
        ):
            raise InputError(f"start must have order {order}, but has {start.n} states.")
        self._starts = starts = None if starts is None else whole_number("starts", starts)
        if (starts or 1) > 1 and (start is not None or not accelerate):
            raise InputError("Several starts need the fast path, and no start of your own.")
        self._form = require_stable(converted(system, shift))
        system = self._form.system
        _require_a_term_to_match(system, terms)
        self._warning = "" if terms else divergence_warning(system, order, gamma)
        self._problem = problem = Problem(system, terms, gamma, tol, not self._warning)
        self._accelerate = bool(accelerate)
        if start is not None:
            plain = standard_form(continuous_form(start, shift))
            start = modal_form(assemble(plain.A, plain.N, plain.B, plain.C, D=system.D)).model
        self._steps: Iterator[Record] | None
        if accelerate:
            start, self._steps = _accelerated(problem, order, start, starts, self._limit)
        else:
            start = start or Starts(problem, first_surrogate(system, order), order).default
            self._steps = printed_steps(problem, start)
        self._start, self.start = start, self._form.model_back(start)
        self._history: list[Step] = []
        # Bases are large, so only the last step keeps them; any other can be taken again.
        self._last: Record | None = None
        self._origins: list[tuple[Surrogate | None, BilinearSystem]] = []
        self._ending: Ending | None = None
        self._breakdown = ""
        self._result: Reduction | None = None
        self._seconds = time.perf_counter() - began

    def __iter__(self) -> Iterator[Step]:
        index = 0
        while index < len(self._history) or self._advance():
            yield restored_step(self._history[index], self._form)
            index += 1

    @property
    def result(self) -> Reduction:
        """The outcome, after any remaining steps."""
        if self._result is None:
            self._result = restored(self._conclude(), self._form)
            self._last, self._origins = None, []
        return self._result

    @single_blas_thread
    def _advance(self) -> bool:
        if self._steps is None:
            return False
        report("Iterating")
        began = time.perf_counter()
        try:
            record = next(self._steps)
        except StopIteration:
            raise NumericalError("This iteration was interrupted; start a new one.") from None
        except NumericalError as error:
            if not self._history:
                raise
            self._steps, self._breakdown = None, str(error)
            return False
        self._last, self._ending = record, record.ending
        self._origins.append((record.on, record.iterate.source))
        self._seconds += time.perf_counter() - began
        self._history.append(record.as_step())
        if self._ending or len(self._history) == self._limit:
            self._steps = None
        return True

    @single_blas_thread
    def _conclude(self) -> Reduction:
        while self._advance():
            pass
        began, count, problem = time.perf_counter(), len(self._history), self._problem
        index = count - 1 if self._ending else self._best_index()
        projection = self._projection(index)
        steps = "1 step" if count == 1 else f"{count} steps"
        status, message = self._verdict(self._history[index], steps)
        if not self._ending:
            best = f"this is the best iterate, step {index + 1}"
            message = f"Did not converge in {steps}; {best}. {message}"
        return Reduction(
            reduced=self._history[index].reduced,
            status=status,
            message=" ".join(filter(None, [message, self._warning, self._form.note])),
            method="birka" if problem.terms is None else "tbirka",
            order=self._order,
            terms=problem.terms,
            gamma=problem.gamma,
            seconds=self._seconds + time.perf_counter() - began,
            history=tuple(self._history),
            start=self._start,
            tol=problem.tol,
            max_iter=self._limit,
            accelerate=self._accelerate,
            starts=self._starts,
            V=projection.right,
            W=projection.left,
        )

    def _projection(self, index: int) -> Projection:
        """Return the bases of this step, and make its model exactly the projection on them."""
        on, source = self._origins[index]
        if self._last is not None and index == len(self._history) - 1:
            iterate = self._last.iterate
        else:
            iterate = self._problem.step(source, on)
        found = self._problem.projection(iterate, on)
        if found.model is not iterate.model:
            poles = np.sort(poles_of(found.model))
            self._history[index] = replace(self._history[index], reduced=found.model, poles=poles)
        return found

    def _verdict(self, chosen: Step, steps: str) -> tuple[Status, str]:
        if found := flaw(chosen.poles, self._order, self._form):
            return found
        if self._breakdown:
            return Status.RANK_DEFICIENT, f"The next step broke down. {self._breakdown}"
        if self._ending is Ending.EXACT:
            return Status.RANK_DEFICIENT, (
                f"Fewer than {self._order} states already reproduce the terms kept to within "
                "rounding error, so the spare poles cannot settle. Lower r, or keep more terms."
            )
        if self._ending is Ending.FIXED_POINT:
            return Status.CONVERGED, f"Converged in {steps} to a stable model."
        advice = " or a smaller γ" if self._accelerate else ", or turn acceleration on"
        return Status.ITERATION_LIMIT, f"Try another order r{advice}."

    def _best_index(self) -> int:
        """Prefer stable iterates, then least error in the method's own norm, then least change."""
        ranks = [
            (step.poles.real.max() >= 0, self._problem.error(step.reduced), step.change)
            for step in self._history
        ]
        return ranks.index(min(ranks))


def _require_a_term_to_match(system: BilinearSystem, terms: int | None) -> None:
    """Refuse a truncation that keeps only terms which the zeros of the matrices make zero."""
    if terms is None or system.is_linear:
        return
    first = 1 + np.add(*first_terms(system)).min()
    if terms < first < np.inf:
        zero = "linear part is" if first == 2 else f"first {first - 1:g} Volterra terms are"
        raise InputError(
            f"This model's {zero} exactly zero, so N = {terms} has nothing to match. "
            f"Keep at least {first:g} terms."
        )


def _accelerated(
    problem: Problem, order: int, start: BilinearSystem | None, count: int | None, limit: int
) -> tuple[BilinearSystem, Iterator[Record]]:
    """Return the start, which is searched for if none is given, and the fast path's steps."""
    surrogate = first_surrogate(problem.system, order)
    if (count or 1) > 1 and problem.has_norm:  # optima that lie close need a checked judge
        checked = accurate_surrogate(problem.system, problem.terms, problem.gamma)[0]
        surrogate = max(surrogate, checked, key=lambda level: level.model.n)
    starts = Starts(problem, surrogate, order)
    printed_start = start = start or starts.default
    fast: Iterator[Record]
    if start is starts.default and problem.has_norm:
        trial = Search(problem, surrogate, starts, limit).best(count)
        start, fast = trial.start, chain(trial.taken, trial.rest)
    else:
        fast = fast_steps(problem, surrogate, start, starts)
    return start, with_printed_floor(problem, fast, printed_start, limit)
