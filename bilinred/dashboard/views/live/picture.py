"""The first screen: poles, error and responses of the chosen runs and the pinned ones."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bilinred._analysis.norms import norm_name
from bilinred._charts.drawing import percent
from bilinred._charts.reductions import (
    Style,
    error_drawing,
    error_text,
    output_error,
    pole_drawing,
    response_drawing,
)
from bilinred._charts.traces import Trace
from bilinred._reduction.methods import METHODS, Setting
from bilinred._tuning.measures import H2Yardstick
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import chosen_runs, input_text, series_terms, signal_script
from bilinred.dashboard.views.live import tasks
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts, checked_signal, respond

Run = tuple[Style, Setting, Trace]


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    norm = H2Yardstick(series_terms(choices, facts), choices.gamma)
    name = "H2 norm" if facts.linear else norm_name(norm.terms, norm.gamma)
    own = chosen_runs(choices, facts)
    settings = [setting for _, setting in own]
    pinned = [
        (
            Style(
                f"{pin}{'' if pin.accelerate else ', printed'}", pin.method, len(own) + index, True
            ),
            pin,
        )
        for index, pin in enumerate(choices.pins)
        if pin not in settings
    ]
    jobs = [(style, s, want(tasks.trace, choices.handle, s, norm)) for style, s in own + pinned]
    runs = [(style, setting, job.value) for style, setting, job in jobs if job.value is not None]
    traces = [(style, trace) for style, _, trace in runs]
    steps = max((len(trace.changes) for _, trace in traces), default=0)
    step = choices.step if choices.step is not None and choices.step < steps else None
    why = "" if norm.terms is None else f"no full norm exists past γ* = {facts.critical:.3g}"
    picture = Picture(
        {
            "poles": pole_drawing(facts.poles, traces, step, choices.subject),
            "errors": error_drawing(name, traces, step, why, choices.subject),
        },
        script=[
            "results = []",
            *(f"results.append(br.{setting!r}.run(system))" for _, setting in own + pinned),
            "for result in results:",
            "    print(result)",
            f"    error = br.h2_error(system, result.reduced, {norm.terms}, {norm.gamma!r})",
            "    print('H2 error', error)",
        ],
        extras={
            "steps": steps,
            "settings": settings,
            "results": {style.label: trace.result for style, trace in traces if trace.result},
        },
    )
    errors = {
        inputs: _add_response(picture, key, inputs, choices, runs, step, want)
        for key, inputs in _shown_inputs(choices).items()
    }
    _summarize(picture, name, runs, settings, errors)
    picture.extras["pins"] = [
        _row(setting, trace, name, choices, errors[choices.inputs].get(setting))
        for pin in choices.pins
        for _, setting, trace in runs
        if setting == pin and trace.result is not None
    ]
    return picture


def waiting(choices: Choices, want: Want) -> Picture:
    """Return the plots while the model is being prepared; its own responses need not wait."""
    poles, errors = pole_drawing(np.zeros(0, complex), []), error_drawing("H2 norm", [])
    picture = Picture({"poles": replace(poles, series=()), "errors": errors})
    for key, inputs in _shown_inputs(choices).items():
        _add_response(picture, key, inputs, choices, [], None, want)
    picture.script = []
    return picture


def _shown_inputs(choices: Choices) -> dict[str, tuple[str, ...]]:
    decay, swing = choices.entry.presets
    second = {"second": decay if choices.inputs == swing else swing} if choices.second else {}
    return {"response": choices.inputs} | second


def _add_response(
    picture: Picture,
    key: str,
    inputs: tuple[str, ...],
    choices: Choices,
    runs: list[Run],
    step: int | None,
    want: Want,
) -> dict[Setting, float]:
    """Draw the responses to one input, and return the final models' output errors."""
    signal, output = want(checked_signal, inputs, choices.horizon).value, choices.output - 1
    full = nonlinear = None
    responses, errors = [], {}
    if signal is not None:
        full = want(respond, choices.handle, signal).value
        if choices.nonlinear and choices.entry.nonlinear:
            nonlinear = want(respond, choices.handle, signal, True).value
        for style, setting, trace in runs:
            if (result := trace.result) is None:
                continue
            final = shown = want(respond, Model.of(result.reduced), signal).value
            if step is not None and result.start and step < len(result.history):
                iterate = result.history[step - 1].reduced if step else result.start
                shown = want(respond, Model.of(iterate), signal).value
            if shown is not None:
                responses.append((style, shown))
            if final is not None and full is not None:
                errors[setting] = output_error(full, final, output)
        picture.script += [
            f"inputs, t = {signal_script(signal)}",
            f"y = br.simulate(system, inputs, t)[:, {output}]",
            "for result in results:",
            "    try:",
            f"        error = br.simulate(result.reduced, inputs, t)[:, {output}] - y",
            "        print('Output error', abs(error).max() / abs(y).max(), 'for', inputs)",
            "    except br.NumericalError as failure:",
            "        print(failure)",
        ]
    title = f"Response to {input_text(inputs)}" + ("" if step is None else f", step {step}")
    subject = f"{choices.subject} {inputs} {choices.horizon} {output}"
    picture.drawings[key] = response_drawing(title, full, responses, output, nonlinear, subject)
    return errors


def _output_text(error: float | None) -> str:
    if error is None or math.isnan(error):
        return "not defined" if error else "…"
    return percent(error) if error < math.inf else "unbounded"


def _summarize(
    picture: Picture,
    norm: str,
    runs: list[Run],
    own: list[Setting],
    errors: dict[tuple[str, ...], dict[Setting, float]],
) -> None:
    sentences, findings = [], []
    for style, setting, trace in runs:
        if trace.result is None or trace.error is None:
            continue
        outputs = [(input_text(inputs), found.get(setting)) for inputs, found in errors.items()]
        listed = " and ".join(f"{_output_text(error)} for {text}" for text, error in outputs)
        findings.append(f"{setting}: output error {listed}.")
        if setting not in own:
            continue
        sentences.append(f"{style.label}: {trace.result.message}")
        runaway = any((error or 0) > 1 for _, error in outputs)
        if runaway and trace.result.converged:
            sentences.append("Yet its response runs away: raise N or r, or use a weaker input.")
        elif trace.error == math.inf and trace.result.converged:
            sentences.append("It has no norm at this γ: raise N, or lower γ.")
        elif len(own) == 1 and trace.result.converged:
            sentences.append(f"The error is {error_text(trace.error)} in the {norm}.")
        picture.warning |= runaway or not trace.result.converged or "γ*" in trace.result.message
    picture.status, picture.findings = " ".join(sentences), " ".join(findings)


def _row(
    setting: Setting, trace: Trace, norm: str, choices: Choices, error: float | None
) -> tuple[Setting, dict[str, tuple[Any, str]]]:
    """Return a pinned run's cells, each as its value and as it is shown."""
    result, h2 = trace.result, trace.error
    assert result is not None and h2 is not None
    method = METHODS[setting.method].label + ", printed" * (not setting.accelerate)
    known = error is not None and not math.isnan(error)
    return setting, {
        "Method": (method, method),
        "r": (setting.order, str(setting.order)),
        "N": (setting.terms or "all", str(setting.terms or "all")),
        "γ": (setting.gamma, f"{setting.gamma:g}"),
        f"Error in the {norm}": (format(h2), error_text(h2)),
        f"Output error for {input_text(choices.inputs)}": (
            error if known else "",
            _output_text(error),
        ),
        "Iterations": (len(result.history), str(len(result.history))),
        "Seconds": (result.seconds, f"{result.seconds:.2g}"),
        "Status": (str(result.status), str(result.status)),
    }
