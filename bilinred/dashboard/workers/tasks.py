"""What the workers compute for several views.

A task returns its value, and may first yield it as it grows.
"""

import math
import re
import sys
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

import bilinred as br
from bilinred._base.cache import keep, per_model
from bilinred._base.matrices import Array
from bilinred._base.platforms import processor_seconds
from bilinred._base.progress import stage
from bilinred._base.warnings import AccuracyWarning, accuracy_warnings, collecting, warn
from bilinred._charts.traces import Response, response
from bilinred._reduction.frame import PLAIN, Frame
from bilinred._simulation.survey import survey_inputs
from bilinred._tuning.range_search import RangeSearch
from bilinred._tuning.search import Options, strength_of
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.given import Recipe
from bilinred.dashboard.state.limits import MAX_PERIODS
from bilinred.dashboard.workers.jobs import can_be_late, needs_no_surrogate, not_kept

T = TypeVar("T")
Growing = Generator[T, None, T]
Messages = tuple[str, ...]

_CACHED_RESULTS = 24
PICTURE_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Facts:
    """What the page needs to know of a model, whatever the settings.

    `critical` is NaN while γ* is not known, so that every comparison with it is false. The
    accuracy `warnings` concern every number that rests on the model's stability or norm.
    """

    critical: float
    poles: Array
    linear: bool
    warnings: Messages = ()

    @property
    def knows_critical(self) -> bool:
        return not math.isnan(self.critical)

    @property
    def critical_text(self) -> str:
        return f"γ* = {float(f'{self.critical:.3g}'):g}"


NO_FACTS = Facts(math.nan, np.zeros(0, complex), linear=False)


@dataclass(frozen=True)
class Signal:
    """One text per input, on [0, horizon]."""

    inputs: tuple[str, ...]
    horizon: float
    samples: int

    def times(self) -> Array:
        return np.linspace(0, self.horizon, self.samples)


Measure = Signal | br.H2Yardstick | br.InputRangeYardstick | br.RangeYardstick


@dataclass(frozen=True)
class Outcome:
    """A sweep's cell without its models."""

    error: float
    status: str
    message: str
    step_seconds: float | None


def checked_signal(inputs: tuple[str, ...], horizon: float) -> Signal:
    """Refuse an input that is not finite or too fast; give any other enough samples to draw it."""
    swings = max(survey.swings for survey in survey_inputs(inputs, len(inputs), horizon))
    if swings > 2 * MAX_PERIODS + 1:
        raise br.InputError(
            f"The input oscillates {swings // 2:,} times before t = {horizon:g}, and the limit "
            f"is {MAX_PERIODS}. Lower its frequency or shorten the time horizon."
        )
    return Signal(inputs, horizon, 400 * (1 + swings // 40) + 1)


def first_facts(model: Model) -> Facts:
    """Return all but γ*."""
    system = model.build()
    return Facts(math.nan, br.dominant_poles(system), system.is_linear)


@can_be_late
def facts(model: Model, frame: Frame = PLAIN) -> Facts:
    system = model.build()
    critical = br.critical_scaling(frame.weighted(system), shift=frame.shift)
    return Facts(critical, br.dominant_poles(system), system.is_linear)


def reissue(warnings: Iterable[str]) -> None:
    """Issue accuracy warnings again that were collected earlier, so that this job has them."""
    for warning in warnings:
        warn(warning, AccuracyWarning)


@per_model
def cached_results(system: br.BilinearSystem) -> dict[Recipe, tuple[br.Reduction, Messages]]:
    return {}


def remember(
    system: br.BilinearSystem, setting: Recipe, result: br.Reduction, warnings: Messages
) -> br.Reduction:
    """Cache a result for this worker's later jobs, and reissue its accuracy warnings."""
    keep(cached_results(system), setting, (result, warnings), _CACHED_RESULTS)
    reissue(warnings)
    return result


def reduction(model: Model, setting: Recipe) -> br.Reduction:
    system = model.build()
    if kept := cached_results(system).get(setting):
        return remember(system, setting, *kept)
    with stage(f"Running {setting}"), collecting() as caught:
        result = setting.run(system)
    return remember(system, setting, result, accuracy_warnings(caught))


@not_kept
def read_files(reader: Callable[..., T], *arguments: Any) -> T:
    """Read a visitor's upload, which stays with that visitor."""
    return reader(*arguments)


@not_kept
def reduction_and_bases(model: Model, setting: br.Setting) -> tuple[br.Reduction, Any, Any]:
    result = reduction(model, setting)
    return result, result.V, result.W


@needs_no_surrogate
def respond(model: Model, signal: Signal, nonlinear: bool = False) -> Response:
    solver = br.nonlinear_response if nonlinear else br.simulate
    return response(model.build(), signal.inputs, signal.times(), solver)


def library_measure(measure: Measure) -> Any:
    if isinstance(measure, Signal):
        return br.OutputYardstick(measure.inputs, measure.times(), True, from_rest=True)
    return measure


@needs_no_surrogate
def strength(model: Model, measure: Measure, frame: Frame) -> float:
    return strength_of(model.build(), library_measure(measure), frame)


@needs_no_surrogate
def simulated(model: Model, yardstick: br.InputRangeYardstick) -> br.InputRangeYardstick:
    """Return the yardstick, once the full model has got through its signals."""
    yardstick.measure(model.build())
    return yardstick


def range_search(model: Model, yardstick: br.InputRangeYardstick, options: Options) -> RangeSearch:
    return RangeSearch.on(model.build(), yardstick, options)


def cell(model: Model, setting: br.Setting, measure: Measure, timed: bool = False) -> Outcome:
    system = model.build()
    with stage(f"Running {setting}"):
        [done] = br.sweep(system, [setting], library_measure(measure))
        seconds = (
            _step_seconds(system, done.result)
            if timed and done.result and done.result.history
            else None
        )
    reissue_cell_warnings(done)
    return Outcome(done.error, done.status, done.message, seconds)


def reissue_cell_warnings(done: br.Cell) -> None:
    """Reissue the accuracy warnings that a sweep has appended to a cell's message."""
    if done.result is not None and done.status == done.result.status:
        added = done.message.removeprefix(done.result.message).strip()
        reissue(filter(None, re.split(r"(?<=\.) (?=[A-Z])", added)))


def _step_seconds(system: br.BilinearSystem, result: br.Reduction) -> float | None:
    """Time printed steps from the result, in processor time, which other jobs do not add to."""
    frame = Frame.of(result)
    try:
        run = br.Iteration(
            frame.weighted(system),
            result.reduced.n,
            result.terms,
            result.gamma,
            start=frame.weighted(system, result.reduced),
            shift=frame.shift,
            tol=sys.float_info.min,  # so that neither step ends the run
            max_iter=2,
            accelerate=False,
        )
        times = [processor_seconds(), *(processor_seconds() for _ in run)]
    except br.BilinredError:
        return None
    return float(np.diff(times).min())
