"""The first screen: poles, error and responses of the chosen runs and the pinned ones."""

from dataclasses import replace

from bilinred._analysis.accuracy import norm_name
from bilinred._charts.drawing import Drawing
from bilinred._charts.errors import error_drawing
from bilinred._charts.poles import disc_drawing, fill_the_plane, plane_drawing, track_drawing
from bilinred._charts.responses import input_strip, response_drawing
from bilinred._charts.styles import Style
from bilinred._reduction.frame import PLAIN
from bilinred._reduction.methods import METHODS, Setting
from bilinred._reduction.result import frame_text
from bilinred._tuning.texts import output_error_text
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import METHOD_CHOICES, Choices
from bilinred.dashboard.state.given import GivenModel, Recipe
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import (
    errors_script,
    model_script,
    output_name,
    plotted_output,
    response_title,
    rest_script,
    shift_script,
    shown_runs,
    signal_script,
    weighted_script,
)
from bilinred.dashboard.views.live import tasks
from bilinred.dashboard.views.live.curves import visit
from bilinred.dashboard.views.live.runs import Reference, Run, own_norm, trace_of
from bilinred.dashboard.views.live.summary import pin_rows, say_blow_ups, summarize
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import NO_FACTS, Facts, checked_signal, first_facts, respond

_WORST = "Response to the worst input within the ranges"


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    return _runs_picture(choices, facts, shown_runs(choices, facts), own_norm(choices, facts), want)


def waiting(choices: Choices, want: Want) -> Picture:
    """Return the poles and responses that will be the same whatever γ* is."""
    facts = NO_FACTS
    # Which Gramians balanced truncation takes depends on γ*.
    wanted = [
        (style, setting)
        for style, setting in shown_runs(choices, facts)
        if isinstance(setting, GivenModel)
        or style.pinned
        or METHODS[setting.method].terms != "optional"
    ]
    for _, setting in wanted:  # first in the queue
        trace_of(want, choices.handle, setting, None)
    facts = want(first_facts, choices.handle).value or facts
    return _runs_picture(choices, facts, wanted, None, want)


def _runs_picture(
    choices: Choices,
    facts: Facts,
    wanted: list[tuple[Style, Recipe]],
    norm: tasks.OwnNorm | None,
    want: Want,
) -> Picture:
    name = "H2 norm" if facts.linear or norm is None else norm_name(norm.terms, norm.gamma)
    name += frame_text(choices.frame)
    collector = WarningCollector(want, *facts.warnings)
    every_step = choices.details or choices.step is not None
    runs = [
        Run(style, setting, trace)
        for style, setting in wanted
        if (trace := trace_of(collector, choices.handle, setting, norm, every_step)) is not None
    ]
    traces = [(run.style, run.trace) for run in runs]
    steps = max((len(run.trace.changes) for run in runs), default=0)
    step = choices.step if choices.step is not None and choices.step < steps else None
    view = choices.poles or _better_view(choices, facts)
    draw_poles = plane_drawing if view == "plane" else track_drawing
    if choices.entry.dt is not None:
        view, draw_poles = "plane", disc_drawing
    mirrored = choices.mirrored and choices.frame == PLAIN
    poles = draw_poles(facts.poles, traces, step, mirrored, choices.details)
    measured, note = [pair for pair in traces if pair[1].errors], _norm_note(choices, facts, norm)
    note = f"{note}{frame_text(choices.frame)}".removeprefix(", ")
    errors = error_drawing("H2 error", measured, step, note, choices.details)
    picture = Picture(
        script=[
            "results = []",
            *(
                f"results.append(br.{one!r}.run(system))"
                for _, one in wanted
                if isinstance(one, Setting)
            ),
            *_models_script(step),
            *(
                line
                for one in choices.given_here
                for line in (
                    f"results.append({one.label!r})",
                    f"models.append({model_script(one)})",
                )
            ),
            "for result, model in zip(results, models):",
            "    print(result)",
        ],
        extras={
            "steps": steps,
            "poles": view,
            "results": {
                run.style.label: run.trace.result
                for run in runs
                if run.trace.result and isinstance(run.setting, Setting)
            },
        },
    )
    if norm is not None:
        models = ", ".join(weighted_script(norm.frame, one) for one in ("system", "model"))
        arguments = f"{models}, {norm.terms}, {norm.gamma!r}{shift_script(norm.frame)}"
        picture.script.append(f"    print('H2 error', br.h2_error({arguments}))")
    picture.drawings = {
        "poles": replace(poles, subject=choices.subject, warnings=facts.warnings),
        "errors": replace(errors, subject=choices.subject, warnings=collector.warnings),
    }
    _add_responses(picture, choices, runs, step, want)
    if runs and not runs[0].style.pinned:
        picture.extras["outputs"] = runs[0].outputs.get(choices.inputs)
        first, result = runs[0], runs[0].trace.result
        is_final = norm and first.setting == wanted[0][1] and first.trace.is_over(step)
        if result and is_final and (found := visit(choices, facts, first, collector)):
            picture.extras |= {"found": found, "seconds": result.seconds}
    picture.extras["pins"] = pin_rows(choices, name, runs, step)
    return picture


