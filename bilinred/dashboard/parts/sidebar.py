"""The main controls."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from html import escape
from typing import Any

from bilinred._charts.drawing import WARNING_MARK
from bilinred._tuning.texts import output_error_text
from bilinred.dashboard.parts.typed import typed_controls
from bilinred.dashboard.session.form import Form
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.catalog import CATALOG, UPLOAD
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import (
    Control,
    argument,
    button,
    equation,
    fold,
    note,
    number,
    select,
    slider,
    switch,
    text,
)
from bilinred.dashboard.state.parameters import Parameter, input_names, values_of
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.scales import slider_scales
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.state.typed import LABELS
from bilinred.dashboard.views.live.curves import SliderCurves
from bilinred.dashboard.views.shared_controls import range_controls
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts

_SETTINGS, _FILES = "More settings", "Files and export"
_SHIFT_HELP = "Only about the first 1/α of time counts, and poles may lie up to α."
_SLIDERS = {
    "order": ("Reduced order r", "The number of states of the reduced model."),
    "terms": (
        "Truncation index N",
        "How many Volterra terms are kept; 1 is the linear part alone.",
    ),
    "gamma": ("Scaling γ", "The input strength aimed at; from γ* on no H2 norm exists."),
}


class Sidebar:
    """The drawer. On a phone it covers the plots, so a dock under them has the sliders too."""

    def __init__(self, session: Session) -> None:
        self._session, self._open = session, ""
        self.curves = SliderCurves(session.findings)
        self._forms = (
            Form(session, "sidebar", self._main),
            Form(session, "dock", lambda: [] if slide_of(session.shown) else self._sliders()),
        )

    def shows_files(self) -> bool:
        """Tell whether the fold "Files and export" is open."""
        return self._open == _FILES

    def show(self, visits: Iterable[Picture] = (), want: Want | None = None) -> None:
        """Add these pictures' points to the sliders' curves, and `want` the other points."""
        session = self._session
        for picture in (session.picture, *visits):
            self.curves.learn(picture)
        self.curves.update(session.choices, self._facts(), want)
        for form in self._forms:
            form.show()

    def controls(self) -> list[Control]:
        """Return all of them, folded or not, for a slide to choose from."""
        return self._main() + more_settings(self._session.choices)

    def _facts(self) -> Facts | None:
        """Return those of the model that the controls show."""
        session = self._session
        return session.facts if session.shown.handle == session.choices.handle else None

    def _main(self) -> list[Control]:
        choices = self._session.choices
        models = {name: entry.label for name, entry in CATALOG.items()} | LABELS
        if choices.upload:
            models[UPLOAD] = "Your file" if choices.upload.files else "Your model"
        model = select("model", "Model", "The full model that is reduced.", choices.model, models)
        about = typed_controls(choices) if choices.text else description(choices)
        if self._session.is_boxed:  # MathJax would also change how the host's own text is shown
            about = [control for control in about if control.kind != "equation"]
        controls = [
            *[model] * self._session.takes_models,
            *about,
            select(
                "method",
                "Method",
                "TB-IRKA fits the first N Volterra terms, B-IRKA all of them.",
                choices.method,
                choices.method_choices,
            ),
            *self._sliders(),
            *_parameters(choices),
            *input_controls(choices),
        ]
        if choices.entry.outputs > 1:
            help = "The output that is plotted. The errors are those of the Live view's first run."
            options = {"worst": "The worst"} | self._outputs()
            controls.append(select("output", "Output", help, choices.output or "worst", options))
        controls.append(self._fold(_SETTINGS))
        if self._open == _SETTINGS:
            controls += more_settings(choices)
        return [*controls, self._fold(_FILES)]

    def _sliders(self) -> list[Control]:
        choices, facts, curves = self._session.choices, self._facts(), self.curves
        heading = [note("curves", escape(curves.title))]
        if curves.can_fill_in:
            help = "This model is slow, so the curves have only the settings near those visited."
            heading.append(button("Fill in", help, curves.fill_in, name="fill", small=True))
        return heading + sliders(choices, facts, curves)

    def _outputs(self) -> dict[str, str]:
        count, errors = (
            self._session.choices.entry.outputs,
            self._session.picture.extras.get("outputs"),
        )
        if errors is None or len(errors) != count:
            return {str(k): f"y{k}" for k in range(1, count + 1)}
        return {str(k): f"y{k}: error {output_error_text(e)}" for k, e in enumerate(errors, 1)}

    def _fold(self, label: str) -> Control:
        def toggle() -> None:
            self._open = "" if self._open == label else label

        return fold(label, self._open == label, toggle)


def sliders(choices: Choices, facts: Facts | None, curves: SliderCurves) -> list[Control]:
    """Return the sliders of r, N and γ."""
    linear = facts is not None and facts.linear
    critical, mark = math.inf, None
    if facts is not None and facts.critical < math.inf:
        critical = facts.critical
        label = f"{facts.critical_text} {WARNING_MARK if facts.warnings else ''}".strip()
        mark = {"value": critical, "label": label}
    scales = slider_scales(choices, critical)
    return [
        slider(
            name,
            label,
            help,
            getattr(choices, name),
            **asdict(scales[name]),
            curve=curves.drawn.get(name, {}),
            mark=mark if name == "gamma" else None,
            disabled=linear and name != "order",
        )
        for name, (label, help) in _SLIDERS.items()
    ]


def description(choices: Choices) -> list[Control]:
    about = f"n = {choices.handle.n:,}. {escape(choices.entry.about)}"
    return [equation(choices.entry.equation), note("about", about)]


def _parameters(choices: Choices) -> list[Control]:
    controls = []
    pairs = zip(choices.entry.parameters, values_of(choices.inputs), strict=True)
    for k, (one, value) in enumerate(pairs, 1):
        help = (
            f"{one.about} It enters as the constant input (p{k} − {one.nominal:g}) / {one.scale:g}."
        )
        move = partial(_moved, f"p{k}", one)
        controls.append(
            slider(
                f"p{k}",
                f"Parameter p{k}",
                help.strip(),
                value,
                *one.slider_ends(),
                move,
                log=one.is_logarithmic,
            )
        )
    return controls


def _moved(name: str, parameter: Parameter, value: Any) -> dict[str, Any]:
    """A slider rounds its number, which can take it past an end. Typed numbers come as text."""
    if isinstance(value, int | float):
        value = min(max(value, parameter.low), parameter.high)
    return {name: value}


def input_controls(choices: Choices) -> list[Control]:
    help = (
        "A function of t, such as 0.5 cos(2πt), 1(t-1), t<1, square(5t) or chirp(t); press Enter."
    )
    numbers, entry = choices.typed_inputs, choices.entry
    if not numbers:
        return []
    paired = numbers[: len(numbers) - len(numbers) % 2]
    fields = [
        text(
            f"u{k}",
            f"Input {input_names(choices.inputs)[k - 1]}(t)",
            help,
            choices.inputs[k - 1],
            half=k in paired,
        )
        for k in numbers
    ]
    presets = zip(
        ("decaying", "oscillating", "step"), (*entry.presets, entry.step_preset), strict=True
    )
    return fields + [
        button(
            texts[numbers[-1] - 1],
            f"Use the {kind} input.",
            partial(_as_changes, texts, numbers),
            name=kind,
        )
        for kind, texts in presets
    ]


def _as_changes(inputs: tuple[str, ...], numbers: range) -> dict[str, str]:
    return {f"u{k}": inputs[k - 1] for k in numbers}


def _has_ranges_here(choices: Choices) -> bool:
    """Tell whether ranges are in use, and the view's own controls do not have them."""
    if choices.yardstick == "inputs":
        return choices.view not in ("map", "orders")
    return "pod" in (choices.method, *choices.compare)


def more_settings(choices: Choices) -> list[Control]:
    """The model's size and parameters, the horizon, and the rarer switches."""
    controls = [
        *(argument(one, choices) for one in choices.entry.arguments if not choices.text),
        number("horizon", "Time horizon", "How long the responses run.", choices.horizon),
        *[number("shift", "Shift α", _SHIFT_HELP, choices.shift)] * (not choices.entry.parameters),
        *(range_controls(choices) if _has_ranges_here(choices) else ()),
        switch(
            "refine",
            "Refine",
            "Go on from the method's result, downhill on the error in its own norm.",
            choices.refine,
        ),
        text(
            "starts",
            "Starts",
            "How many starts the accelerated iteration tries, to keep the best; or auto.",
            str(choices.starts or "auto"),
        ),
        switch(
            "accelerate",
            "Accelerate",
            "Turn off for the paper's algorithm, step for step.",
            choices.accelerate,
        ),
        switch(
            "second",
            "Second response",
            "Also plot the response to the other preset input.",
            choices.second,
        ),
    ]
    if choices.entry.nonlinear:
        help = "Also plot the equation that the bilinear model approximates."
        controls.append(switch("nonlinear", "Nonlinear response", help, choices.nonlinear))
    return controls
