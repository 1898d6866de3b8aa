"""A plot for a notebook, a script or a file."""

import os
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from bokeh.embed import file_html
from bokeh.layouts import column
from bokeh.models.widgets.markups import Div
from bokeh.resources import INLINE

from bilinred._base.errors import InputError
from bilinred._charts.caption import caption
from bilinred._charts.drawing import Drawing
from bilinred._charts.live import bokeh_figure

PRINT_FORMATS = ("svg", "pdf", "png")


class Chart:
    """One plot. It displays itself in a notebook, with no set-up, and goes into a Panel layout.

    The functions of `bilinred.plots` make charts; the constructor is not public.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> chart = plots.poles(br.models.burgers(nodes=4))
    >>> chart.figure in chart.layout.children
    True
    """

    def __init__(self, drawing: Drawing) -> None:
        self.drawing = drawing

    @cached_property
    def holoviews(self) -> Any:
        """A HoloViews overlay for either backend, which composes with ``+`` and ``*``."""
        from bilinred._charts.elements import overlay  # Matplotlib takes a second to load

        return overlay(self.drawing)

    @cached_property
    def figure(self) -> Any:
        """The Bokeh figure, without title or legend."""
        return bokeh_figure(self.drawing)

    @cached_property
    def layout(self) -> Any:
        """The figure under its title and legend, for `bokeh.io.show` or `bokeh.io.save`."""
        self.figure.update(sizing_mode="stretch_width", height=330)
        text = Div(text=caption(self.drawing), disable_math=True, sizing_mode="stretch_width")
        return column(text, self.figure, sizing_mode="stretch_width")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plot with its title and legend to a .svg, .pdf, .png or .html file.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its suffix chooses the format.

        Raises
        ------
        InputError
            If the suffix is another, or the file cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> import bilinred as br
        >>> from bilinred import plots
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     plots.poles(br.models.burgers(nodes=4)).save(f"{folder}/poles.html")
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must be a file's name, not {type(path).__name__}.")
        path = Path(path)
        kind = path.suffix.lower().removeprefix(".")
        if kind not in (*PRINT_FORMATS, "html"):
            raise InputError(f"A plot is saved as .svg, .pdf, .png or .html, not as “{path.name}”.")
        content = file_content(self.drawing, kind)
        try:
            path.write_bytes(content)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from error

    def __panel__(self) -> Any:
        """Return a pane with a figure of its own, since a figure can be in only one page."""
        from panel.pane import Bokeh

        return Bokeh(Chart(self.drawing).layout, sizing_mode="stretch_width")

    def _repr_html_(self) -> str:
        return _iframe([self.drawing])


class BodeCharts(NamedTuple):
    """The three charts of a Bode plot: a tuple that also displays itself in a notebook."""

    gain: Chart
    phase: Chart
    error: Chart

    def __panel__(self) -> Any:
        from panel.layout import Column

        return Column(*self, sizing_mode="stretch_width")

    def _repr_html_(self) -> str:
        return _iframe([chart.drawing for chart in self])


def _iframe(drawings: list[Drawing]) -> str:
    """Return the plots in one frame, so that a notebook stores Bokeh's scripts only once."""
    page, height = standalone_html(drawings, drawings[0].title), 30 + 390 * len(drawings)
    style = f"width:100%;height:{height}px;border:0"
    return f'<iframe srcdoc="{escape(page)}" style="{style}"></iframe>'


def file_content(drawing: Drawing, kind: str) -> bytes:
    """Return the plot as "html" or in one of the `PRINT_FORMATS`."""
    if kind == "html":
        return standalone_html([drawing], drawing.title).encode()
    from bilinred._charts.paper import printed  # Matplotlib takes a second to load

    return printed(drawing, kind)


def standalone_html(drawings: list[Drawing], title: str, preface: str = "") -> str:
    """Return one page that needs no other file. `preface` is HTML."""
    blocks: list[Any] = [Div(text=preface, disable_math=True)] if preface else []
    blocks += [Chart(drawing).layout for drawing in drawings]
    return file_html(column(blocks, sizing_mode="stretch_width", max_width=900), INLINE, title)
