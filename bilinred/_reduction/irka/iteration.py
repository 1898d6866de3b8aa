"""TB-IRKA and B-IRKA, as one stream of steps."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from bilinred._analysis.norms import critical_scaling
from bilinred._analysis.radius import SCALING_MARGIN, has_norm, series_radius, undecided
from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import Surrogate, accurate_surrogate
from bilinred._base.cache import is_cached
from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.discrete import continuous_form, discrete_form
from bilinred._base.errors import InputError, NumericalError
from bilinred._base.progress import report
from bilinred._base.system import (
    BilinearSystem,
    assemble,
    regular_form,
    require_same_ports,
    require_system,
)
from bilinred._base.threads import single_blas_thread
from bilinred._base.warnings import warn
from bilinred._linalg.modal import modal_form
from bilinred._linalg.pencil import standard_form
from bilinred._linalg.projection import Projection
from bilinred._linalg.schur import poles_of
from bilinred._linalg.structure import first_terms
from bilinred._reduction.irka.acceleration import FastPath, first_surrogate, with_printed_floor
from bilinred._reduction.irka.anderson import ARRIVED
from bilinred._reduction.irka.problem import Ending, Problem, Record, printed_steps
from bilinred._reduction.irka.search import Search
from bilinred._reduction.irka.starts import Starts
from bilinred._reduction.result import Reduction, Status, Step, flaw, restored, restored_step

_STEPS_WHILE_WAITING = 20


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
    system, order, gamma, start, tol, max_iter, accelerate, starts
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
        stable = require_stable(system)
        self._given, system, self._note = system, stable.system, stable.note
        _require_a_term_to_match(system, terms)
        self._warning = "" if terms else _divergence_warning(system, order, gamma)
        self._problem = problem = Problem(system, terms, gamma, tol, not self._warning)
        self._accelerate = bool(accelerate)
        if start is not None:
            plain = standard_form(continuous_form(start))
            start = modal_form(assemble(plain.A, plain.N, plain.B, plain.C, D=system.D)).model
        self._steps: Iterator[Record] | None
        if accelerate:
            start, self._steps = _accelerated(problem, order, start, starts, self._limit)
        else:
            start = start or Starts(problem, first_surrogate(system, order), order).default
            self._steps = printed_steps(problem, start)
        self._start, self.start = start, discrete_form(start, self._given.dt)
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
            yield restored_step(self._history[index], self._given.dt)
            index += 1

    @property
    def result(self) -> Reduction:
        """The outcome, after any remaining steps."""
        if self._result is None:
            self._result = restored(self._conclude(), self._given)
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
            message=" ".join(filter(None, [message, self._warning, self._note])),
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
        if found := flaw(chosen.poles, self._order, self._given.dt):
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
        fast = FastPath(problem, start, starts.after(start)).steps(surrogate)
    return start, with_printed_floor(problem, fast, printed_start, limit)


def birka_surrogate_steps(
    system: BilinearSystem, order: int, gamma: float
) -> tuple[BilinearSystem, list[Step]] | None:
    """Return a start and B-IRKA's steps on a projection, if its run must first wait for γ*."""
    dt, system = system.dt, require_stable(system).system
    surrogate = first_surrogate(system, order)
    is_quick = surrogate.subspace is None or is_cached(series_radius, system)
    if is_quick or not _may_diverge(system, order, gamma):
        return None
    problem = Problem(system, None, gamma, tol=ARRIVED, has_norm=False)
    start = Starts(problem, surrogate, order).default
    path, steps = FastPath(problem, start, iter(())).steps(surrogate), []
    with suppress(NumericalError):  # the run itself reports a breakdown
        for record in islice(path, _STEPS_WHILE_WAITING):
            steps.append(restored_step(record.as_step(), dt))
            if record.ending or record.iterate.change < problem.tol:
                break
    return discrete_form(start, dt), steps


def _may_diverge(system: BilinearSystem, order: int, gamma: float) -> bool:
    """Tell whether γ is too close to the first surrogate's γ* to do without the true one."""
    return not (
        system.is_linear or has_norm(first_surrogate(system, order), SCALING_MARGIN * gamma)
    )


