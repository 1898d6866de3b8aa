"""The controls under the views that compare many runs."""

from typing import Any

import panel_material_ui as pmui

from bilinred.dashboard._widgets import COMPACT, Controls, update
from bilinred.dashboard.state.choices import COMPARED_BY_NAME, ERROR_MEASURES
from bilinred.dashboard.views.common import compared_label

_COMPARABLE = ("1", "2", "3", "4", "6", "8", "13", *COMPARED_BY_NAME)


class ComparingControls(Controls):
    """A toolbar that may offer an error measure and a list of methods."""

    _norm: Any = None
    _methods: Any = None

    def error_measure(self) -> list[Any]:
        options = {label: name for name, label in ERROR_MEASURES.items()}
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
