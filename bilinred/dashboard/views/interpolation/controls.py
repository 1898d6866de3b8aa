"""The controls under the interpolation view."""

from dataclasses import replace
from functools import partial

from bilinred.dashboard.state.controls import Control, button, text
from bilinred.dashboard.views.common import safe_gamma
from bilinred.dashboard.views.shared_controls import channel
from bilinred.dashboard.views.toolbar import Controls

_MATRIX = "A square matrix, one row to a line; leave the field to apply it."
_FIELDS = {
    "sigma": ("Right points σ", "Numbers such as 1, 2+3i, 2-3i; complex ones in conjugate pairs."),
    "mu": ("Left points μ", "As many as there are right points."),
    "U": ("Right weights U", _MATRIX),
    "S": ("Left weights S", _MATRIX),
}


class Toolbar(Controls):
    """The points and weights as text. Editing one field makes all four the visitor's own."""

    def describe(self) -> list[Control]:
        fields = []
        for name, (label, help) in _FIELDS.items():
            value, edit = self._texts()[name], partial(self._edit, name)
            lines = 1 if name.islower() else 4
            fields.append(text(name, label, help, value, edit, lines=lines, wide=True))
        help = "Use the mirrored poles and residues of B-IRKA's model of order r."
        return [
            *fields,
            button("Take from B-IRKA", help, self._from_birka),
            button(
                "Reset points",
                "Go back to the points that it opened with.",
                lambda: {"points": "default"},
            ),
            *channel(self.session.choices, "Interpolation uses one input and one output."),
        ]

    def _texts(self) -> dict[str, str]:
        choices = self.session.choices
        if choices.points == "typed":
            return {name: getattr(choices, name) for name in _FIELDS}
        return dict(self.session.picture.extras.get("texts") or dict.fromkeys(_FIELDS, ""))

    def _edit(self, name: str, value: str) -> dict[str, str]:
        return self._texts() | {name: value}

    def _from_birka(self) -> None:
        choices, facts = self.session.choices, self.session.facts
        if facts is None or not facts.knows_critical:
            self.session.choose(choices, ["B-IRKA's points need γ*, which is not known yet."])
            return
        gamma, notices = safe_gamma(choices.gamma, facts), []
        if gamma != choices.gamma:
            notices.append(f"γ was moved to {gamma:g}, where the series converges.")
        self.session.choose(replace(choices, points="birka", gamma=gamma), notices)
