"""The grid of plots."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bilinred._charts.caption import caption, shared_legend
from bilinred._charts.chart import PRINT_FORMATS
from bilinred._charts.drawing import Drawing, Film
from bilinred._charts.live import for_browser
from bilinred.dashboard.parts.markup import listing
from bilinred.dashboard.session.component import Message
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture, Tap
from bilinred.dashboard.state.slides import slide_drawings, slide_of

# Of lines and markers. The style sheets enlarge the type, and with it the ticks.
_SLIDE_SCALE, _LARGE_SCALE = 1.25, 1.5
# Empty figures and films are longer than this. They seldom change, and so are sent apart.
_BULKY_CHARACTERS = 8000


def shown_drawings(choices: Choices, picture: Picture) -> dict[str, Drawing]:
    page = slide_of(choices)
    return slide_drawings(page, picture) if page else picture.drawings


def grid_state(
    choices: Choices, picture: Picture, drawings: dict[str, Drawing], parts: dict[str, str]
) -> dict[str, Any]:
    """Return what assets/plot_grid.js shows, and put the figures and arrays into `parts`."""
    page = slide_of(choices)
    scale = (_SLIDE_SCALE if page else 1) * (_LARGE_SCALE if choices.large else 1)
    shared, legend = shared_legend(drawings.values())
    plots = [
        {
            "name": name,
            "caption": caption(drawing, shared, drawing.hint),
            "share": _share_of_row(index, len(drawings), 2 if page else picture.top_row),
            "clicks": page is None and name in picture.taps,
            **for_browser(drawing.bolder(scale), parts),
        }
        for index, (name, drawing) in enumerate(drawings.items())
    ]
    code = listing(page.code) if page and page.code else ""
    return {"plots": plots, "legend": legend, "code": code}


class Plots:
    """Shows the picture's drawings. The browser keeps each figure while its form stays the same.

    `save` takes the name of a plot, its drawing and the format in which a visitor wants it.
    """

    def __init__(self, session: Session, save: Callable[[str, Drawing, str], None]) -> None:
        self._session, self._save, self._view = session, save, ""
        self._drawings: dict[str, Drawing] = {}
        self._taps: Mapping[str, Tap] = {}
        self._bulk: list[str] = []
        session.component.listen("plots", self._receive)

    def show(self) -> None:
        session, picture = self._session, self._session.picture
        choices, page = session.shown, slide_of(session.shown)
        drawings = shown_drawings(choices, picture)
        if not drawings and not session.is_settled and choices.view == self._view:
            # Emptied rather than removed: another model will need the same figures in a moment.
            drawings = {name: _emptied(drawing) for name, drawing in self._drawings.items()}
        self._view, self._drawings = choices.view, drawings
        self._taps = {} if page else picture.taps
        parts: dict[str, str] = {}
        state = grid_state(choices, picture, drawings, parts)
        bulk = {key: parts.pop(key) for key in sorted(parts) if len(parts[key]) > _BULKY_CHARACTERS}
        if list(bulk) != self._bulk:
            self._bulk = list(bulk)
            session.component.draw("bulk", bulk)
        # After a mistake in a typed model, the plots are not of the text on the screen.
        dimmed = "text" in session.drafts.of(session.choices)
        session.component.draw(
            "plots", state | {"parts": parts, "bulk": self._bulk, "dimmed": dimmed}
        )

    def _receive(self, message: Message) -> None:
        """Handle a click on a plot, or the wish to download it."""
        name, frame = message["plot"], message.get("frame")
        if "x" in message and name in self._taps:
            self._session.change(self._taps[name](message["x"], message["y"]))
        elif name in self._drawings and message.get("format") in PRINT_FORMATS:
            drawing = self._drawings[name]
            still = drawing.at(frame) if isinstance(frame, int) else drawing
            self._save(name, still, message["format"])


def _emptied(drawing: Drawing) -> Drawing:
    strip = drawing.strip and replace(drawing.strip, series=())
    image = drawing.image and replace(drawing.image, values=np.full((1, 1), np.nan))
    film = drawing.film and Film(drawing.film.times)
    return Drawing(
        "", drawing.x, drawing.y, unstable=drawing.unstable, strip=strip, image=image, film=film
    )


def _share_of_row(index: int, count: int, top_row: int) -> str:
    if index < top_row <= count:
        return "third" if top_row == 3 else "half"
    if top_row == 3 and count == 6:
        return "third"
    is_alone = index == count - 1 and (count - top_row) % 2 == 1
    return "whole" if is_alone else "half"
