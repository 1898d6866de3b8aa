"""The Volterra series term by term: energies, responses and transfer functions."""

import math
from dataclasses import replace

import numpy as np

from bilinred._base.matrices import Array
from bilinred._charts.bode import FREQUENCY, frequencies_of, frequency_argument
from bilinred._charts.drawing import COLORS, Axis, Drawing, Series
from bilinred._charts.styles import Style, full_model
from bilinred._reduction.result import frame_text
from bilinred._tuning.measures import errors_against
from bilinred._tuning.texts import output_error_text
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import (
    chosen_runs,
    frequencies_script,
    input_text,
    nominal_note,
    output_name,
    plotted_output,
    rest_script,
    shift_script,
    signal_script,
    weighted_script,
)
from bilinred.dashboard.views.volterra import tasks
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts, checked_signal, reduction, respond

# The terms are the full model's, so they wear none of the methods' colours.
_KEPT = "#9467E0"
_SHADES = ("#E69F00", "#A6761D", "#7A9A01", "#E0218A")
# From here on, a share would be written as 100.0%.
_NEARLY_ALL = 0.999


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture = Picture()
    _add_energies(picture, choices, facts, WarningCollector(want, *facts.warnings))
    _add_partial_sums(picture, choices, facts, WarningCollector(want))
    _add_gains(picture, choices, facts, WarningCollector(want))
    return picture


def _add_energies(picture: Picture, choices: Choices, facts: Facts, want: WarningCollector) -> None:
    kept, gamma, frame = choices.terms, choices.gamma, choices.frame
    count = max(16, kept + 3)
    values = want(tasks.energies, choices.handle, count, gamma, frame).value
    series = []
    if values is not None:
        index = np.arange(1, count + 1)
        series = [
            Series("Energy", index, values, COLORS["full"], width=1, legend=""),
            Style("Kept", _KEPT).dots(index[:kept], values[:kept], size=10),
            Style("Left out", COLORS["full"]).dots(
                index[kept:], values[kept:], size=8, hollow=True
            ),
        ]
        factor = (gamma / facts.critical) ** 2
        picture.say(_convergence(factor, facts))
        norm = want(tasks.scaled_norm, choices.handle, gamma, frame).value if factor < 1 else None
        if norm and norm < math.inf:
            share = values[:kept].sum() / norm**2
            held = f"over {_NEARLY_ALL:.1%}" if share > _NEARLY_ALL else f"{share:.1%}"
            picture.say(f"The terms kept hold {held} of all energy.")
    picture.drawings["energies"] = Drawing(
        f"Full model's energy per term at γ = {gamma:g}{frame_text(frame)}",
        Axis("Term", whole=True),
        Axis("Squared H2 norm", "log"),
        tuple(series),
        hint="a click sets N",
        subject=choices.subject,
        warnings=want.warnings,
    )
    picture.taps["energies"] = lambda x, _: {"terms": min(max(round(x), 1), count)}
    arguments = f"{weighted_script(frame)}, {count}, {gamma!r}{shift_script(frame)}"
    picture.script.append(f"print('Energies', br.term_energies({arguments}).tolist())")


def _convergence(factor: float, facts: Facts) -> str:
    """Say what (γ / γ*)² means for the series; nothing while γ* is not known."""
    rate = f"in the long run each term has {factor:.3g} times the energy of the one before."
    if not factor:
        return f"The series ends: {'the model is linear' if facts.linear else 'late terms vanish'}."
    if factor < 1:
        return f"The series converges: {rate}"
    if facts.knows_critical:
        return f"γ is past {facts.critical_text}, so no H2 norm exists: {rate}"
    return ""


