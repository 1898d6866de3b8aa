"""The Live view in words, and the table of its pinned runs."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from bilinred._charts.styles import Style
from bilinred._charts.traces import Response
from bilinred._reduction.methods import METHODS, Setting
from bilinred._reduction.result import frame_text
from bilinred._tuning.measures import worst
from bilinred._tuning.texts import h2_error_text, output_error_text, percent
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.given import GivenModel
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import input_text, plotted_output
from bilinred.dashboard.views.live.runs import Reference, Run

# One timing varies by about a tenth, so a speed-up below this is called none.
_NO_SPEEDUP = 1.1
# A bounded response of the wrong sign is off by 2. An error above this means that it grows.
_RUNAWAY_ERROR = 3
# Each cell as its value and as it is shown.
Cells = dict[str, tuple[Any, str]]


def summarize(
    picture: Picture, choices: Choices, runs: list[Run], reference: Reference, step: int | None
) -> None:
    """Write the status. Only trouble and details add sentences."""
    own = [run for run in runs if not run.style.pinned and run.trace.result]
    picture.extras["gap"] = _gap(reference)
    if own:
        picture.say(_states(choices, own, step))
        picture.say(_output_errors(choices, own, reference))
    for run in own:
        result, error = run.trace.result, run.trace.error_at(step)
        if result is None or error is None:
            continue
        if not run.trace.is_over(step):
            if error == math.inf:
                picture.say(f"{run.style.label} has no finite norm at this step.")
            continue
        warning = not result.converged or "γ*" in result.message
        if warning or choices.details:
            picture.say(f"{run.style.label}: {_in_percent(result.message)}", warning)
        if result.converged and (trouble := _trouble(run, error)):
            picture.say(f"{run.style.label} {trouble}", warning=True)
        elif error > _error_before_refining(run):
            picture.say("Refining lowers the run's own norm, and raised the error plotted.", True)
    if choices.details and len(own) == 1:
        picture.say(_speed(reference.full, own[0].responses.get(choices.inputs)))


def say_blow_ups(
    picture: Picture, runs: list[Run], references: dict[tuple[str, ...], Reference]
) -> None:
    """Name each response that ends early, for the first input for which it does."""
    said = {run.style.label for run in runs if f"{run.style.label} runs away" in picture.status}
    for inputs, reference in references.items():
        responses = {
            "The full model": reference.full,
            "The nonlinear equation": reference.nonlinear,
        }
        responses |= {run.style.label: run.responses.get(inputs) for run in runs}
        for name, response in responses.items():
            if response and response.failure and name not in said:
                picture.say(f"{name} {response.failure} for {input_text(inputs)}.", warning=True)
                said.add(name)


def _error_before_refining(run: Run) -> float:
    step = run.trace.refined_from
    error = None if step is None else run.trace.errors[step]
    return math.inf if error is None else error


def _states(choices: Choices, own: list[Run], step: int | None) -> str:
    """Several runs are given the order asked for. One that falls short of it says so itself."""
    model = own[0].trace.model_at(step)
    order = model.n if model and len(own) == 1 else choices.order
    text = f"{choices.handle.n:,} → {order} {'state' if order == 1 else 'states'}"
    if all(run.trace.is_over(step) for run in own):
        return f"{text}, refined." if choices.refine else f"{text}."
    return f"{text}, at step {step} of {max(len(run.trace.changes) for run in own)}."


def _output_errors(choices: Choices, own: list[Run], reference: Reference) -> str:
    """Say how far the output is off, and off what. A run that blows up is left to its plot."""
    errors = {
        run.style.label: found
        for run in own
        if (found := run.outputs.get(choices.inputs)) is not None and worst(found) < math.inf
    }
    if not errors:
        return ""
    output = plotted_output(replace(choices, output=None), *errors.values())
    subject = f"The worst output, y{output + 1}," if choices.entry.outputs > 1 else "The output"
    *others, last = (
        output_error_text(found[output]) + (f" ({label})" if len(own) > 1 else "")
        for label, found in errors.items()
    )
    sizes = f"{', '.join(others)} and {last}" if others else last
    if (gap := _gap(reference)) < math.inf:
        return (
            f"{subject} is {sizes} off the full bilinear model, "
            f"which is {output_error_text(gap)} off the nonlinear equation."
        )
    return f"{subject} is {sizes} off the full model."


def _gap(reference: Reference) -> float:
    """Return how far the full model is off the nonlinear equation, or NaN without either."""
    full, nonlinear = reference.full, reference.nonlinear
    return worst(nonlinear.errors_of(full)) if full and nonlinear else math.nan


def _speed(full: Response | None, reduced: Response | None) -> str:
    if not (full and reduced and full.seconds and reduced.seconds):
        return ""
    if (speedup := full.seconds / reduced.seconds) < _NO_SPEEDUP:
        return "It was simulated no faster than the full model."
    return f"It was simulated {float(f'{speedup:.2g}'):,g} times as fast."


def _in_percent(message: str) -> str:
    """Write the errors before and after refining as the page writes all others."""
    before, refining, after = message.partition("Refining took")
    after = re.sub(r"(?<=from |. to )\d\.\d+e[-+]\d+", lambda m: percent(float(m[0]), 3), after)
    return before + refining + after


def _trouble(run: Run, error: float) -> str:
    """Say what is wrong with a model that converged, after its method's name."""
    errors = {inputs: np.nan_to_num(worst(found)) for inputs, found in run.outputs.items()}
    inputs = max(errors, key=errors.__getitem__, default=())
    if errors and errors[inputs] > _RUNAWAY_ERROR:
        end = f", and {failure}" if (failure := run.responses[inputs].failure) else ""
        return f"runs away for {input_text(inputs)}{end}: try a larger N or r, or a weaker input."
    if errors and errors[inputs] > 1:
        return f"is off by more than the output for {input_text(inputs)}: try a larger N or r."
    if error == math.inf:
        return "gives a model with no H2 norm at this γ: try a larger N, or a smaller γ."
    return ""


