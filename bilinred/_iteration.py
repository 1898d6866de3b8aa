"""TB-IRKA and B-IRKA, as one stream of steps."""

import math
import time
import warnings
from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from bilinred._anderson import Anderson
from bilinred._checks import optional_terms, positive_number, whole_number
from bilinred._errors import BilinredError, BilinredWarning, InputError, NumericalError
from bilinred._gramians import Gramians
from bilinred._irka_step import Image, irka_step
from bilinred._modal import mirrored, modal_form, quickest_form
from bilinred._norms import critical_scaling, h2_error
from bilinred._pencil import TWO_CORE_STATES, standard_form
from bilinred._progress import report
from bilinred._result import Reduction, Status, Step, rank_message, unstable_message
from bilinred._stability import require_stable
from bilinred._standin import StandIn, stand_in_of_size
from bilinred._starts import starts
from bilinred._subspace import Subspace
from bilinred._system import BilinearSystem, assemble, require_same_ports, require_system
from bilinred._threads import single_blas_thread

_STEPS_PER_ROUND = 40
_MOST_ROUNDS = 8
_PATIENCE = 25


class Iteration:
    """TB-IRKA (Algorithm 2 of the paper) or, with ``terms=None``, B-IRKA (Algorithm 1).

    Iterating over it yields each `Step` as it is computed; `result` runs it to the end. From a
    reduced model (Â, N̂, B̂, Ĉ) a step solves ::

        A V + E V Â' + γ² sum_k N_k V N̂_k' + B B̂' = 0
        A'W + E'W Â  + γ² sum_k N_k'W N̂_k  + C'Ĉ  = 0

    or sums the first `terms` terms of their series, and projects the system on V and W. It stops
    when a step on the full model moves no pole by more than `tol` times its modulus.

    The parameters are those of `tbirka`.

    Attributes
    ----------
    start : BilinearSystem
        The model before the first step.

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
    ) -> None:
        began = time.perf_counter()
        self._system = require_system("system", system)
        self._order = whole_number("order", order, 1, system.n)
        self._terms, self._gamma = optional_terms(terms), positive_number("gamma", gamma)
        self._tol, self._limit = positive_number("tol", tol), whole_number("max_iter", max_iter)
        if start is not None and require_same_ports(system, "start", start).n != order:
            raise InputError(f"start must have order {order}, but has {start.n} states.")
        require_stable(system)
        self._history: list[Step] = []
        self._result: Reduction | None = None
        self._settled: Image | None = None
        self._fresh_starts = starts(self._level(), self._order, self._terms, self._gamma)
        self._warning = self._divergence_warning()
        if start is None:
            self.start = next(self._fresh_starts)
        else:
            plain = standard_form(start)
            self.start = modal_form(
                assemble(plain.A, plain.N, plain.B, plain.C, None, system.D)
            ).model
        self._accelerate = bool(accelerate)
        self._images = self._accelerated() if accelerate else self._printed()
        self._interrupted = self._undetermined = False
        self._seconds = time.perf_counter() - began

    def __iter__(self) -> Iterator[Step]:
        index = 0
        while index < len(self._history) or self._advance():
            yield self._history[index]
            index += 1

    @property
    def result(self) -> Reduction:
        """The outcome, after any remaining steps."""
        if self._result is None:
            while self._advance():
                pass
            self._result = self._conclude()
        return self._result

    @single_blas_thread
    def _advance(self) -> bool:
        if self._interrupted:
            raise NumericalError("This iteration was interrupted by an error; start a new one.")
        if len(self._history) == self._limit or self._settled is not None:
            return False
        report("Iterating")
        began, self._interrupted = time.perf_counter(), True
        image, preview, final = next(self._images)
        seconds, self._interrupted = time.perf_counter() - began, False
        self._seconds += seconds
        self._history.append(
            Step(np.sort(image.poles), image.model, image.change, seconds, preview)
        )
        if final:
            self._settled = image
            self._images.close()
        return True

    def _step(self, model: BilinearSystem, current: BilinearSystem) -> Image:
        return irka_step(model, current, self._terms, self._gamma, model is not self._system)

    def _printed(self) -> Generator[tuple[Image, bool, bool], None, None]:
        """Yield each step's image, whether it is a preview, and whether it is the last."""
        current = self.start
        while True:
            image = self._step(self._system, current)
            yield image, False, image.is_steady(self._tol, self._terms)
            current = image.model

    def _accelerated(self) -> Generator[tuple[Image, bool, bool], None, None]:
        """Settle on a projection, check by a full step, add that step's vectors, and repeat."""
        level = self._level()
        subspace, model, current = level.subspace, level.preview, self.start
        anderson = Anderson(self._gamma, seek_minimum=not self._warning)
        # A large model's first projection is coarse, so settling on it fully would be wasted.
        target = max(self._tol / 4, 1e-4 if self._system.n >= TWO_CORE_STATES else 0.0)
        rounds = taken = stale = 0
        least = math.inf
        while True:
            image, preview = self._step(model, current), subspace is not None
            steady = image.is_stable and image.is_steady(
                target if preview else self._tol, self._terms
            )
            fresh = next(self._fresh_starts, None) if steady and self._lacks_norm(image) else None
            yield image, preview, steady and not preview and fresh is None
            taken, stale = taken + 1, 0 if image.change < 0.5 * least else stale + 1
            least = least if stale else image.change
            if stale == _PATIENCE and self._is_exact(image):
                self._undetermined = True
                yield self._step(self._system, image.model), False, True
            elif fresh or (stale == _PATIENCE and (fresh := next(self._fresh_starts, None))):
                current, least = fresh, math.inf
                anderson.forget()
            elif subspace is not None and image.is_stable and (steady or taken >= _STEPS_PER_ROUND):
                check = self._step(self._system, image.model)
                yield check, False, check.is_stable and check.is_steady(self._tol, self._terms)
                rounds, taken, current = rounds + 1, 0, mirrored(check.model)
                target = max(self._tol / 4, min(target, check.change**2 / 10))
                larger = self._enlarged(subspace, check) if rounds < _MOST_ROUNDS else subspace
                if larger is subspace:  # projecting does not help this model
                    subspace, model = None, self._system
                else:
                    subspace, model = larger, quickest_form(mirrored(larger.schur_form().model))
                least = math.inf if steady else least
                anderson.forget()
            else:
                current = anderson.propose(image)

    def _lacks_norm(self, image: Image) -> bool:
        """Tell whether B-IRKA's fixed point has an infinite error, though a finite one exists."""
        return (
            self._terms is None
            and not self._warning
            and not Gramians(image.model).exists(self._gamma)
        )

    def _is_exact(self, image: Image) -> bool:
        """Tell whether no error is left to fix the poles, so that rounding keeps them moving."""
        with suppress(BilinredError):
            return h2_error(self._system, image.model, self._terms, self._gamma).below_accuracy
        return False

    def _enlarged(self, subspace: Subspace, image: Image) -> Subspace:
        """Add what the subspace lacks to reproduce this full step."""
        for parts in image.parts:
            total = sum(parts[1:], parts[0])
            # Errors count relative to the weakest direction of V, as that is what is projected on.
            sizes = np.linalg.norm(total, axis=0) + 1e-300
            _, values, mixtures = np.linalg.svd(np.linalg.qr(total / sizes, mode="r"))
            whitening = mixtures.T / values.clip(1e-9 * values[0]) / sizes[:, None]
            for first in range(0, len(parts), 4):
                block = np.hstack([part @ whitening for part in parts[first : first + 4]])
                subspace = subspace.extended(block, self._tol / 100, share=1e-3)[0]
        return subspace

    def _level(self) -> StandIn:
        system = self._system
        return stand_in_of_size(
            system, 5 * self._order + (0 if system.n >= TWO_CORE_STATES else 20)
        )

    def _divergence_warning(self) -> str:
        if self._terms is not None or self._system.is_linear:
            return ""
        # A coarse level underestimates ρ a little, hence the margin.
        if self._level().gramians.exists(1.1 * self._gamma):
            return ""
        critical = critical_scaling(self._system)
        if self._gamma < critical:
            return ""
        text = (
            f"γ = {self._gamma:g} is past the critical scaling γ* = {critical:.3g}: no H2 norm "
            "exists there, so B-IRKA's model is not optimal in any. Lower γ, or use TB-IRKA."
        )
        warnings.warn(text, BilinredWarning, stacklevel=5)
        return " " + text

    @single_blas_thread
    def _conclude(self) -> Reduction:
        began, steps = time.perf_counter(), len(self._history)
        index = steps - 1 if self._settled is not None else self._best_index()
        chosen = self._history[index]
        if chosen.poles.real.max() >= 0:
            status, message = Status.UNSTABLE, unstable_message(chosen.poles)
        elif chosen.reduced.n < self._order:
            status, message = Status.RANK_DEFICIENT, rank_message(chosen.reduced.n, self._order)
        elif self._undetermined:
            status = Status.RANK_DEFICIENT
            message = (
                f"Fewer than {self._order} states already reproduce the terms kept to within "
                "rounding error, so the spare poles cannot settle. Lower r, or keep more terms."
            )
        elif self._settled is not None:
            status = Status.CONVERGED
            message = f"Converged in {steps} step{'s' * (steps != 1)} to a stable model."
        else:
            status = Status.ITERATION_LIMIT
            message = "Try another order r, or allow more steps."
        if self._settled is None:
            message = (
                f"Did not converge in {steps} step{'s' * (steps != 1)}; "
                f"this is the best iterate, step {index + 1}. {message}"
            )
        method = "birka" if self._terms is None else "tbirka"
        return Reduction(
            chosen.reduced,
            status,
            message + self._warning,
            method,
            self._order,
            self._terms,
            self._gamma,
            self._seconds + time.perf_counter() - began,
            tuple(self._history),
            self.start,
            tol=self._tol,
            max_iter=self._limit,
            accelerate=self._accelerate,
        )

    def _best_index(self) -> int:
        """Prefer stable iterates, then least error in the method's own norm, then least change."""
        ranks = []
        for step in self._history:
            unstable, error = step.poles.real.max() >= 0, math.inf
            if not (unstable or self._warning):
                with suppress(BilinredError):
                    error = h2_error(self._system, step.reduced, self._terms, self._gamma)
            ranks.append((unstable, error, step.change))
        return ranks.index(min(ranks))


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
) -> Reduction:
    """Reduce by TB-IRKA, which aims at the least H2 error in the first Volterra terms.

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
        A model of this order. The default has poles spread over the system's own time scales.
    tol : float
        Stop when a step on the full model moves no pole by more than this share of its modulus.
    max_iter : int
        The most steps, previews included. At the limit the best iterate is returned.
    accelerate : bool
        Iterate on a projection between full steps, extrapolate, damp cycles, mirror unstable
        poles and restart a stalled run. False gives the printed algorithm, step for step.

    Returns
    -------
    Reduction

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
) -> Reduction:
    """Reduce by B-IRKA, which aims at the least H2 error in the whole Volterra series.

    The parameters are those of `tbirka`. From ``gamma = critical_scaling(system)`` on no H2 norm
    exists; the equations are still solved exactly, with a `BilinredWarning`.
    """
    return Iteration(
        system, order, None, gamma, start=start, tol=tol, max_iter=max_iter, accelerate=accelerate
    ).result
