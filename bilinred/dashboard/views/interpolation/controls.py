"""The controls under the interpolation view."""

from dataclasses import replace
from typing import Any

import panel_material_ui as pmui

from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import COMPACT, Controls, button, update
from bilinred.dashboard.views.common import safe_gamma


class Toolbar(Controls):
    """The points and weights as text. Editing one field makes all four the visitor's own."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        helps = {
            "sigma": (
                "Right points σ",
                "Numbers such as 1, 2+3i, 2-3i; complex ones in conjugate pairs.",
            ),
            "mu": ("Left points μ", "As many as there are right points."),
            "U": (
                "Right weights U",
                "A square matrix, one row to a line; click elsewhere to apply.",
            ),
            "S": (
                "Left weights S",
                "A square matrix, one row to a line; click elsewhere to apply.",
            ),
        }
        self._fields = {}
        for name, (label, help) in helps.items():
            kind, rows = (
                (pmui.TextInput, {})
                if name.islower()
                else (pmui.TextAreaInput, {"rows": 4, "max_length": 20_000})
            )
            self._fields[name] = field = kind(
                label=label,
                description=help,
                sizing_mode="stretch_width",
                styles={"flex": "1 1 45%", "min-width": "240px"},
                **({"max_length": 2000} | rows),
                **COMPACT,
            )
            field.param.watch(self._edit, "value")
        self._channel = self.bind(
            "channel",
            pmui.Select(
                label="Input",
                options=[1],
                description="Interpolation uses one input and one output.",
                width=120,
                **COMPACT,
            ),
        )
        self.objects = [
            *self._fields.values(),
            button(
                "Take from B-IRKA",
                "Use the mirrored poles and residues of B-IRKA's model of order r.",
                self._from_birka,
            ),
            button(
                "Reset points",
                "Go back to three real points.",
                lambda: session.change({"points": "default"}),
            ),
            self._channel,
        ]

    def show(self) -> None:
        count, rejected = len(self.session.choices.inputs), self.session.rejected
        update(self._channel, options=list(range(1, count + 1)), visible=count > 1)
        super().show()
        texts = self.session.picture.extras.get("texts")
        if texts and self.session.shown is self.session.choices and not rejected:
            for name, field in self._fields.items():
                update(field, value=texts[name])

    def _edit(self, _: Any) -> None:
        self.session.change({name: field.value for name, field in self._fields.items()})

    def _from_birka(self) -> None:
        choices, facts = self.session.choices, self.session.facts
        if facts is not None:
            gamma = safe_gamma(choices.gamma, facts)
            moved = [f"γ was moved to {gamma:g}, where the series converges."] * (
                gamma != choices.gamma
            )
            self.session.choose(replace(choices, points="birka", gamma=gamma), moved)
