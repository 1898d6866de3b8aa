"""Reduction over a range: search on a surrogate, and check the winner on the full model."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from bilinred._analysis.accuracy import RelativeError
from bilinred._analysis.norms import h2_error
from bilinred._base import routes
from bilinred._base.progress import stage
from bilinred._base.system import BilinearSystem
from bilinred._base.threads import single_blas_thread
from bilinred._base.warnings import AccuracyWarning, warn
from bilinred._reduction.parametric.affine import fixed_at, uncentred
from bilinred._reduction.parametric.probes import TOLERANCES, Probes, probes_of
from bilinred._reduction.parametric.ranges import Box, point_text
from bilinred._reduction.parametric.refining import Refinement
from bilinred._reduction.parametric.search import MOST_STEPS, TOLERANCE, Fixed, Search, Trial
from bilinred._reduction.result import Reduction, Status, Step

# The error on the surrogate may differ from that on the full model by this share.
_AGREEMENT = 0.1
# A relative H2 error below this is lost to cancellation, so a smaller difference means nothing.
_NOISE = 1e-6
# A surrogate with fewer states than this times the order would be reproduced, and not reduced.
_LEAST_SIZE_RATIO = 1.5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RangedReduction(Reduction):
    """A `Reduction` over ranges of the parameters. `reduced` has the inputs ``(p, u)``.

    Attributes
    ----------
    ranges : tuple of (low, high)
    nominal, scales, terms, gamma
        The best settings of TB-IRKA, which ran on the inputs ``(p - nominal) / scales``.
    tbirka_error : float
        The worst error of that run, on the surrogate.
    refined : bool
        Whether bases fitted to the whole range did better still, and are the ones returned.
        `method` is then "balanced" if they stem from balancing and not from that run.
    error : RelativeError
        The worst relative H2 error found, measured on the full model; inf if unstable.
    worst_point : tuple of float
        Where that is.
    stable : bool
        Whether the model is stable at all `points_checked`.
    points_checked : int
        The number of parameter values at which its poles were computed.

    Examples
    --------
    >>> from bilinred import ParametricSystem
    >>> full = ParametricSystem(np.diag([-1, -9]), [-np.eye(2)], [1, 1], [1, 1], ranges=[(0, 2)])
    >>> result = full.reduce(1, terms=2, gamma=1.0, nominal=1.0, scales=1.0)[1]
    >>> result.stable, result.ranges
    (True, ((0.0, 2.0),))
    """

    ranges: tuple[tuple[float, float], ...]
    nominal: tuple[float, ...]
    scales: tuple[float, ...]
    tbirka_error: float
    error: RelativeError
    worst_point: tuple[float, ...]
    stable: bool
    points_checked: int

    def __repr__(self) -> str:
        return f"<Reduction over a range, r = {self.order}: {self.message}>"


@single_blas_thread
def reduce_over(
    system: BilinearSystem, box: Box, order: int, fixed: Fixed, refine: bool
) -> RangedReduction:
    """Reduce on ever finer surrogates, until the full model confirms the worst error."""
    began, size = time.perf_counter(), 0
    for level in range(len(TOLERANCES)):
        probes = probes_of(system, box, level)
        coarser, size = size, probes.surrogate.model.n
        if size < min(_LEAST_SIZE_RATIO * order, system.n) and level < len(TOLERANCES) - 1:
            continue
        routes.log("Reduction over a range", system.n, f"search on a projection of {size} states")
        result, estimate = _reduce_on(probes, system, order, fixed, refine)
        error = result.error
        allowed = _AGREEMENT * min(error, estimate) + error.accuracy + _NOISE
        if estimate == error or abs(estimate - error) <= allowed:
            break
        if size == coarser or level == len(TOLERANCES) - 1:
            caveat = (
                f"The projection on which the range was searched gave {estimate:.2e} there, "
                "so the error may be larger elsewhere."
            )
            warn(f"The worst error found is {error:.2e}. {caveat}", AccuracyWarning)
            result = replace(result, message=f"{result.message} {caveat}")
            break
        # The best settings hardly depend on the last digits, so the search is not repeated.
        fixed = Fixed(np.array(result.nominal), np.array(result.scales), result.terms, result.gamma)
    return replace(result, seconds=time.perf_counter() - began)


def _reduce_on(
    probes: Probes, system: BilinearSystem, order: int, fixed: Fixed, refine: bool
) -> tuple[RangedReduction, float]:
    """Return the result, and the surrogate's estimate of its error."""
    surrogate = probes.surrogate
    trial = Search(probes, order, fixed).best(finish=not refine)
    found, method, own = trial.projection, "tbirka", probes.examine(trial.projection.model)
    worst = own
    if refine:
        refinement = Refinement(probes, order, found)
        if (better := refinement.run())[:2] < own[:2]:
            found, method, worst = refinement.best, refinement.method, better
    p = surrogate.box.point(np.array(worst.place))
    error = RelativeError(math.inf)
    if not worst.unstable:
        with stage("Checking on the full model"):
            error = h2_error(fixed_at(system, p), fixed_at(found.model, p))
    error = RelativeError(error, f"H2 norm at p = {point_text(p)}", error.accuracy)
    V, W = surrogate.lifted(found.right, found.left)
    result = RangedReduction(
        reduced=found.model,
        status=Status.CONVERGED if trial.converged else Status.ITERATION_LIMIT,
        message="",
        method=method,
        order=order,
        terms=trial.choices.terms,
        gamma=trial.choices.gamma,
        seconds=0.0,
        history=_history(trial) if method == "tbirka" else (),
        tol=TOLERANCE,
        max_iter=MOST_STEPS,
        accelerate=True,
        V=V,
        W=W,
        refined=found is not trial.projection,
        ranges=surrogate.box.ranges,
        nominal=trial.choices.nominal,
        scales=trial.choices.scales,
        tbirka_error=own.error,
        error=error,
        worst_point=tuple(p.tolist()),
        stable=error < math.inf,
        points_checked=len(probes.stability_places),
    )
    status, verdict = _verdict(result)
    message = " ".join(filter(None, [verdict, _origin(result), surrogate.stable.note]))
    return replace(result, status=status, message=message), worst.error


