"""The controls under the plots against r."""

from bilinred.dashboard._controls import Control
from bilinred.dashboard._widgets import Controls
from bilinred.dashboard.views.shared_controls import error_measure, methods


class Toolbar(Controls):
    def describe(self) -> list[Control]:
        return [*error_measure(self.session.choices), methods(self.session.choices)]
