"""B-IRKA near and past γ*: whether its norm exists, and steps to show until that is known."""

from contextlib import suppress
from itertools import islice

from bilinred._analysis.norms import critical_scaling
from bilinred._analysis.radius import SCALING_MARGIN, has_norm, series_radius, undecided
from bilinred._analysis.stability import require_stable
from bilinred._base.cache import is_cached
from bilinred._base.errors import NumericalError
from bilinred._base.system import BilinearSystem
from bilinred._base.warnings import warn
from bilinred._conversions.core import converted
from bilinred._reduction.irka.acceleration import fast_steps, first_surrogate
from bilinred._reduction.irka.anderson import ARRIVED
from bilinred._reduction.irka.problem import Problem
from bilinred._reduction.irka.starts import Starts
from bilinred._reduction.result import Step, restored_step

_STEPS_WHILE_WAITING = 20


def birka_surrogate_steps(
    system: BilinearSystem, order: int, gamma: float, shift: float = 0.0
) -> tuple[BilinearSystem, list[Step]] | None:
    """Return a start and B-IRKA's steps on a projection, if its run must first wait for γ*."""
    form = require_stable(converted(system, shift))
    system = form.system
    surrogate = first_surrogate(system, order)
    is_quick = surrogate.subspace is None or is_cached(series_radius, system)
    if is_quick or not _may_diverge(system, order, gamma):
        return None
    problem = Problem(system, None, gamma, tol=ARRIVED, has_norm=False)
    start = Starts(problem, surrogate, order).default
    path, steps = fast_steps(problem, surrogate, start), []
    with suppress(NumericalError):  # the run itself reports a breakdown
        for record in islice(path, _STEPS_WHILE_WAITING):
            steps.append(restored_step(record.as_step(), form))
            if record.ending or record.iterate.change < problem.tol:
                break
    return form.model_back(start), steps


def _may_diverge(system: BilinearSystem, order: int, gamma: float) -> bool:
    """Tell whether γ is too close to the first surrogate's γ* to do without the true one."""
    return not (
        system.is_linear or has_norm(first_surrogate(system, order), SCALING_MARGIN * gamma)
    )


def divergence_warning(system: BilinearSystem, order: int, gamma: float) -> str:
    """Warn if B-IRKA's norm does not exist, and return the warning."""
    if not _may_diverge(system, order, gamma) or gamma < (critical := critical_scaling(system)):
        return ""
    text = undecided(system, gamma) or (
        f"γ = {gamma:g} is past the critical scaling γ* = {critical:.3g}: no H2 norm exists "
        "there, so B-IRKA's model is not optimal in any. Lower γ, or use TB-IRKA."
    )
    warn(text)
    return text
