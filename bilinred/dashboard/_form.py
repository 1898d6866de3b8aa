"""A list of controls, shown as the browser's own elements.

Material widgets send a value that the server set back as if the visitor had chosen it, and their
lists and help need a mouse. Here only what a visitor does is ever sent.
"""

from collections.abc import Callable, Mapping
from typing import Any

import param

from bilinred.dashboard._controls import Control, File, Script
from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import Component, as_json, download_message, source, update


class FormView(Component):
    """`arrangement` is a class of assets/form.css."""

    state = param.String('{"controls":[],"acknowledged":0}', doc="The controls, as JSON.")
    arrangement = param.String()
    _esm = source("component.js", "popups.js", "curve.js", "form.js")


class Form:
    """Shows what `describe` returns at each redraw, and carries out what the visitor does."""

    def __init__(
        self,
        session: Session,
        describe: Callable[[], list[Control]],
        arrangement: str,
        **layout: Any,
    ) -> None:
        self._session, self._describe = session, describe
        self._controls: dict[str, Control] = {}
        self._acknowledged = 0  # the number of the browser's last message
        layout = {"sizing_mode": "stretch_width", "margin": 0} | layout
        self.layout = FormView(
            arrangement=arrangement, stylesheets=[source("popups.css", "form.css")], **layout
        )
        self.layout.on_msg(lambda event: self.receive(event.data))

    def show(self) -> None:
        self._controls = {control.name: control for control in self._describe()}
        controls = [control.shown(self._session.rejected) for control in self._controls.values()]
        state = {"controls": controls, "acknowledged": self._acknowledged}
        update(self.layout, state=as_json(state))

    def receive(self, message: dict[str, Any]) -> None:
        """Handle a control's new value, or the message that a drag has ended."""
        if "name" not in message:
            self._session.finish_move()
            return
        self._acknowledged, value = message["number"], message["value"]
        outcome = None
        if control := self._controls.get(message["name"]):
            outcome = control.action(value) if control.action else {control.name: value}
        if isinstance(outcome, Mapping):
            self._session.change(outcome, message["finished"])
            return
        if isinstance(outcome, File):
            self.layout.send(download_message(outcome))
        elif isinstance(outcome, Script):
            self.layout.send({"script": outcome.text})
        self._session.refresh()  # which acknowledges the message
