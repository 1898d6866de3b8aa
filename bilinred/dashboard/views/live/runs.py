"""A run as the Live view knows it."""

from dataclasses import dataclass, field

from bilinred._base.matrices import Array
from bilinred._charts.styles import Style
from bilinred._charts.traces import Response, Trace
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.given import Recipe
from bilinred.dashboard.views.common import series_terms
from bilinred.dashboard.views.live import tasks
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts


@dataclass(frozen=True, eq=False)
class Run:
    """`outputs` has each output's error at the step shown, for each input that is plotted.

    `responses` has the response to each.
    """

    style: Style
    setting: Recipe
    trace: Trace
    outputs: dict[tuple[str, ...], Array] = field(default_factory=dict)
    responses: dict[tuple[str, ...], Response] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Reference:
    """The responses to one input that the runs are held against, as far as they are known."""

    full: Response | None = None
    nonlinear: Response | None = None


def trace_of(
    want: Want, model: Model, setting: Recipe, norm: tasks.OwnNorm | None, every_step: bool = False
) -> Trace | None:
    """Return a run so far. One that began before its norm was known is finished, then measured.

    Its errors are those of an outline at first, and then of `every_step` if that is asked for.
    """
    early = want(tasks.trace, model, setting, None, tasks.HeadStart(), start=norm is None)
    if norm is None or not (early.not_started or early.done):
        return early.value
    known = tasks.HeadStart(early.value and early.value.result, early.warnings)
    job = want(tasks.trace, model, setting, norm, known)
    if every_step and job.done and None in job.value.errors:
        known = tasks.HeadStart(job.value.result, job.warnings)
        return want(tasks.every_step, model, setting, norm, known).value or job.value
    return job.value or early.value


def own_norm(choices: Choices, facts: Facts) -> tasks.OwnNorm:
    """Return the full norm at the chosen γ, or where there is none the N-term norm."""
    return tasks.OwnNorm(series_terms(choices, facts), choices.gamma, choices.frame)