def _add_responses(
    picture: Picture, choices: Choices, runs: list[Run], step: int | None, want: Want
) -> None:
    """Draw the responses and write the status. With ranges, the second input is their worst."""
    shown, worst = _shown_inputs(choices), None
    if choices.yardstick == "inputs":
        model = runs[0].trace.model_at(step) if runs and not runs[0].style.pinned else None
        if model is not None:
            worst = want(tasks.worst_input, choices.handle, Model.of(model), choices.within).value
        if "second" in shown and worst:
            shown["second"] = worst.inputs
    references = {}
    for key, inputs in shown.items():
        is_worst = key == "second" and choices.yardstick == "inputs"
        if is_worst and not worst:
            picture.drawings[key] = response_drawing(_WORST, None, [], 0, None, None)
            continue
        picture.drawings[key], references[inputs] = _responses(
            picture, inputs, choices, runs, step, want, is_worst
        )
    summarize(picture, choices, runs, references[choices.inputs], step)
    if worst:
        error = output_error_text(worst.error)
        picture.extras["worst"] = worst.error
        picture.say(f"Within the ranges, the estimated worst error is {error} of the peak.")
        picture.script.append(f"print('Worst', br.{choices.within!r}.measure(system)(models[0]))")
    if choices.entry.shift and choices.shift:
        picture.say(
            f"The model is not stable, so it is reduced with the shift α = {choices.shift:g}."
        )
    say_blow_ups(picture, runs, references)


def _norm_note(choices: Choices, facts: Facts, norm: tasks.OwnNorm | None) -> str:
    """Name the norm. The details say why, if it is not the full one."""
    if norm is None:
        return "waiting for γ*, which decides the norm"
    if facts.linear:
        return ""
    if norm.terms is None:
        return f"all terms, γ = {norm.gamma:g}"
    note = f"{norm.terms} {'term' if norm.terms == 1 else 'terms'}, γ = {norm.gamma:g}"
    if not facts.knows_critical:
        return f"{note}; γ* is not known"
    return f"{note}; no full norm past {facts.critical_text}" if choices.details else note


def _better_view(choices: Choices, facts: Facts) -> str:
    """In the plane, real poles slide over one another."""
    iterates = any(METHODS[method].iterates for method in METHOD_CHOICES[choices.method][1])
    return "tracks" if iterates and not fill_the_plane(facts.poles) else "plane"


def _models_script(step: int | None) -> list[str]:
    if step is None:
        return ["models = [result.reduced for result in results]"]
    iterate = f"result.history[{step - 1}].reduced" if step else "result.start"
    return [
        f"models = [  # after step {step}",
        f"    {iterate} if len(result.history) > {step} else result.reduced for result in results",
        "]",
    ]


def _shown_inputs(choices: Choices) -> dict[str, tuple[str, ...]]:
    decay, oscillating = choices.entry.presets
    second = (
        {"second": decay if choices.inputs == oscillating else oscillating}
        if choices.second
        else {}
    )
    return {"response": choices.inputs} | second


def _responses(
    picture: Picture,
    inputs: tuple[str, ...],
    choices: Choices,
    runs: list[Run],
    step: int | None,
    want: Want,
    is_worst: bool,
) -> tuple[Drawing, Reference]:
    """Draw the responses to one input, and note each run's response and output errors."""
    collector = WarningCollector(want)
    signal = collector(checked_signal, inputs, choices.horizon).value
    full = nonlinear = None
    strip = input_strip([], {}) if choices.details or is_worst else None
    responses = []
    if signal is not None:
        full = collector(respond, choices.handle, signal).value
        if strip is not None:
            strip = input_strip(signal.times(), collector(tasks.sampled, signal).value or {})
        if choices.nonlinear and choices.entry.nonlinear:
            nonlinear = collector(respond, choices.handle, signal, True).value
        for run in runs:
            model = run.trace.model_at(step)
            if step is None and run.trace.early_model is not None:  # simulated meanwhile
                want(respond, Model.of(run.trace.early_model), signal)
            if response := model and collector(respond, Model.of(model), signal).value:
                responses.append((run.style, response))
                if full is not None:
                    run.outputs[inputs] = full.errors_of(response)
                    run.responses[inputs] = response
        picture.script += [
            f"inputs, t = {signal_script(signal)}",
            "for model in models:",
            "    try:",
            f"        errors = {errors_script(choices, 'model')}",
            "        print('Output errors', errors.tolist(), 'for', inputs)",
            "    except br.NumericalError as failure:",
            "        print(failure)",
        ]
        if full and nonlinear and not (full.failure or nonlinear.failure):
            picture.script += [
                "exact = br.nonlinear_response(system, inputs, t)",
                "gaps = abs(br.simulate(system, inputs, t) - exact).max(axis=0)",
                f"sizes = abs(exact{rest_script(choices)}).max(axis=0)",
                "print('Off the nonlinear equation', (gaps / sizes).tolist(), 'for', inputs)",
            ]
    errors = [run.outputs[inputs] for run in runs if inputs in run.outputs and not run.style.pinned]
    output = plotted_output(choices, *errors)
    title = response_title(choices, inputs, output, *errors)
    if is_worst:
        title = ": ".join(filter(None, [_WORST, output_name(choices, output, *errors)]))
    drawing = replace(
        response_drawing(
            title if step is None else f"{title}, step {step}",
            full,
            responses,
            output,
            strip,
            nonlinear,
        ),
        subject=f"{choices.subject} {inputs} {choices.horizon} {output}",
        warnings=collector.warnings,
    )
    return drawing, Reference(full, nonlinear)