def pin_rows(
    choices: Choices, norm: str, runs: list[Run], step: int | None
) -> list[tuple[Style, Cells]]:
    """Return the pinned runs and then the current ones, as they stood at the step shown."""
    if not choices.pinned:
        return []
    by_setting = {run.setting: run for run in runs if run.trace.error_at(step) is not None}
    listed = [
        by_setting[one]
        for one in dict.fromkeys([*choices.pinned, *by_setting])
        if one in by_setting
    ]
    return [(run.style, _cells(choices, norm, run, step)) for run in listed]


def _cells(choices: Choices, norm: str, run: Run, step: int | None) -> Cells:
    setting, result, h2 = run.setting, run.trace.result, run.trace.error_at(step)
    assert result is not None and h2 is not None
    output: tuple[Any, str] = ("", "…")
    if choices.inputs in run.outputs:
        error = worst(run.outputs[choices.inputs])
        output = ("" if math.isnan(error) else error, output_error_text(error))
    which = "Worst output's error" if choices.entry.outputs > 1 else "Output error"
    errors = {
        f"Error in the {norm}": (format(h2), h2_error_text(h2)),
        f"{which} for {input_text(choices.inputs)}": output,
    }
    if isinstance(setting, GivenModel):
        before = _as_shown(Run="given", Method=run.style.label, r=result.order, N="", γ="")
        status = "stable" if result.converged else "unstable"
        return before | errors | _as_shown(Iterations="", Seconds="", Status=status)
    steps, seconds, status = run.trace.until(step), result.seconds, str(result.status)
    if not run.trace.is_over(step):
        seconds, status = sum(one.seconds for one in result.history[:steps]), "replayed"
    kinds = {"current": not run.style.pinned, "pinned": setting in choices.pins}
    kind = ", ".join(name for name, applies in kinds.items() if applies)
    return {
        **_as_shown(Run=kind, Method=_method(setting), r=setting.order, N=setting.terms or "all"),
        "γ": (setting.gamma, f"{setting.gamma:g}"),
        **errors,
        "Iterations": (steps, str(steps)),
        "Seconds": (seconds, f"{seconds:.2g}"),
        "Status": (status, status),
    }


def _as_shown(**values: Any) -> Cells:
    return {name: (value, str(value)) for name, value in values.items()}


def _method(setting: Setting) -> str:
    method = METHODS[setting.method].label + ("" if setting.accelerate else ", printed")
    method += "" if METHODS[setting.method].simulates else frame_text(setting)
    if setting.starts:
        method += f", starts = {setting.starts}"
    return f"{method}, refined" if setting.refine else method
