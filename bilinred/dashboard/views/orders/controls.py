"""The controls under the plots against r."""

from bilinred.dashboard.state.controls import Control
from bilinred.dashboard.views.shared_controls import error_measure, methods
from bilinred.dashboard.views.toolbar import Controls


class Toolbar(Controls):
    def describe(self) -> list[Control]:
        choices = self.session.choices
        return [*error_measure(choices), methods(choices, self.session.facts)]
