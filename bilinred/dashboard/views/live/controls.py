"""The controls under the live plots."""

import math
import time
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from bilinred.dashboard._exports import pins_csv
from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import Controls, button, download, row, text_pane, update

_ECHO_SECONDS = 3.0


class Toolbar(Controls):
    """The scrubber, and the pinned runs."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._scrubber = pmui.IntSlider(
            label="Iteration",
            start=0,
            end=1,
            value=1,
            size="small",
            sizing_mode="stretch_width",
            description="Replay the run: step 0 is its start.",
            margin=(0, 12),
            styles={"flex": "1 1 220px"},
        )
        self._replaced: dict[int, float] = {}  # when a redraw took each value off the scrubber
        self._scrubber.param.watch(self._moved, "value")
        self._scrubber.param.watch(lambda event: self._scrub(event.new), "value_throttled")
        self._pin = button("Pin run", "Keep this run on the plots and in a table.", self._add_pin)
        self._table = text_pane(styles={"flex": "1 1 100%"})
        self._pinned = row(margin=0, visible=False, styles={"flex": "1 1 100%"})
        self.objects = [self._scrubber, self._pin, self._pinned]

    def show(self) -> None:
        choices, extras = self.session.choices, self.session.picture.extras
        steps = extras.get("steps", 0)
        at = steps if choices.step is None else min(choices.step, steps)
        update(self._scrubber, end=max(steps, 1), value=at, disabled=not steps)
        if choices.pins and not len(self._pinned):
            self._remove = pmui.MenuButton(
                label="Unpin",
                description="Remove a pinned run.",
                variant="outlined",
                size="small",
                margin=(3, 4),
                on_click=self._unpin,
            )
            csv = download(
                "Download table",
                "The pinned runs, as CSV.",
                "runs.csv",
                lambda: pins_csv(self.session.picture),
                margin=(3, 4),
            )
            self._table.styles = {"flex": "1 1 500px", "min-width": "0"}
            self._pinned.objects = [self._table, pn.Column(self._remove, csv, margin=0)]
        update(self._pinned, visible=bool(choices.pins))
        if choices.pins:
            update(
                self._remove, items=[{"label": label} for label in [*map(str, choices.pins), "All"]]
            )
            update(self._table, object=_table_html([cells for _, cells in extras.get("pins", [])]))

    def _moved(self, event: Any) -> None:
        """Follow the visitor, but not an echo.

        After two quick redraws, Panel's browser side can send the first one's value back. A visitor
        who means that very step is heard on releasing the slider.
        """
        now = time.monotonic()
        if self.session.drawing:
            self._replaced[event.old] = now
        elif now - self._replaced.pop(event.new, -math.inf) < _ECHO_SECONDS:
            pn.state.execute(self.session.redraw, schedule=True)  # a release may come with it
        else:
            self._scrub(event.new)

    def _scrub(self, step: int) -> None:
        last = self.session.picture.extras.get("steps", 0)
        self.session.change({"step": step if step < last else None})

    def _add_pin(self) -> None:
        pins = [*self.session.choices.pins, *self.session.picture.extras.get("settings", [])]
        self.session.change({"pins": list(dict.fromkeys(pins))})

    def _unpin(self, _: Any) -> None:
        label, pins = (self._remove.value or {}).get("label"), self.session.choices.pins
        self.session.change({"pins": [pin for pin in pins if label not in (str(pin), "All")]})


def _table_html(rows: list[dict[str, tuple[Any, str]]]) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in (rows[0] if rows else ()))
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(text)}</td>" for _, text in cells.values()) + "</tr>"
        for cells in rows
    )
    return f'<div class="pins"><table><tr>{head}</tr>{body}</table></div>'