def _divergence_warning(system: BilinearSystem, order: int, gamma: float) -> str:
    """Warn if B-IRKA's norm does not exist, and return the warning."""
    if not _may_diverge(system, order, gamma) or gamma < (critical := critical_scaling(system)):
        return ""
    text = undecided(system, gamma) or (
        f"γ = {gamma:g} is past the critical scaling γ* = {critical:.3g}: no H2 norm exists "
        "there, so B-IRKA's model is not optimal in any. Lower γ, or use TB-IRKA."
    )
    warn(text)
    return text


def tbirka(
    system: BilinearSystem,
    order: int,
    terms: int,
    gamma: float = 1.0,
    *,
    start: BilinearSystem | None = None,
    tol: float = 1e-6,
    max_iter: int = 200,
    accelerate: bool = True,
    starts: int | None = None,
) -> Reduction:
    """Reduce by TB-IRKA, which interpolates the first Volterra terms at its own mirrored poles.

    With more than one term, that fixed point is near a minimum of their H2 error but not at it;
    `refine` goes on from there.

    Parameters
    ----------
    system : BilinearSystem
        Must be stable.
    order : int
        r, from 1 to n.
    terms : int
        N, the number of Volterra terms kept; 1 is the linear part alone.
    gamma : float
        The system is reduced as ``system.scaled(gamma)``; the result takes the original inputs.
    start : BilinearSystem, optional
        A model of this order to begin from, in place of those that `starts` tries.
    tol : float
        Stop when a step on the full model moves no pole by more than this share of its modulus.
    max_iter : int
        The most steps, those on a surrogate included. At the limit the best iterate is returned.
    accelerate : bool
        Iterate on a projection between full steps, extrapolate, damp cycles, mirror unstable
        poles and restart a stalled run; if that fails, go on with the printed steps. False gives
        the printed algorithm, step for step, from poles spread over the system's own time scales.
    starts : int, optional
        Try this many starts on a projection, and go on from the best; the history is that run's.
        They are the same at every call. By default a few are tried where that is cheap, where
        the first ends poorly, and for a resonant model. Past γ*, B-IRKA has no best and takes one.

    Returns
    -------
    Reduction
        Its `status` and `message` say whether the iteration converged.

    Raises
    ------
    InputError
        If an argument is out of range, or no input reaches an output through the terms kept.
    UnstableError
        If the system is not stable.
    NumericalError
        If already the first step breaks down.

    References
    ----------
    G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal model
    reduction of bilinear systems", arXiv:1312.2627, Algorithm 2.

    Examples
    --------
    >>> from bilinred.models import burgers
    >>> tbirka(burgers(), order=9, terms=2).reduced
    <BilinearSystem: 9 states, 1 input, 1 output; bilinear, dense>
    """
    return Iteration(
        system,
        order,
        whole_number("terms", terms),
        gamma,
        start=start,
        tol=tol,
        max_iter=max_iter,
        accelerate=accelerate,
        starts=starts,
    ).result


def birka(
    system: BilinearSystem,
    order: int,
    gamma: float = 1.0,
    *,
    start: BilinearSystem | None = None,
    tol: float = 1e-6,
    max_iter: int = 200,
    accelerate: bool = True,
    starts: int | None = None,
) -> Reduction:
    """Reduce by B-IRKA, whose fixed points are stationary points of the whole series' H2 error.

    Parameters
    ----------
    system, order, start, tol, max_iter, accelerate, starts
        As for `tbirka`.
    gamma : float
        The system is reduced as ``system.scaled(gamma)``. From ``critical_scaling(system)`` on no
        H2 norm exists; the equations are still solved exactly, with a `BilinredWarning`.

    Returns
    -------
    Reduction

    Raises
    ------
    InputError, UnstableError, NumericalError
        As `tbirka` does.

    References
    ----------
    P. Benner and T. Breiten, "Interpolation-based H2-model reduction of bilinear control systems",
    SIAM J. Matrix Anal. Appl. 33(3), 2012. It is Algorithm 1 of Flagg and Gugercin.

    Examples
    --------
    >>> from bilinred.models import heat
    >>> birka(heat(grid=8), order=4, gamma=0.5).converged
    True
    """
    return Iteration(
        system,
        order,
        None,
        gamma,
        start=start,
        tol=tol,
        max_iter=max_iter,
        accelerate=accelerate,
        starts=starts,
    ).result
