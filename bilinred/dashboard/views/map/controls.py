"""The controls under the map."""

from html import escape

from bilinred.dashboard.state.controls import Control, button, note
from bilinred.dashboard.views.advice import changes_for, suggestion
from bilinred.dashboard.views.common import target_of
from bilinred.dashboard.views.shared_controls import error_measure
from bilinred.dashboard.views.toolbar import Controls


class Toolbar(Controls):
    def describe(self) -> list[Control]:
        session = self.session
        help = "Find the smallest r, with an N and γ, that reaches the target."
        suggest = button("Suggest", help, lambda: {"target": target_of(session.choices)})
        controls = [*error_measure(session.choices), suggest]
        if found := suggestion(session.shown, session.picture, session.findings):
            controls.append(note("reason", escape(found.text)))
        if found and found.setting:
            changes = changes_for(session.choices, found.setting) | {"view": "live"}
            help = "Move the controls to the suggestion."
            controls.append(button("Use it", help, lambda: changes, primary=True))
        return controls
