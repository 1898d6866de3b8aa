"""Responses in time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from bilinred._base.matrices import Array
from bilinred._charts.drawing import COLORS, DASHES, Axis, Drawing, Rule, Series, Strip
from bilinred._charts.styles import Style, full_model, nonlinear_equation
from bilinred._charts.traces import Response
from bilinred._simulation.samples import sample_numbers
from bilinred._tuning.measures import worst
from bilinred._tuning.texts import OUTPUT_ACCURACY, output_error_text

# A curve this many times the full model's would flatten all the others.
_RUNAWAY = 4
# The size of a sample's marker is about this over the number of samples, in pixels.
_SAMPLES_WIDTH = 400


def response_drawing(
    title: str,
    full: Response | None,
    runs: Sequence[tuple[Style, Response]],
    output: int = 0,
    inputs: Strip | None = None,
    nonlinear: Response | None = None,
) -> Drawing:
    """Draw full against reduced, with the error as a number.

    Given the `inputs`, it also has those below, and the differences magnified until they show.
    """
    series, notes, rules, peak = [], [], [], math.nan
    rest = 0.0 if full is None or full.rest is None else float(full.rest[output])
    if full is not None:
        series.append(full_model(full.t, full.y[:, output]))
        peak = full.sizes[output]
        if full.failure:
            notes.append(f"the full model {full.failure}")
            rules.append(Rule(full.end, color=COLORS["full"]))
        elif math.isnan(peak):
            notes.append("this output stays at rest" if rest else "this output is zero")
        elif rest:
            notes.append(f"errors are shares of the change from {rest:.4g}")
    if nonlinear is not None:
        series.append(nonlinear_equation(nonlinear.t, nonlinear.y[:, output]))
        if nonlinear.failure:
            notes.append(f"the equation {nonlinear.failure}")
        elif full is not None and (gap := worst(nonlinear.errors_of(full))) < math.inf:
            notes.append(f"the full model is {output_error_text(gap)} off the equation")
    unknown = np.full(output + 1, math.nan)
    errors = [unknown if full is None else full.errors_of(run) for _, run in runs]
    gain = _gain([error[output] for error in errors])
    for (style, run), error in zip(runs, errors, strict=True):
        y = run.y[:, output]
        shown = np.logical_and.accumulate(~(abs(y - rest) > _RUNAWAY * peak))
        t, y = run.t[shown], y[shown]
        remark = run.failure or errors_text(error, output)
        series.append(style.line(t, y, remark=remark, number=worst(error)))
        if run.failure:
            rules.append(Rule(run.end, color=style.color))
        if not shown.all():
            series.append(style.part("leaves", t[-1:], y[-1:], dash=None, marker="x", size=14))
            if not run.failure:
                notes.append("✕ leaves the plot")
        if inputs and full is not None and error[output] < math.inf:
            difference = gain * (y - full.y[shown, output])
            series.append(style.part(f"error × {gain}", t, difference, dash="dotted", width=1.5))
            notes.append("dotted: error" if gain == 1 else f"dotted: error × {gain:,}")
    if inputs and inputs.series:
        notes.append("below: u(t)")
    if full is not None and full.dt is not None:
        series = [_as_samples(one, full.dt) for one in series]
    several = full is not None and len(full.sizes) > 1
    return Drawing(
        title,
        Axis("Time t"),
        Axis(f"Output y{output + 1}" if several else "Output y"),
        tuple(series),
        "; ".join(dict.fromkeys(notes)),
        rules=tuple(rules),
        strip=inputs,
    )


def _as_samples(line: Series, dt: float) -> Series:
    """Return a held response with one marker per sample, on a thin line."""
    if line.dash is None or not len(line.x):
        return line
    steps, first = np.unique(sample_numbers(line.x, dt), return_index=True)
    size = float(np.clip(_SAMPLES_WIDTH / len(steps), 2, 5)) + line.width
    return replace(line, x=steps * dt, y=line.y[first], marker="circle", size=size, width=0.6)


def input_strip(t: Array | list[float], values: Mapping[str, Array]) -> Strip:
    """Return the inputs' lines, given their values by name."""
    legend = "" if len(values) == 1 else None
    lines = [
        Series(name, t, u, COLORS["input"], dash, width=1.5, legend=legend)
        for (name, u), dash in zip(values.items(), cycle(DASHES))
    ]
    return Strip(Axis("Input u"), tuple(lines))


def errors_text(errors: Array, output: int) -> str:
    """Write the worst output's error, and then that of the plotted one."""
    if np.isnan(errors).all():
        return ""
    text = f"max error {output_error_text(worst(errors))}"
    if len(errors) == 1:
        return text
    leader = int(np.nanargmax(errors))
    text += f" in y{leader + 1}"
    if leader != output:
        text += f", {output_error_text(errors[output])} here"
    return text


def _gain(errors: list[float]) -> int:
    largest = max((error for error in errors if error < math.inf), default=1.0)
    return 10 ** int(np.clip(math.floor(-math.log10(max(largest, OUTPUT_ACCURACY) * 1.5)), 0, 4))
