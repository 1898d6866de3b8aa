"""A run, step by step as it is computed, and what is drawn with it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import bilinred as br
from bilinred._analysis.accuracy import RelativeError
from bilinred._base.matrices import Array
from bilinred._base.progress import stage
from bilinred._base.warnings import accuracy_warnings, collecting
from bilinred._charts.traces import (
    Norm,
    Trace,
    finished_trace,
    input_values,
    measure,
    outline,
    partial_trace,
    result_outline,
)
from bilinred._reduction.frame import PLAIN, Frame
from bilinred._reduction.irka.divergence import birka_surrogate_steps
from bilinred._reduction.methods import METHODS, iteration_of
from bilinred._simulation.trials import trials_of
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.given import GivenModel, Recipe
from bilinred.dashboard.workers.jobs import needs_no_surrogate
from bilinred.dashboard.workers.tasks import (
    PICTURE_SECONDS,
    Growing,
    Messages,
    Signal,
    cached_results,
    reduction,
    reissue,
    remember,
)

_FIRST_PICTURE_SECONDS = 0.03


@dataclass(frozen=True)
class HeadStart:
    """A result that need not be computed again. All compare equal, to keep out of a job's key."""

    result: br.Reduction | None = field(default=None, compare=False)
    warnings: Messages = field(default=(), compare=False)


@dataclass(frozen=True)
class OwnNorm:
    """The norm in which the Live view measures, without its model."""

    terms: int | None
    gamma: float
    frame: Frame = PLAIN

    def on(self, model: Model) -> Norm:
        return Norm(model.build(), self.terms, self.gamma, self.frame)


class WorstInput(NamedTuple):
    error: float
    inputs: tuple[str, ...]


def trace(
    model: Model, setting: Recipe, yardstick: OwnNorm | None, known: HeadStart
) -> Growing[Trace]:
    """Yield the steps so far a few times a second, and with a yardstick their outline's errors."""
    system = model.build()
    norm = None if yardstick is None else yardstick.on(model)
    if known.result is not None:
        reissue(known.warnings)
        with stage(f"Measuring the errors of {setting}"):
            return finished_trace(known.result, norm, in_outline=True)
    errors: dict[br.BilinearSystem, RelativeError] = {}

    def errors_of(models: list[br.BilinearSystem | None]) -> list[RelativeError | None]:
        if norm is None:
            return []
        errors.update(
            {one: measure(norm, one) for one in models if one is not None and one not in errors}
        )
        return [None if one is None else errors[one] for one in models]

    def so_far(steps: Sequence[br.Step]) -> Trace:
        return partial_trace(run.start, steps, errors_of(outline(run.start, steps)))

    due = time.monotonic() + _FIRST_PICTURE_SECONDS
    with stage(f"Running {setting}"):
        if (
            isinstance(setting, GivenModel)
            or setting in cached_results(system)
            or not METHODS[setting.method].iterates
            or setting.input_ranges
        ):
            return finished_trace(reduction(model, setting), norm, in_outline=True)
        if setting.method == "birka" and setting.accelerate:
            surrogate_steps = birka_surrogate_steps(
                system, setting.order, setting.gamma, setting.shift
            )
            if surrogate_steps is not None:
                yield partial_trace(*surrogate_steps, [])
        with collecting() as caught:
            run = iteration_of(system, setting)
            steps, shown = [], None
            for step in run:
                steps.append(step)
                if time.monotonic() > due:
                    yield (shown := so_far(steps))
                    due = time.monotonic() + PICTURE_SECONDS
            result = run.result
            if setting.refine:
                yield so_far(steps)
                with stage(f"Refining {replace(setting, refine=False)}"):
                    result = br.refine(system, result)
            elif shown is not None:
                yield replace(shown, early_model=result.reduced)
            # The result's history has the refinement, and may have corrected the chosen step.
            found = errors_of(result_outline(result))
            error = next(iter(errors_of([result.reduced])), None)
        remember(system, setting, result, accuracy_warnings(caught))
    return partial_trace(run.start, result.history, found, result, error)


def every_step(model: Model, setting: Recipe, yardstick: OwnNorm, known: HeadStart) -> Trace:
    """Return the trace of a known result with the error of each step, for a replay."""
    assert known.result is not None
    reissue(known.warnings)
    with stage(f"Measuring the errors of {setting}"):
        return finished_trace(known.result, yardstick.on(model))


def fixed_error(model: Model, reduced: Model, yardstick: br.H2Yardstick) -> float:
    norm = OwnNorm(yardstick.terms, yardstick.gamma, Frame(yardstick.shift))
    return measure(norm.on(model), reduced.build())


@needs_no_surrogate
def worst_input(model: Model, reduced: Model, yardstick: br.InputRangeYardstick) -> WorstInput:
    responses = trials_of(model.build(), yardstick.ranges, yardstick.horizon).responses
    errors = responses.errors(reduced.build())
    return WorstInput(float(errors.max()), responses.signals[int(errors.argmax())].texts)


def sampled(signal: Signal) -> dict[str, Array]:
    return input_values(signal.inputs, len(signal.inputs), signal.times())
