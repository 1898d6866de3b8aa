"""A list of controls, shown as the browser's own elements.

Panel's widgets send a value that the server set back as if the visitor had chosen it, and their
lists and help need a mouse. Here only what a visitor does is ever sent.
"""

from collections.abc import Callable, Mapping
from typing import Any

from bilinred.dashboard.session.component import Message
from bilinred.dashboard.session.drafts import Draft
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.controls import Control, File, Script


def _with_draft(control: Control, draft: Draft | None) -> dict[str, Any]:
    is_typed = draft is not None and control.kind in ("text", "slider")
    return control.shown() | (
        {"typed": draft.typed, "problem": draft.problem} if draft and is_typed else {}
    )


class Form:
    """Shows what `describe` returns in a `part` of the page, and does what the visitor asks."""

    def __init__(self, session: Session, part: str, describe: Callable[[], list[Control]]) -> None:
        self._session, self._part, self._describe = session, part, describe
        self._controls: dict[str, Control] = {}
        self._acknowledged = 0  # the number of the browser's last message
        session.component.listen(part, self._receive)

    def show(self) -> None:
        self._controls = {control.name: control for control in self._describe()}
        drafts = self._session.drafts.of(self._session.choices)
        controls = [_with_draft(one, drafts.get(name)) for name, one in self._controls.items()]
        state = {"controls": controls, "acknowledged": self._acknowledged}
        self._session.component.draw(self._part, state)

    def _receive(self, message: Message) -> None:
        """Handle a control's new value, or the message that a drag has ended."""
        if "name" not in message:
            self._session.finish_move()
            return
        self._acknowledged, value = message["number"], message["value"]
        outcome = None
        if (control := self._controls.get(message["name"])) and not control.look.get("disabled"):
            outcome = control.action(value) if control.action else {control.name: value}
        if isinstance(outcome, Mapping):
            self._session.change(outcome, message["finished"])
            return
        if isinstance(outcome, File):
            self._session.component.download(outcome.name, outcome.content)
        elif isinstance(outcome, Script):
            self._session.component.send(self._part, {"script": outcome.text})
        self._session.refresh()  # which acknowledges the message
