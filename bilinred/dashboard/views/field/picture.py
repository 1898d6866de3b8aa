"""The field over time, with the response that it gives and the shapes that it is made of."""

import math
from dataclasses import replace

import numpy as np

from bilinred._base.matrices import Array
from bilinred._charts.drawing import Axis, Drawing, Film
from bilinred._charts.responses import response_drawing
from bilinred._charts.styles import Style
from bilinred._tuning.measures import worst
from bilinred._tuning.texts import OUTPUT_ACCURACY, output_error_text
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import (
    chosen_runs,
    errors_script,
    plotted_output,
    response_title,
    signal_script,
)
from bilinred.dashboard.views.field import tasks
from bilinred.dashboard.views.field.drawings import basis_drawing, field_drawings
from bilinred.dashboard.views.field.geometry import field_script
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts, checked_signal, reduction, respond

# A field's error this many times the output's is worth explaining.
_MUCH_WORSE = 2


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    (style, setting), *others = chosen_runs(replace(choices, refine=False), facts)
    collector, model = WarningCollector(want, *facts.warnings), choices.handle
    signal = collector(checked_signal, choices.inputs, choices.horizon).value
    result = collector(reduction, model, setting).value
    full = signal and collector(respond, model, signal).value
    own = signal and result and collector(respond, Model.of(result.reduced), signal).value
    nonlinear = None
    if signal and choices.nonlinear and choices.entry.nonlinear:
        if (job := collector(respond, model, signal, True)).pending:
            return Picture()
        nonlinear = job.value
    if full is None or own is None:
        return Picture()
    picture, errors = Picture(), full.errors_of(own)
    output = plotted_output(choices, errors)
    title = response_title(choices, choices.inputs, output, errors)
    drawings = {"response": response_drawing(title, full, [(style, own)], output, None, nonlinear)}
    samples, stride = min(len(full.t), len(own.t)), tasks.frame_stride(signal)
    still = 0
    if samples > stride:
        is_solved = nonlinear is not None and not nonlinear.failure
        found = collector(tasks.comparison, model, setting, signal, samples, is_solved).value
        if found is None:
            return Picture()
        drawings, still = _films(found, drawings["response"], style), found.peak
        picture.top_row = 3 if found.fields else 2
        picture.extras |= {"times": found.t, "still": still}
        picture.say(_verdict(found, errors))
    subject = f"{choices.subject} {choices.inputs} {choices.horizon} {output}"
    picture.drawings = {
        name: replace(drawing.at(still), subject=subject, warnings=collector.warnings)
        for name, drawing in drawings.items()
    }
    for name, response in (("full", full), ("reduced", own)):
        if response.failure:
            picture.say(f"The {name} model {response.failure}; the film ends before.", warning=True)
    if not result.converged:
        picture.say(f"{style.label}: {result.message}", warning=True)
    picture.runs = {style.label: setting}
    if choices.refine:
        picture.say("This is the run before refining, since a refined model has no basis V.")
    if others:
        picture.say(f"Only {style.label} is shown.")
    picture.script = [
        f"result = br.{setting!r}.run(system)",
        f"inputs, t = {signal_script(signal)}",
        f"t = t[:{samples}]",
        f"print('Output errors', {errors_script(choices, 'result.reduced')}.tolist())",
        f"x = br.simulate_states(system, inputs, t[::{stride}])",
        f"lifted = br.simulate_states(result.reduced, inputs, t[::{stride}]) @ result.V.T",
        *field_script(model, stride),
        "print('Errors over time', (abs(x - lifted).max(axis=1) / abs(x).max()).tolist())",
    ]
    return picture


def _films(found: tasks.Comparison, response: Drawing, style: Style) -> dict[str, Drawing]:
    cursor, error = Film(found.t, cursor=True), worst(found.errors)
    said = {"remark": f"at most {output_error_text(error)}", "number": error}
    errors = Drawing(
        "Error of the field" if found.fields else "Error of the states, V xᵣ against x",
        Axis("Time t"),
        Axis("Relative error", percent=True),
        (style.line(found.t, found.errors, **said),),
        "over the largest value",
        film=cursor,
    )
    over_time = {"response": replace(response, film=cursor), "field_errors": errors}
    if found.fields is None:
        return over_time
    basis = basis_drawing(found.fields, style)
    return field_drawings(found.fields, found.t, style) | over_time | {"basis": basis}


def _verdict(found: tasks.Comparison, outputs: Array) -> str:
    what, error = "field" if found.fields else "state", worst(found.errors)
    if math.isnan(error):
        return f"This input leaves the {what} at rest."
    text = f"The {what} is {output_error_text(error)} off the full model's"
    if (output := worst(outputs)) < math.inf:
        which = f"worst output, y{np.nanargmax(outputs) + 1}," if len(outputs) > 1 else "output"
        text += f", and the {which} {output_error_text(output)}"
        if error > _MUCH_WORSE * max(output, OUTPUT_ACCURACY):
            text += f": the method fits the output, and not the {what}"
    if found.fields and found.fields.nonlinear is not None and found.gap < math.inf:
        full, exact = (abs(frames).max() for frames in (found.fields.full, found.fields.nonlinear))
        text += (
            f". The full model's field is itself {output_error_text(found.gap)} off the nonlinear "
            f"equation's, and peaks at {full:.3g} against {exact:.3g}"
        )
    return f"{text}."