def _add_partial_sums(
    picture: Picture, choices: Choices, facts: Facts, want: WarningCollector
) -> None:
    kept, output, name, series = choices.terms, plotted_output(choices), "", []
    signal = want(checked_signal, choices.inputs, choices.horizon).value
    if signal is not None:
        full = want(respond, choices.handle, signal).value
        parts = want(tasks.term_responses, choices.handle, signal, kept).value
        counts = [] if parts is None else [*range(1, min(kept, len(_SHADES) + 1)), kept]
        sums, errors = {k: parts[:k].sum(axis=0) for k in counts}, {}
        # A linear model has one term, so any difference would be the integrators' own.
        if full is not None and not (full.failure or facts.linear):
            errors = {k: errors_against(full.sizes, full.y, total) for k, total in sums.items()}
        last = list(errors.values())[-1:]
        output = plotted_output(choices, *last)
        name = output_name(choices, output, *last)
        if full is not None:
            series.append(full_model(full.t, full.y[:, output], "Whole series"))
        for k, total in sums.items():
            error = errors[k][output] if errors else math.nan
            series.append(_partial_sum(k, k == kept, signal.times(), total[:, output], error))
            if k == kept and math.isfinite(error):
                picture.say(
                    f"For this input, cutting the full model's series after term {k} changes "
                    f"{f'y{output + 1}' if name else 'its response'} by {output_error_text(error)}."
                )
        picture.script += [
            f"inputs, t = {signal_script(signal)}",
            "y = br.simulate(system, inputs, t)",
            f"sums = br.term_responses(system, inputs, t, {kept}).cumsum(axis=0)",
            f"errors = abs(sums - y).max(axis=1) / abs(y{rest_script(choices)}).max(axis=0)",
            "print('Partial sums off by', errors.tolist())",
        ]
    picture.drawings["partial_sums"] = Drawing(
        f"Full model, term by term, for {input_text(choices.inputs)}" + (name and f": {name}"),
        Axis("Time t"),
        Axis(f"Output y{output + 1}" if choices.entry.outputs > 1 else "Output y"),
        tuple(series),
        subject=f"{choices.subject} {choices.inputs} {choices.horizon} {output}",
        warnings=want.warnings,
    )


def _partial_sum(terms: int, is_kept: bool, t: Array, y: Array, error: float) -> Series:
    label = "1 term" if terms == 1 else f"{terms} terms"
    color, dash = (_KEPT, "solid") if is_kept else (_SHADES[terms - 1], "dashed")
    remark = "" if math.isnan(error) else f"{output_error_text(error)} left out"
    legend = "First term" if terms == 1 else f"First {label}"
    return Series(label, t, y, color, dash, legend=legend, remark=remark, number=error)


def _with_gap(gain: Series, gap: float) -> Series:
    if math.isnan(gap):
        return gain
    return replace(gain, remark=f"off by {output_error_text(gap)} of the peak", number=gap)


def _add_gains(picture: Picture, choices: Choices, facts: Facts, want: WarningCollector) -> None:
    frequencies = tuple(frequencies_of(facts.poles, choices.handle.n, choices.entry.dt).tolist())
    curves = [(full_model((), ()), choices.handle)]
    picture.script += [frequencies_script(choices, facts), "models = [system]"]
    for style, setting in chosen_runs(choices, facts):
        picture.script.append(f"models.append(br.{setting!r}.run(system).reduced)")
        if (result := want(reduction, choices.handle, setting).value) is not None:
            curves.append((style.line((), ()), Model.of(result.reduced)))
    found = [(look, want(tasks.gains, model, frequencies).value) for look, model in curves]
    (whole, full), *others = found
    runs = [(look, gains) for look, gains in others if gains]
    over = "norm over the inputs" if len(choices.inputs) > 1 else ""
    at = frequency_argument(choices.entry.dt)
    for k, title in enumerate([f"|H₁({at})|", f"|H₂({at}, {at})|"][: 1 if facts.linear else 2]):
        exact, sizes = full[k] if full else (np.array(math.nan),) * 2
        if full and np.isnan(sizes).all():  # a reduced model's would be rounding noise
            picture.say(f"{title[1:3]} is zero.")
            continue
        errors = [errors_against(sizes, exact, gains[k].values) for _, gains in runs]
        output = plotted_output(choices, *errors)
        series = [replace(whole, x=frequencies, y=exact[:, output])] if full else []
        series += [
            _with_gap(replace(look, x=frequencies, y=gains[k].values[:, output]), error[output])
            for (look, gains), error in zip(runs, errors, strict=True)
        ]
        name = output_name(choices, output, *errors)
        picture.drawings[f"gain{k + 1}"] = Drawing(
            title + (name and f" of {name}"),
            FREQUENCY,
            Axis("Gain", "log"),
            tuple(series),
            "; ".join(filter(None, [over, nominal_note(choices)])),
            subject=f"{choices.subject} {output}",
            warnings=want.warnings,
        )
        picture.script += [
            "for model in models:",
            f"    values = br.transfer_function(model, [s] * {k + 1})[:, {output}]",
            f"    print('|H{k + 1}|', np.linalg.norm(values, axis=1))",
        ]
