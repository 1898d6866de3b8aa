"""The controls under the parameter planes."""

from bilinred.dashboard._controls import Control, argument
from bilinred.dashboard._widgets import Controls
from bilinred.dashboard.views.shared_controls import methods


class Toolbar(Controls):
    def describe(self) -> list[Control]:
        choices = self.session.shown
        [p0] = [one for one in choices.entry.arguments if one.name == "p0"]
        return [argument(p0, choices), methods(choices)]
