"""The Volterra series term by term: energies, responses and transfer functions."""

import math
from dataclasses import replace

import numpy as np

from bilinred._charts.drawing import COLORS, Axis, Drawing, Series, percent
from bilinred.dashboard.state.catalog import LARGE_STATES, Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import chosen_runs, input_text, signal_script
from bilinred.dashboard.views.volterra import tasks
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts, checked_signal, reduction, respond

_SHADES = ("#E69F00", "#56B4E9", "#009E73", "#CC79A7")


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture = Picture()
    _add_energies(picture, choices, facts, want)
    _add_partial_sums(picture, choices, want)
    _add_gains(picture, choices, facts, want)
    picture.findings = picture.status
    return picture


def _add_energies(picture: Picture, choices: Choices, facts: Facts, want: Want) -> None:
    kept, gamma = choices.terms, choices.gamma
    count = max(16, kept + 3)
    values = want(tasks.energies, choices.handle, count, gamma).value
    series = []
    if values is not None:
        index = np.arange(1, count + 1)
        series = [
            Series("Energy", index, values, COLORS["full"], width=1, legend=""),
            Series("Kept", index[:kept], values[:kept], COLORS["tbirka"], None, "circle", size=10),
            Series(
                "Left out",
                index[kept:],
                values[kept:],
                COLORS["full"],
                None,
                "circle",
                size=8,
                hollow=True,
            ),
        ]
        factor = (gamma / facts.critical) ** 2
        if not factor:
            picture.status = "The series ends: " + (
                "the model is linear." if facts.linear else "late terms vanish."
            )
        elif factor < 1:
            picture.status = (
                f"The series converges: in the long run each energy is {factor:.3g} times the last."
            )
        else:
            picture.status = (
                f"Past γ* = {facts.critical:.3g} the energies grow, by a factor of {factor:.3g} "
                "a term, so no H2 norm exists."
            )
        if (
            factor < 1
            and (norm := want(tasks.scaled_norm, choices.handle, gamma).value)
            and norm < math.inf
        ):
            picture.status += (
                f" The terms kept hold {min(values[:kept].sum() / norm**2, 1):.1%} of all energy."
            )
    picture.drawings["energies"] = Drawing(
        f"Energy per term at γ = {gamma:g}",
        Axis("Term", whole=True),
        Axis("Squared H2 norm", "log"),
        tuple(series),
        "a click sets N",
        choices.subject,
    )
    picture.taps["energies"] = lambda x, _: {"terms": min(max(round(x), 1), count)}
    picture.script.append(
        f"print('Energies', br.term_energies(system, {count}, {gamma!r}).tolist())"
    )


def _add_partial_sums(picture: Picture, choices: Choices, want: Want) -> None:
    kept, output, series = choices.terms, choices.output - 1, []
    signal = want(checked_signal, choices.inputs, choices.horizon).value
    if signal is not None:
        full = want(respond, choices.handle, signal).value
        parts = want(tasks.term_responses, choices.handle, signal, kept).value
        whole = full.y[:, output] if full is not None and not full.fate else None
        if full is not None:
            series.append(
                Series(
                    "Whole series", full.t, full.y[:, output], COLORS["full"], width=6, alpha=0.55
                )
            )
        if parts is not None:
            sums = np.cumsum(parts.y[:, :, output], axis=0)
            for k in [*range(1, min(kept, len(_SHADES) + 1)), kept]:
                label = legend = f"{k} term{'s' * (k > 1)}"
                if whole is not None and whole.any():
                    gap = percent(abs(sums[k - 1] - whole).max() / abs(whole).max())
                    legend += f": {gap} off"
                    picture.status += f" The response of {label} is {gap} off the whole." * (
                        k == kept
                    )
                color = COLORS["tbirka"] if k == kept else _SHADES[k - 1]
                series.append(
                    Series(
                        label,
                        parts.t,
                        sums[k - 1],
                        color,
                        "solid" if k == kept else "dashed",
                        legend=legend,
                    )
                )
        picture.script += [
            f"inputs, t = {signal_script(signal)}",
            f"y = br.simulate(system, inputs, t)[:, {output}]",
            f"sums = br.term_responses(system, inputs, t, {kept})[:, :, {output}].cumsum(axis=0)",
            "print('Partial sums off by', (abs(sums - y).max(axis=1) / abs(y).max()).tolist())",
        ]
    picture.drawings["partial_sums"] = Drawing(
        f"Full model, term by term, for {input_text(choices.inputs)}",
        Axis("Time t"),
        Axis("Output y"),
        tuple(series),
        subject=f"{choices.subject} {choices.inputs} {choices.horizon}",
    )


def _add_gains(picture: Picture, choices: Choices, facts: Facts, want: Want) -> None:
    sizes, output = abs(facts.poles), choices.output - 1
    low, high = math.floor(math.log10(sizes.min())) - 1, math.ceil(math.log10(sizes.max())) + 1
    count = 40 if choices.handle.n >= LARGE_STATES else 160
    resonances = facts.poles.imag[facts.poles.imag > 3 * abs(facts.poles.real)].tolist()
    frequencies = tuple(np.union1d(np.logspace(low, high, count), resonances).tolist())
    curves = [(Series("Full model", (), (), COLORS["full"], width=6, alpha=0.55), choices.handle)]
    picture.script += [
        f"s = 1j * np.union1d(np.logspace({low}, {high}, {count}), {resonances})",
        "models = [system]",
    ]
    for style, setting in chosen_runs(choices, facts):
        picture.script.append(f"models.append(br.{setting!r}.run(system).reduced)")
        if (result := want(reduction, choices.handle, setting).value) is not None:
            curves.append(
                (Series(style.label, (), (), style.color, style.dash), Model.of(result.reduced))
            )
    found = [(look, want(tasks.gains, model, frequencies).value) for look, model in curves]
    over = "norm over the inputs" * (len(choices.inputs) > 1)
    for k, name in enumerate(["|H₁(iω)|", "|H₂(iω, iω)|"][: 1 if facts.linear else 2]):
        series = [
            replace(look, x=frequencies, y=gains[k][:, output]) for look, gains in found if gains
        ]
        picture.drawings[f"gain{k + 1}"] = Drawing(
            name,
            Axis("Frequency ω", "log"),
            Axis("Gain", "log"),
            tuple(series),
            over,
            choices.subject,
        )
    picture.script += [
        "for model in models:",
        "    for k in (1, 2):",
        f"        values = br.transfer_function(model, [s] * k)[:, {output}]",
        "        print(f'|H{k}|', np.linalg.norm(values, axis=1))",
    ]
