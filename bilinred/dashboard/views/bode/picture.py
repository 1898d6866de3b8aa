"""The Bode plot of the linear part, for the chosen runs and the pinned ones."""

import math
from dataclasses import replace

import numpy as np

from bilinred._base.matrices import Array
from bilinred._charts.bode import bode_drawings, frequencies_of
from bilinred._tuning.texts import output_error_text
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.bode import tasks
from bilinred.dashboard.views.common import (
    channel_name,
    frequencies_script,
    model_script,
    nominal_note,
    output_name,
    plotted_output,
    shown_runs,
)
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts, reduction


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture, collector = Picture(), WarningCollector(want)
    input, wanted = choices.channel - 1, shown_runs(choices, facts)
    frequencies = frequencies_of(facts.poles, choices.handle.n, choices.entry.dt)

    def response(model: Model, term: int) -> tuple[Array, Array] | tuple[None, None]:
        job = collector(tasks.term_response, model, tuple(frequencies.tolist()), input, term)
        return job.value or (None, None)

    (full, sizes), term, runs = response(choices.handle, 1), 1, []
    if sizes is not None and np.isnan(sizes).all() and not facts.linear:
        (full, sizes), term = response(choices.handle, 2), 2
        picture.say("The linear part is zero, so these plots show the second Volterra term.")
    for style, setting in wanted:
        result = collector(reduction, choices.handle, setting).value
        if result is None or (values := response(Model.of(result.reduced), term)[0]) is None:
            continue
        runs.append((style, values))
        if not (result.converged or style.pinned):
            picture.say(f"{style.label}: {result.message}", warning=True)
    gaps = {}
    if full is not None and sizes is not None:
        gaps = {style: abs(values - full) / sizes for style, values in runs if not style.pinned}
    errors = [gap.max(axis=0) for gap in gaps.values()]
    output = plotted_output(choices, *errors)
    name = channel_name(choices, output_name(choices, output, *errors))
    for style, gap in gaps.items():
        picture.say(_error_sentence(style.label, frequencies, gap, output))
    drawings = bode_drawings(frequencies, full, sizes, runs, output, choices.entry.dt, term)
    if sizes is not None and math.isnan(sizes[output]):
        has_others = len(choices.inputs) > 1 or not np.isnan(sizes).all()
        part = "The linear part" if term == 1 else "The second term too"
        picture.status = (
            f"{part} {name} is zero; choose another." if has_others else f"{part} is zero."
        )
        drawings = {}
    elif term == 1 and not (facts.linear or choices.entry.parameters):
        picture.say("These plots do not show the later Volterra terms.")
    for kind, drawing in drawings.items():
        picture.drawings[f"bode_{kind}"] = replace(
            drawing,
            title=f"{drawing.title}, {name}" if name else drawing.title,
            note=nominal_note(choices),
            subject=f"{choices.subject} {input} {output}",
            warnings=collector.warnings,
        )
    picture.runs = {style.label: setting for style, setting in wanted}
    points, column = ("[s]", input) if term == 1 else ("[s, s]", input * (len(choices.inputs) + 1))
    picture.script = [
        frequencies_script(choices, facts),
        f"full = br.transfer_function(system, {points})[:, :, {column}]",
        f"print('Full model', full[:, {output}])",
        "for name, model in [",
        *(f"    ({str(setting)!r}, {model_script(setting)})," for _, setting in wanted),
        "]:",
        f"    values = br.transfer_function(model, {points})[:, :, {column}]",
        f"    print(name, values[:, {output}])",
        f"    print('Error', (abs(values - full) / abs(full).max(axis=0))[:, {output}].tolist())",
    ]
    return picture


def _error_sentence(label: str, frequencies: Array, gap: Array, output: int) -> str:
    """Speak of the plotted output, and then of the worst if that is another."""
    errors = gap.max(axis=0)
    if math.isnan(errors[output]):
        return ""
    which = f" in y{output + 1}" if len(errors) > 1 else ""
    sentence = (
        f"{label}: the largest error{which} is {output_error_text(errors[output])} of the peak "
        f"gain, at ω = {frequencies[gap[:, output].argmax()]:.3g}."
    )
    if (worst := int(np.nanargmax(errors))) != output:
        sentence += f" In y{worst + 1}, which is not plotted, it is "
        sentence += f"{output_error_text(errors[worst])}."
    return sentence