def _history(trial: Trial) -> tuple[Step, ...]:
    nominal, scales = map(np.array, trial.choices[:2])
    return tuple(
        replace(step, reduced=uncentred(step.reduced, nominal, scales), preview=True)
        for step in trial.steps
    )


def _verdict(result: RangedReduction) -> tuple[Status, str]:
    where = f"p = {point_text(result.worst_point)}"
    if not result.stable:
        advice = "Try another order r, narrower ranges, or leave the settings open."
        return Status.UNSTABLE, f"The reduced model is unstable at {where}. {advice}"
    finding = (
        f"Stable at all {result.points_checked} points checked. The worst relative H2 error found "
        f"is {result.error:.2e}, at {where}."
    )
    if result.reduced.n < result.order:
        return Status.RANK_DEFICIENT, (
            f"{finding} Only {result.reduced.n} of the {result.order} states asked for can be "
            "told from rounding error."
        )
    if result.refined or result.converged:
        return Status.CONVERGED, finding
    return Status.ITERATION_LIMIT, f"{finding} The iteration's poles did not settle."


def _origin(result: RangedReduction) -> str:
    run = (
        f"TB-IRKA about p = {point_text(result.nominal)} with scales {point_text(result.scales)}, "
        f"N = {result.terms} and γ = {result.gamma:g}"
    )
    if not result.refined:
        return f"It comes from {run}."
    outcome = f"reached {result.tbirka_error:.2e}"
    if result.tbirka_error == math.inf:
        outcome = "was unstable"
    if result.method == "tbirka":
        return f"{run} {outcome}; its bases were then fitted to the whole range."
    return f"It comes from balancing over the whole range; the best {run} {outcome}."
