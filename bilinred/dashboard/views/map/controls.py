"""The controls under the map."""

from html import escape

import panel_material_ui as pmui

from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import COMPACT, button, text_pane, update
from bilinred.dashboard.views.comparing import ComparingControls
from bilinred.dashboard.views.map.picture import changes_for


class Toolbar(ComparingControls):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        target = pmui.TextInput(
            label="Target error",
            value=f"{session.choices.target or 0.01:g}",
            max_length=40,
            width=150,
            description="A relative error by the yardstick; 0.01 is 1%.",
            **COMPACT,
        )
        suggest = button(
            "Suggest",
            "Find the smallest r, with an N and γ, that reaches the target.",
            lambda: session.change({"target": target.value}),
        )
        self._reason = text_pane(styles={"flex": "1 1 300px", "font-size": "13px"})
        self._apply = button(
            "Use it", "Move the controls to the suggestion.", self._use, variant="contained"
        )
        self.objects = [*self.error_measure(), target, suggest, self._reason, self._apply]

    def show(self) -> None:
        super().show()
        found = self.session.picture.extras.get("suggestion")
        update(
            self._reason,
            object=f'<span class="reason">{escape(found.reason)}</span>' if found else "",
        )
        update(self._apply, visible=bool(found and found.cell))

    def _use(self) -> None:
        found = self.session.picture.extras.get("suggestion")
        if found and found.cell:
            self.session.change(
                changes_for(found.cell.setting)
                | {"accelerate": True, "view": "live", "target": None}
            )
