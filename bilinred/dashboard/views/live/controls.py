"""The controls under the live plots."""

from dataclasses import replace
from html import escape
from typing import Any

from bilinred._charts.caption import key
from bilinred._charts.styles import Style
from bilinred._reduction.frame import PLAIN
from bilinred.dashboard.state.choices import POLE_VIEWS, changed
from bilinred.dashboard.state.controls import (
    Control,
    File,
    button,
    menu,
    note,
    select,
    slider,
    switch,
)
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import chosen_runs, pin_label
from bilinred.dashboard.views.live.summary import Cells
from bilinred.dashboard.views.tables import as_csv
from bilinred.dashboard.views.toolbar import Controls
from bilinred.dashboard.workers.tasks import NO_FACTS

# A replay is slower in the early steps, in which the poles move most.
_FIRST_STEP_SECONDS, _LAST_STEP_SECONDS = 0.7, 0.15


class Toolbar(Controls):
    """The replay, the form of the pole plot, and the pinned runs."""

    _played: int | None = None  # the step that Play has set, while it plays
    _ticking = False

    def describe(self) -> list[Control]:
        choices, extras = self.session.choices, self.session.picture.extras
        steps = extras.get("steps", 0)
        self._keep_playing()
        controls = [
            button(
                "Play" if self._played is None else "Pause",
                "Replay the run, one step after another.",
                self._play_or_pause,
                name="play",
                disabled=not steps,
            ),
            slider(
                "step",
                "Iteration",
                "The step that all plots and numbers show; step 0 is the start.",
                steps if choices.step is None else min(choices.step, steps),
                0,
                max(steps, 1),
                action=self._scrub,
                disabled=not steps,
            ),
        ]
        if choices.details or choices.poles or choices.mirrored:
            in_continuous_time = choices.entry.dt is None
            controls += [
                select(
                    "poles",
                    "Poles",
                    "Real poles are easier to follow by iteration, complex ones in the plane.",
                    (choices.poles or extras.get("poles", "tracks"))
                    if in_continuous_time
                    else "plane",
                    POLE_VIEWS if in_continuous_time else {"plane": POLE_VIEWS["plane"]},
                ),
                switch(
                    "mirrored",
                    "Mirrored",
                    "Also show the poles' mirror images, at which the next step interpolates.",
                    choices.mirrored,
                ),
            ][: 2 if choices.frame == PLAIN else 1]  # a shift or a centre moves the mirror
        controls += [
            switch(
                "details",
                "Details",
                "Add the magnified errors, the inputs, the pole change and the solver's report.",
                choices.details,
            ),
            button("Pin run", "Keep this run on the plots and in a table.", self._pin),
        ]
        if choices.pinned:
            labels = {str(k): pin_label(pin) for k, pin in enumerate(choices.pinned)}
            controls += [
                menu("Unpin", "Remove a pinned run.", labels | {"all": "All"}, self._unpin),
                note("pins", _table_html(extras.get("pins", []))),
                button(
                    "Download table",
                    "The table of runs, as CSV.",
                    lambda: File(
                        f"{self.session.choices.model}_runs.csv", pins_csv(self.session.picture)
                    ),
                ),
            ]
        return controls

    def _scrub(self, step: Any) -> dict[str, Any]:
        is_end = str(step).isdecimal() and int(str(step)[:9]) >= self._steps()
        return {"step": None if is_end else step}

    def _steps(self) -> int:
        return int(self.session.picture.extras.get("steps", 0))

    def _play_or_pause(self) -> None:
        if self._played is None:
            self._played = self.session.choices.step or 0
            self.session.change({"step": self._played}, finished=False)
        else:
            self._played = None
            self.session.change({})

    def _is_playing(self) -> bool:
        """Any other move of the replay or of the run ends it."""
        choices = self.session.choices
        return self._played is not None and (choices.step, choices.view) == (self._played, "live")

    def _keep_playing(self) -> None:
        """Go on only once a step is complete, so that none is skipped on a slow server."""
        if not self._is_playing():
            self._played = None
        elif self.session.is_settled and not self._ticking:
            self._ticking = True
            self.session.after(replay_seconds(self._played or 0), self._advance)

    def _advance(self) -> None:
        self._ticking = False
        if self._played is not None and self._is_playing():
            self._played = self._scrub(self._played + 1)["step"]
            self.session.change({"step": self._played}, finished=self._played is None)

    def _pin(self) -> dict[str, Any]:
        """Pin what the controls say, which the picture may not show yet."""
        choices = self.session.choices
        runs = chosen_runs(choices, self.session.facts or NO_FACTS)
        pins = [*choices.pins, *(setting for _, setting in runs)]
        return {"pins": list(dict.fromkeys(pins))}

    def _unpin(self, which: str) -> None:
        choices = self.session.choices
        gone = [pin for k, pin in enumerate(choices.pinned) if which in (str(k), "all")]
        choices = changed(choices, {"pins": [pin for pin in choices.pins if pin not in gone]})[0]
        parameters = choices.entry.parameters
        given = tuple(
            one for one in choices.given if replace(one, parameters=parameters) not in gone
        )
        self.session.choose(replace(choices, given=given))


def replay_seconds(step: int) -> float:
    """Return how long a replay rests on this step."""
    return max(_FIRST_STEP_SECONDS * 0.85**step, _LAST_STEP_SECONDS)


def pins_csv(picture: Picture) -> bytes:
    """Return the table of pinned runs."""
    cells = [row for _, row in picture.extras.get("pins", [])]
    return as_csv([*cells[:1], *([value for value, _ in row.values()] for row in cells)])


def _table_html(rows: list[tuple[Style, Cells]]) -> str:
    if not rows:
        return ""
    lines = ["<tr>" + "".join(f"<th>{escape(name)}</th>" for name in rows[0][1])]
    for style, cells in rows:
        texts = [escape(text) for _, text in cells.values()]
        texts[0] = f"{key(style.line((), (), marker=style.marker))} {texts[0]}"
        lines.append("<tr>" + "".join(f"<td>{text}</td>" for text in texts))
    table = f"<table>{''.join(lines)}</table>"
    return f'<div class="pins" tabindex="0" role="region" aria-label="Table of runs">{table}</div>'
