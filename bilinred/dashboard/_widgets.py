"""What the parts of the page share."""

import base64
import json
from functools import cache
from typing import Any

import param
from panel.custom import JSComponent

from bilinred._base.assets import asset
from bilinred.dashboard._controls import Control, File
from bilinred.dashboard._session import Session


class Component(JSComponent):
    """A component that takes messages, for `onMessage` in assets/component.js."""

    message = param.List(doc="The last message's number and content, if it had to go this way.")

    def send(self, content: dict[str, Any]) -> None:
        """Send by Panel's private method, or else as a parameter, which stays in memory."""
        if hasattr(self, "_send_msg"):
            self._send_msg(content)
        else:
            self.message = [self.message[0] + 1 if self.message else 1, content]


class Controls:
    """A group of one visitor's controls."""

    def __init__(self, session: Session) -> None:
        self.session = session

    def describe(self) -> list[Control]:
        """Return what a `Form` should show now."""
        return []


@cache
def source(*names: str) -> str:
    """Return these scripts or style sheets as one."""
    return "\n".join(asset(name).read_text(encoding="utf-8") for name in names)


def update(target: Any, **values: Any) -> None:
    """Set only what differs; an update that changes nothing still costs Panel a millisecond."""
    if differing := {
        name: value for name, value in values.items() if getattr(target, name) != value
    }:
        target.param.update(**differing)


def as_json(value: Any) -> str:
    """Return a component's state as one text, which Bokeh need not check and walk part by part."""
    text = json.dumps(value, separators=(",", ":"), default=lambda number: number.tolist())
    if "NaN" in text or "Infinity" in text:  # JavaScript's parser knows neither
        text = json.dumps(json.loads(text, parse_constant=lambda _: None), separators=(",", ":"))
    return text


def download_message(file: File) -> dict[str, str]:
    """Return what `save` in assets/popups.js takes."""
    return {"file": file.name, "content": base64.b64encode(file.content).decode()}
