"""The film's player, which runs in the browser."""

from bilinred.dashboard.state.controls import Control
from bilinred.dashboard.views.toolbar import Controls


class Toolbar(Controls):
    _film: dict[str, object] | None = None

    def describe(self) -> list[Control]:
        extras = self.session.picture.extras
        if "times" in extras:
            self._film = {"times": extras["times"].tolist(), "still": extras["still"]}
        elif self.session.is_settled:  # until then the last film's player stays, and plays on
            self._film = None
        if self._film is None:
            return []
        help = "The time that the fields and the cursors show."
        return [Control("player", "time", "Time t", help, action=lambda _: None, look=self._film)]
