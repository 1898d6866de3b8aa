"""The controls under the map."""

from html import escape

from bilinred.dashboard.state.controls import Control, button, note
from bilinred.dashboard.views.common import target_of
from bilinred.dashboard.views.map.picture import changes_for
from bilinred.dashboard.views.shared_controls import error_measure
from bilinred.dashboard.views.toolbar import Controls


class Toolbar(Controls):
    def describe(self) -> list[Control]:
        session = self.session
        help = "Find the smallest r, with an N and γ, that reaches the target."
        suggest = button("Suggest", help, lambda: {"target": target_of(session.choices)})
        controls = [*error_measure(session.choices), suggest]
        if found := session.picture.extras.get("suggestion"):
            controls.append(note("reason", escape(session.picture.extras["reason"])))
        if found and found.cell:
            changes = changes_for(found.cell.setting)
            changes |= {"accelerate": True, "view": "live"}
            help = "Move the controls to the suggestion."
            controls.append(button("Use it", help, lambda: changes, primary=True))
        return controls
