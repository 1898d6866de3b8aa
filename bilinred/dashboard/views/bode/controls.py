"""The controls under the Bode plot."""

from bilinred.dashboard.state.controls import Control
from bilinred.dashboard.views.shared_controls import channel
from bilinred.dashboard.views.toolbar import Controls


class Toolbar(Controls):
    def describe(self) -> list[Control]:
        return channel(self.session.choices, "The input whose frequency response is plotted.")
