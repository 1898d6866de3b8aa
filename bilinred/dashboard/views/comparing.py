"""The controls under the views that compare many runs."""

from html import escape
from typing import Any

import panel_material_ui as pmui

from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import COMPACT, Controls, button, text_pane, update
from bilinred.dashboard.state.catalog import CATALOG
from bilinred.dashboard.state.choices import YARDSTICKS
from bilinred.dashboard.views.common import compared_label
from bilinred.dashboard.views.map.picture import changes_for

_COMPARABLE = ("1", "2", "3", "4", "6", "8", "13", "birka", "balanced", "subsystem")


class _Comparing(Controls):
    """A toolbar that may offer a yardstick and a list of methods."""

    _norm: Any = None
    _methods: Any = None

    def yardstick(self) -> list[Any]:
        options = {label: name for name, label in YARDSTICKS.items()}
        choice = pmui.Select(
            label="Yardstick",
            options=options,
            description="The one measure of error that all runs share.",
            width=250,
            **COMPACT,
        )
        self._norm = self.number(
            "norm",
            "Norm's γ",
            "The fixed scaling of the H2 norm, below γ*.",
            width=130,
            sizing_mode=None,
            **COMPACT,
        )
        return [self.bind("yardstick", choice), self._norm]

    def methods(self) -> Any:
        self._methods = pmui.MultiChoice(
            label="Methods",
            description="The methods that are compared, at the current γ.",
            sizing_mode="stretch_width",
            styles={"flex": "1 1 300px"},
            margin=COMPACT["margin"],
            visual_size="small",
        )
        return self.bind("compare", self._methods, lambda choices: list(choices.compare))

    def show(self) -> None:
        choices = self.session.choices
        if self._norm is not None:
            update(self._norm, visible=choices.yardstick == "h2")
        if self._methods is not None:
            names = dict.fromkeys([*_COMPARABLE, *choices.compare])
            update(self._methods, options={compared_label(name): name for name in names})
        super().show()


class MapTools(_Comparing):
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
        self.objects = [*self.yardstick(), target, suggest, self._reason, self._apply]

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


class OrdersTools(_Comparing):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.objects = [*self.yardstick(), self.methods()]


class ParametersTools(_Comparing):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        p0 = CATALOG["convection_diffusion"].arguments[1]
        self.objects = [self.argument(p0, width=160, sizing_mode=None, **COMPACT), self.methods()]
