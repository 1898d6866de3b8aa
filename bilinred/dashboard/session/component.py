"""The page as Panel knows it: one component, whose parts the browser draws from JSON."""

import base64
import json
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import param
from panel.custom import JSComponent

from bilinred._base.assets import asset

Message = dict[str, Any]
# What draws the controls, the status and the plots, here and in an exported file.
PART_SCRIPTS = (
    "elements.js",
    "popups.js",
    "curve.js",
    "form.js",
    "status.js",
    "film.js",
    "figure.js",
    "plot_grid.js",
)


@cache
def source(*names: str) -> str:
    """Return these scripts or style sheets as one."""
    return "\n".join(asset(name).read_text(encoding="utf-8") for name in names)


def as_json(value: Any) -> str:
    """Return a state as one text, which Bokeh need not check and walk part by part."""
    dumps = partial(json.dumps, separators=(",", ":"), default=lambda number: number.tolist())
    try:
        return dumps(value, allow_nan=False)
    except ValueError:  # JavaScript's parser knows neither NaN nor Infinity
        return dumps(json.loads(dumps(value), parse_constant=lambda _: None))


def script(names: tuple[str, ...], *more_styles: str) -> str:
    """Return the parts' scripts and these, after the style sheet of each kind of part."""
    kinds = ("form", "status", "plots", "uploads")
    styles = {kind: source("popups.css", f"{kind}.css", *more_styles) for kind in kinds}
    return f"'use strict'\nconst STYLES = {as_json(styles)}\n{source(*PART_SCRIPTS, *names)}"


class PageComponent(JSComponent):
    """Each text parameter is the state of the part of that name in assets/page.js.

    A component for each part would cost the server, and the browser, several times as much.
    """

    window = param.String()
    header = param.String()
    sidebar = param.String()
    files = param.String()
    tabs = param.String()
    heading = param.String()
    words = param.String()
    status = param.String()
    plots = param.String()
    bulk = param.String(doc="The long pieces of the plots, which seldom change.")
    levers = param.String()
    toolbar = param.String()
    dock = param.String()
    message = param.List(doc="The last message's number and content, if it had to go this way.")

    # As one string, the script escapes the TypeScript compiler that Panel runs at every visit.
    # Each view runs it anew, so that two in one page share no variable.
    _code = script(("uploads.js", "window.js", "box.js", "page.js"))
    _esm = (
        f"const load = new Function({as_json(_code + ';return render')})\n"
        "export const render = (context) => (context.view.renderPage ??= load())(context)"
    )

    def __init__(self) -> None:
        super().__init__(
            stylesheets=[source("colors.css", "page.css")], sizing_mode="stretch_width", margin=0
        )
        self._receivers: dict[str, Callable[[Message], None]] = {}
        self.on_msg(lambda event: self._receivers[event.data["part"]](event.data))

    def draw(self, part: str, state: Any) -> None:
        setattr(self, part, as_json(state))

    def listen(self, part: str, receive: Callable[[Message], None]) -> None:
        self._receivers[part] = receive

    def send(self, part: str, content: Message) -> None:
        """Send by Panel's private method, or else as a parameter, which stays in memory."""
        content = content | {"part": part}
        if hasattr(self, "_send_msg"):
            self._send_msg(content)
        else:
            self.message = [self.message[0] + 1 if self.message else 1, content]

    def download(self, name: str, content: bytes) -> None:
        self.send("download", {"file": name, "content": base64.b64encode(content).decode()})
