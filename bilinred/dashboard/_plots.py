"""The grid of plots."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
from bokeh.events import Tap
from panel.custom import Children, JSComponent

from bilinred._base.assets import asset
from bilinred._charts.caption import caption
from bilinred._charts.live import LiveFigure
from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import stylesheet


class PlotGrid(JSComponent):
    """Two columns of plots, or one on a narrow screen, each under the caption in its `tags`.

    As a parameter here, each new caption would make Panel walk through all the plots' models.
    """

    plots = Children()
    _esm = asset("plot_grid.js").read_text(encoding="utf-8")


class Plots:
    """Shows the picture's drawings, each in a chart that lasts as long as its view is shown."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._charts: dict[str, tuple[LiveFigure, Any]] = {}
        self.layout = PlotGrid(
            stylesheets=[stylesheet()],
            sizing_mode="stretch_width",
            margin=0,
            styles={"flex": "1 0 auto", "display": "grid"},
        )

    def show(self) -> None:
        drawings = self._session.picture.drawings
        if not drawings:
            # Emptied rather than removed: another model will need the same charts in a moment.
            drawings = {
                name: replace(
                    chart.drawing,
                    title="",
                    series=(),
                    tiles=(),
                    rules=(),
                    note="",
                    color_range=None,
                )
                for name, (chart, _) in self._charts.items()
            }
        charts = {}
        for name, drawing in drawings.items():
            if name in self._charts:
                charts[name] = self._charts[name]
                charts[name][0].draw(drawing)
            else:
                chart = LiveFigure(drawing, name)
                chart.figure.on_event(Tap, partial(self._tap, name))
                charts[name] = (
                    chart,
                    pn.pane.Bokeh(chart.figure, sizing_mode="stretch_both", margin=0),
                )
            charts[name][0].figure.tags = [caption(drawing)]
        if list(charts) != list(self._charts):
            self.layout.plots = [pane for _, pane in charts.values()]
        self._charts = charts

    def _tap(self, name: str, event: Any) -> None:
        tap = self._session.picture.taps.get(name)
        if tap is not None and event.x is not None and event.y is not None:
            self._session.change(tap(event.x, event.y))
