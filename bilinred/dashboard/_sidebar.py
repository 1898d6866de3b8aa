"""The controls."""

import math
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from bilinred.dashboard._files import Files
from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import FIELD, Controls, button, row, text_pane, update
from bilinred.dashboard.state.catalog import CATALOG, UPLOAD
from bilinred.dashboard.state.choices import METHOD_CHOICES, Choices

_ORDER_END, _TERMS_END = 30, 16


class Sidebar(Controls):
    """The main controls, and two folds whose widgets are built when first opened."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        choices, slider = session.choices, {"sizing_mode": "stretch_width", "margin": (0, 10)}
        self._model = self.bind(
            "model",
            pmui.Select(
                label="Model",
                options=_model_options(choices),
                value=choices.model,
                description="The full model that is reduced.",
                **FIELD,
            ),
        )
        self._about, self._equation = (
            text_pane(),
            pn.pane.LaTeX(renderer="mathjax", margin=(0, 8), styles={"font-size": "13px"}),
        )
        method = self.bind(
            "method",
            pmui.Select(
                label="Method",
                options={label: name for name, (label, _) in METHOD_CHOICES.items()},
                value=choices.method,
                description="TB-IRKA fits the first N Volterra terms, B-IRKA all of them.",
                **FIELD,
            ),
        )
        self._order = self.bind(
            "order",
            pmui.IntSlider(
                label="Reduced order r",
                start=1,
                end=_ORDER_END,
                value=1,
                description="The number of states of the reduced model.",
                **slider,
            ),
        )
        self._terms = self.bind(
            "terms",
            pmui.IntSlider(
                label="Truncation index N",
                start=1,
                end=_TERMS_END,
                value=1,
                description="How many Volterra terms are kept; 1 is the linear part alone.",
                **slider,
            ),
        )
        self._gamma = self.bind(
            "gamma",
            pmui.FloatSlider(
                label="Scaling γ",
                start=0.01,
                end=1.5,
                step=0.01,
                value=1.0,
                format="0[.][000000]",
                description="The input strength aimed at; from γ* on no H2 norm exists.",
                **slider,
                sx={
                    "& .MuiSlider-mark": {
                        "height": "14px",
                        "width": "3px",
                        "background": "#D7301F",
                        "opacity": 1,
                    },
                    "& .MuiSlider-markLabel": {"top": "24px"},
                },
            ),
        )
        self._inputs = row(margin=0)
        self._output = self.bind(
            "output",
            pmui.Select(
                label="Output",
                options=[1],
                value=1,
                description="The output that is plotted.",
                **FIELD,
            ),
        )
        self._presets = row(
            button("e^-t", "Use the decaying input.", lambda: self._preset(0)),
            button("sin(20t)", "Use the oscillating input.", lambda: self._preset(1)),
            margin=(0, 4, 4, 4),
        )
        self._folds = [pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(2)]
        self._opened: list[Any] = [None, None]
        folds = pmui.Accordion(
            ("More settings", self._folds[0]),
            ("Files and export", self._folds[1]),
            toggle=True,
            disable_gutters=True,
            elevation=0,
            title_variant="body1",
            sizing_mode="stretch_width",
            margin=0,
        )
        folds.param.watch(self._unfold, "active")
        self.objects = [
            self._model,
            self._equation,
            self._about,
            method,
            self._order,
            self._terms,
            self._gamma,
            self._inputs,
            self._presets,
            self._output,
            folds,
        ]
        self._fields = Controls(session)

    def show(self) -> None:
        session = self.session
        choices, entry = session.choices, session.choices.entry
        facts = session.facts if session.shown.handle == choices.handle else None
        linear = facts is not None and facts.linear
        update(self._model, options=_model_options(choices))
        update(self._equation, object=f"$${entry.equation}$$")
        update(
            self._about,
            object=f'<p class="about">n = {choices.handle.n:,}. {escape(entry.about)}</p>',
        )
        update(self._order, end=max(min(_ORDER_END, choices.handle.n), choices.order, 2))
        update(self._terms, end=max(_TERMS_END, choices.terms), disabled=linear)
        update(
            self._gamma,
            disabled=linear,
            **_gamma_scale(choices, facts.critical if facts else math.inf),
        )
        update(self._output, options=list(range(1, entry.outputs + 1)), visible=entry.outputs > 1)
        if len(self._inputs) != len(choices.inputs):
            self._build_inputs(len(choices.inputs))
        for widget, preset in zip(self._presets, entry.presets, strict=True):
            update(widget, label=preset[-1])
        super().show()
        for group in filter(None, [self._fields, *self._opened]):
            group.show()

    def _build_inputs(self, count: int) -> None:
        self._fields = Controls(self.session)
        self._inputs.objects = [
            self._fields.bind(
                f"u{k + 1}",
                pmui.TextInput(
                    label="Input u(t)" if count == 1 else f"Input u{k + 1}(t)",
                    size="small",
                    description="A function of t, such as 0.5 cos(2πt) or step(t-1); press Enter.",
                    sizing_mode="stretch_width",
                    margin=(7, 8, 3, 8),
                    styles={"flex": "1 1 40%", "min-width": "0"},
                ),
                lambda choices, k=k: choices.inputs[k],  # type: ignore[misc]
            )
            for k in range(count)
        ]

    def _preset(self, index: int) -> None:
        texts = self.session.choices.entry.presets[index]
        self.session.change({f"u{k}": text for k, text in enumerate(texts, 1)})

    def _unfold(self, event: Any) -> None:
        for index in event.new:
            if self._opened[index] is None:
                self._opened[index] = group = (_Settings, Files)[index](self.session)
                self.session.redraw()
                self._folds[index].objects = group.objects


class _Settings(Controls):
    """The model's size and parameters, the horizon, and the rarer switches."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._arguments, self._model = Controls(session), ""
        self._sizes = pn.Column(sizing_mode="stretch_width", margin=0)

        def switch(name: str, label: str, help: str) -> Any:
            return self.bind(
                name, pmui.Switch(label=label, description=help, size="small", margin=(4, 8))
            )

        self._nonlinear = switch(
            "nonlinear",
            "Nonlinear response",
            "Also plot the equation that the bilinear model approximates.",
        )
        self.objects = [
            self._sizes,
            self.number("horizon", "Time horizon", "How long the responses run."),
            self.number(
                "gamma", "Exact γ", "A scaling between the slider's steps, or beyond its ends."
            ),
            switch(
                "accelerate", "Accelerate", "Turn off for the paper's algorithm, step for step."
            ),
            switch(
                "second", "Second response", "Also plot the response to the other preset input."
            ),
            self._nonlinear,
        ]

    def show(self) -> None:
        choices = self.session.choices
        if self._model != choices.model:
            self._arguments, self._model = Controls(self.session), choices.model
            self._sizes.objects = [self._arguments.argument(a) for a in choices.entry.arguments]
        update(self._nonlinear, visible=choices.entry.nonlinear)
        self._arguments.show()
        super().show()


def _model_options(choices: Choices) -> dict[str, str]:
    options = {entry.label: name for name, entry in CATALOG.items()}
    return options | ({"Your file": UPLOAD} if choices.upload else {})


def _gamma_scale(choices: Choices, critical: float) -> dict[str, Any]:
    """Return a range that holds γ*, the model's own γ and the chosen one, in round steps."""
    finite = critical < math.inf
    reach = max(1.8 * critical if finite else 0, 1.25 * choices.entry.gamma)
    step = 10.0 ** math.floor(math.log10(reach / 40))
    marks = [{"value": critical, "label": f"γ* = {critical:.3g}"}] if finite else False
    end = max(round(reach / step) * step, choices.gamma)
    return {"start": min(step, choices.gamma), "end": end, "step": step, "marks": marks}
