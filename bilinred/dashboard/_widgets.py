"""Widgets tied to a session's choices, and the few styles that they share."""

import io
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as pmui

from bilinred._base.assets import asset
from bilinred.dashboard._session import Session
from bilinred.dashboard.state.catalog import Argument
from bilinred.dashboard.state.choices import Choices

FIELD: dict[str, Any] = {"size": "small", "sizing_mode": "stretch_width", "margin": (7, 8)}
COMPACT: dict[str, Any] = {"size": "small", "margin": (8, 6, 2, 6)}
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (3, 8)}


@cache
def stylesheet() -> str:
    return asset("style.css").read_text(encoding="utf-8")


def update(target: Any, **values: Any) -> None:
    """Set only what differs; an update that changes nothing still costs Panel a millisecond."""
    if differing := {
        name: value for name, value in values.items() if getattr(target, name) != value
    }:
        target.param.update(**differing)


def text_pane(**options: Any) -> pn.pane.HTML:
    """Return a pane for HTML in which the caller has escaped all text."""
    options = {"sizing_mode": "stretch_width", "margin": (0, 8)} | options
    return pn.pane.HTML("", disable_math=True, stylesheets=[stylesheet()], **options)


def row(*objects: Any, **options: Any) -> pn.Row:
    """Return a row that wraps on a narrow screen; Panel's FlexBox costs far more to build."""
    styles = {"flex-wrap": "wrap"} | options.pop("styles", {})
    return pn.Row(*objects, sizing_mode="stretch_width", min_width=0, styles=styles, **options)


def button(label: str, help: str, action: Callable[[], object], **options: Any) -> pmui.Button:
    options = {
        "variant": "outlined",
        "size": "small",
        "margin": (3, 4),
        "align": "center",
    } | options
    return pmui.Button(label=label, description=help, on_click=lambda _: action(), **options)


def download(
    label: str, help: str, filename: str, content: Callable[[], bytes], **options: Any
) -> Any:
    """Return a button that makes its file when it is clicked."""
    return pmui.FileDownload(
        label=label,
        description=help,
        filename=filename,
        callback=lambda: io.BytesIO(content()),
        variant="outlined",
        size="small",
        **(options or WIDE),
    )


class Controls:
    """A group of widgets, each of which changes one choice and follows it."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._bound: dict[str, tuple[Any, Callable[[Choices], Any]]] = {}

    def bind(self, name: str, widget: Any, read: Callable[[Choices], Any] | None = None) -> Any:
        """Return `widget`, tied to the choice `name`, whose value `read` gets if it is no field."""
        self._bound[name] = widget, read or (lambda choices: getattr(choices, name))
        widget._debounce = 0  # Panel would wait 50 ms; the session does its own pacing
        widget.param.watch(lambda event: self.session.change({name: event.new}), "value")
        return widget

    def number(self, name: str, label: str, help: str, **options: Any) -> Any:
        """Return a field for a number. Panel's own ones refuse 1e-3 and lose keystrokes."""

        def read(choices: Choices) -> str:
            value = dict(choices.arguments).get(name, getattr(choices, name, None))
            return widget.value if value is None else f"{value:.12g}"

        widget = pmui.TextInput(label=label, description=help, max_length=40, **(FIELD | options))
        return self.bind(name, widget, read)

    def argument(self, argument: Argument, **options: Any) -> Any:
        """Return a field for an argument of the model."""
        return self.number(argument.name, argument.label, argument.help, **options)

    def show(self) -> None:
        """Make the widgets follow the choices. A refused value stays, marked, to be corrected."""
        for name, (widget, read) in self._bound.items():
            rejected = name in self.session.rejected
            if "error_state" in widget.param:
                update(widget, error_state=rejected)
            value = read(self.session.choices)
            # Correcting a slider's 0.30000000000000004 would pull it back while it is being moved.
            same = isinstance(value, float) and math.isclose(value, widget.value, rel_tol=1e-11)
            if not (rejected or same):
                update(widget, value=value)
