"""The controls under the parameters' plots."""

from bilinred.dashboard.state.controls import Control, argument
from bilinred.dashboard.views.shared_controls import methods
from bilinred.dashboard.views.toolbar import Controls


class Toolbar(Controls):
    def describe(self) -> list[Control]:
        choices = self.session.shown
        p0 = [argument(one, choices) for one in choices.entry.arguments if one.name == "p0"]
        return [*p0, methods(choices, self.session.facts)]
