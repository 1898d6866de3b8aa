"""What a reduction returns, and its way back to the kind of system that was given."""

import time
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np

from bilinred._analysis.stability import pole_text
from bilinred._base.matrices import Array
from bilinred._base.printing import Printable, printable
from bilinred._base.system import BilinearSystem
from bilinred._conversions.conversion import Conversion
from bilinred._conversions.core import CoreForm
from bilinred._linalg.projection import Projection

LABELS = {
    "tbirka": "TB-IRKA",
    "birka": "B-IRKA",
    "balanced": "Balanced truncation",
    "subsystem": "Subsystem interpolation",
    "pod": "POD",
    "projection": "Projection",
}


class Status(StrEnum):
    """How a reduction ended. Each member equals its text.

    Attributes
    ----------
    CONVERGED
        A stable model of the order asked for.
    ITERATION_LIMIT
        The poles did not settle; the model is the best iterate.
    UNSTABLE
        The model has a pole on or right of the imaginary axis, or not inside the unit circle.
    RANK_DEFICIENT
        The terms kept do not determine that many states, so the order may be lower.

    Examples
    --------
    >>> Status.ITERATION_LIMIT == "iteration limit"
    True
    """

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration limit"
    UNSTABLE = "unstable"
    RANK_DEFICIENT = "rank-deficient"


@dataclass(frozen=True, eq=False)
class Step:
    """One step of an iteration.

    Attributes
    ----------
    poles : (r,) complex array
        The poles of `reduced`, sorted by real part.
    reduced : BilinearSystem
        The model after the step, for the original, unscaled inputs.
    change : float
        The largest relative move of a pole in the step; in discrete time, of (z - 1) / (z + 1).
    seconds : float
        The time that the step took.
    preview : bool
        True for a surrogate step: one on a small projection, and not on the full model.
    refining : bool
        True for a step of `refine`.

    Examples
    --------
    >>> import bilinred as br
    >>> step = br.tbirka(br.models.heat(grid=4), order=2, terms=2).history[-1]
    >>> step.poles.shape, step.change < 1e-4
    ((2,), True)
    """

    poles: Array = field(repr=False)
    reduced: BilinearSystem = field(repr=False)
    change: float
    seconds: float
    preview: bool = False
    refining: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A reduced model, with how it came about.

    Attributes
    ----------
    reduced : BilinearSystem
        A real system for the original, unscaled inputs. If the iteration did not converge it
        is the best iterate; if the status is rank-deficient its order may be below `order`.
    status : Status
    message : str
        What happened and what to try, in plain words.
    method : str
        "tbirka", "birka", "balanced", "subsystem", "pod" or "projection". A `Reduction` that you
        make yourself may name any other.
    order, terms, gamma
        The settings asked for; `terms` is None for the whole series.
    seconds : float
    history : tuple of Step
        Empty for methods that do not iterate.
    start : BilinearSystem or None
        The model before the first step.
    hankel_singular_values : array or None
        Set by balanced truncation.
    tol, max_iter, accelerate, starts
        The settings of an iteration; None for the other methods.
    V, W : (n, r) arrays
        The bases: ``W' E V = I``, ``reduced.A = W' A V``, and the state is about ``V x_r``. They
        are None after `refine`, and in a sweep's results unless it is asked for them.
    refined : bool
        Whether `refine` has been applied.
    shift, input_ranges, horizon, centred
        As for `Setting`.

    Examples
    --------
    >>> import bilinred as br
    >>> result = br.tbirka(br.models.heat(grid=4), order=2, terms=2)
    >>> result.converged, result.reduced.n, result.V.shape
    (True, 2, (16, 2))
    """

    reduced: BilinearSystem
    status: Status
    message: str
    method: str
    order: int
    terms: int | None
    gamma: float
    seconds: float
    history: tuple[Step, ...] = ()
    start: BilinearSystem | None = None
    hankel_singular_values: Array | None = None
    tol: float | None = None
    max_iter: int | None = None
    accelerate: bool | None = None
    V: Array | None = None
    W: Array | None = None
    refined: bool = False
    starts: int | None = None
    shift: float = 0.0
    input_ranges: tuple[tuple[float, float], ...] | None = None
    horizon: float | None = None
    centred: bool = False

    def __post_init__(self) -> None:
        vars(self)["message"] = Printable(self.message)

    @property
    def converged(self) -> bool:
        """Whether the method reached a stable model of the order asked for."""
        return self.status == Status.CONVERGED

    def __repr__(self) -> str:
        settings = f"r = {self.order}" + ("" if self.terms is None else f", N = {self.terms}")
        if self.method not in ("projection", "pod"):
            settings += f", γ = {self.gamma:g}{frame_text(self)}"
        if self.refined:
            settings += ", refined"
        return printable(f"<Reduction by {method_label(self)}, {settings}: {self.message}>")


def method_label(result: Reduction) -> str:
    """Return the name of the method, which may be a user's own."""
    return LABELS.get(result.method, str(result.method))


def frame_text(run: Any) -> str:
    """Return what to append to the name of a setting or a result, for its shift and weights."""
    weights = ", centred" if run.centred else ", weighted" if run.input_ranges else ""
    return f", α = {run.shift:g}" * bool(run.shift) + weights


def without_bases(result: Reduction) -> Reduction:
    """Return the result without its two large arrays."""
    return replace(result, V=None, W=None)


def direct_result(
    form: CoreForm,
    projection: Projection,
    method: str,
    order: int,
    terms: int | None,
    gamma: float,
    began: float,
    *notes: str,
) -> Reduction:
    """Return the result of a method that does not iterate, which `began` at that time."""
    reduced, V, W = projection.model, projection.right, projection.left
    success = Status.CONVERGED, f"Reduced to a stable model of order {order}."
    status, message = flaw(np.linalg.eigvals(reduced.A), order, form) or success
    message, seconds = (
        " ".join(filter(None, [message, *notes, form.note])),
        time.perf_counter() - began,
    )
    result = Reduction(reduced, status, message, method, order, terms, gamma, seconds, V=V, W=W)
    return restored(result, form)


def flaw(poles: Array, order: int, form: Conversion) -> tuple[Status, str] | None:
    """Tell if a model is unstable or of too low an order, by the poles of its converted form."""
    if poles.real.max() >= 0:
        worst = complex(form.points_back(poles)[poles.real.argmax()])
        return Status.UNSTABLE, (
            f"The reduced model is unstable, with a pole at {pole_text(worst)}. "
            "Try another order r or a smaller scaling γ."
        )
    if len(poles) < order:
        return Status.RANK_DEFICIENT, (
            f"Only {len(poles)} of the {order} states asked for can be told from rounding error, "
            f"so the reduced model has order {len(poles)}. Lower r, or keep more terms."
        )
    return None


def restored(result: Reduction, form: CoreForm) -> Reduction:
    """Return a result for ``form.system`` as one for the system that was converted."""
    V, W = result.V, result.W
    if V is not None and W is not None:
        V, W = form.bases_back(result.reduced, V, W)
    return replace(
        result,
        reduced=form.model_back(result.reduced),
        history=tuple(restored_step(step, form) for step in result.history),
        start=result.start and form.model_back(result.start),
        V=V,
        W=W,
        shift=form.shift,
    )


def restored_step(step: Step, form: Conversion) -> Step:
    """Return a step likewise."""
    if (reduced := form.model_back(step.reduced)) is step.reduced:
        return step
    return replace(step, poles=np.sort(form.points_back(step.poles)), reduced=reduced)
