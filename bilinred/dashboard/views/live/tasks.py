"""A run, step by step as it is computed, and what is drawn with it."""

import time
from dataclasses import replace

import bilinred as br
from bilinred._base.matrices import Array
from bilinred._base.progress import stage
from bilinred._base.reservations import collecting, doubts_among
from bilinred._charts.traces import Trace, finished_trace, input_values, measure, partial_trace
from bilinred._reduction.methods import METHODS
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.tasks import (
    PICTURE_SECONDS,
    Growing,
    Signal,
    kept_results,
    reduction,
    remember,
)

_FIRST_PICTURE_SECONDS = 0.03


def trace(model: Model, setting: br.Setting, yardstick: br.H2Yardstick) -> Growing[Trace]:
    """Yield the steps so far with their errors, a few times a second."""
    system = model.build()
    norm = system, yardstick.terms, yardstick.gamma
    due = time.monotonic() + _FIRST_PICTURE_SECONDS
    with stage(f"Running {setting}"):
        if setting in kept_results(system) or not METHODS[setting.method].iterates:
            return finished_trace(reduction(model, setting), norm)
        with collecting() as reservations:
            run = br.Iteration(
                system, setting.order, setting.terms, setting.gamma, accelerate=setting.accelerate
            )
            steps, errors = [], [measure(norm, run.start)]
            for step in run:
                steps.append(step)
                errors.append(measure(norm, step.reduced))
                if time.monotonic() > due:
                    yield partial_trace(run.start, steps, errors)
                    due = time.monotonic() + PICTURE_SECONDS
            result = run.result
            if setting.refine:
                yield partial_trace(run.start, steps, errors)
                with stage(f"Refining {replace(setting, refine=False)}"):
                    result = br.refine(system, result)
            # The result's history has the refinement, and may have corrected the chosen step.
            known = dict(zip(steps, errors[1:], strict=True))
            errors[1:] = [known.get(s) or measure(norm, s.reduced) for s in result.history]
        remember(system, setting, result, doubts_among(reservations))
    steps = list(result.history)
    index = [step.reduced for step in steps].index(result.reduced)
    return partial_trace(run.start, steps, errors, result, errors[index + 1])


def fixed_error(model: Model, reduced: Model, yardstick: br.H2Yardstick) -> float:
    return measure((model.build(), yardstick.terms, yardstick.gamma), reduced.build())


def sampled(signal: Signal) -> dict[str, Array]:
    return input_values(signal.inputs, len(signal.inputs), signal.times())
