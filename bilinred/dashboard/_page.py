"""The page: its parts, put together for one visitor."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qs

import panel as pn
import panel_material_ui as pmui

from bilinred.dashboard._address import Address
from bilinred.dashboard._controls import Control, button
from bilinred.dashboard._delivery import ensure_delivery
from bilinred.dashboard._form import Form
from bilinred.dashboard._lesson import LessonPanel
from bilinred.dashboard._neighbours import Neighbours
from bilinred.dashboard._plots import Plots
from bilinred.dashboard._serving import ignore_busy, speed_up_serving
from bilinred.dashboard._session import Session, in_notebook
from bilinred.dashboard._sidebar import Sidebar
from bilinred.dashboard._status import Status
from bilinred.dashboard._toolbar import ViewControls
from bilinred.dashboard._upload import Uploads
from bilinred.dashboard._widgets import update
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.lessons import open_lesson
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.state.uploads import Upload
from bilinred.dashboard.views.lookup import compose_or_refuse
from bilinred.dashboard.workers.jobs import Want

_BLUE = "#0B62A4"
_SIDEBAR_WIDTH = 310
_LARGE_COOKIE = "bilinred-large"  # set by assets/window.js
_THEME = {
    mode: {
        "palette": {"primary": {"main": color}},
        "typography": {"button": {"textTransform": "none"}},
    }
    for mode, color in (("light", _BLUE), ("dark", "#5AB0EE"))
}


def build_on(upload: Upload | None) -> pn.viewable.Viewable:
    """Return the page, open on this model if there is one."""
    if in_notebook():
        # Inline scripts need no network. Panel's MathJax would clash with JupyterLab's, and fail.
        pn.extension(inline=True, respect_explicit_sizing=True)
    else:
        pn.extension("mathjax", respect_explicit_sizing=True)
    ensure_delivery()
    if pn.state.curdoc and pn.state.curdoc.session_context:
        speed_up_serving()
    query = pn.state.location.search if pn.state.location and not in_notebook() else ""
    choices, problems = read_address(query, upload)
    given = parse_qs(query.lstrip("?"))
    choices, more = open_lesson(choices, bare="model" not in given)
    if pn.state.cookies.get(_LARGE_COOKIE) == "true" and "large" not in given:
        choices = replace(choices, large=True)
    session = Session(choices, problems + more, compose_or_refuse)
    uploads = Uploads(session)
    sidebar, views = Sidebar(session, uploads), ViewControls(session)
    lesson = LessonPanel(session, lambda: sidebar.controls() + views.describe())
    address, status, plots = Address(session, uploads, query), Status(session), Plots(session)
    header = Form(session, lambda: [lesson.menu, _type_switch(session)], "header")
    tabs = Form(session, _unless_slide(session, lambda: views.tabs() + lesson.offer()), "row")
    toolbar = Form(session, _unless_slide(session, views.describe), "toolbar")
    parts: tuple[Any, ...] = (header, sidebar, tabs, lesson, plots, toolbar, address, status)
    session.parts += [part.show for part in parts]
    session.parts.append(lambda: update(sidebar.dock, visible=slide_of(session.shown) is None))
    neighbours = Neighbours(session, lambda: sidebar.controls() + views.describe())

    def work_ahead(want: Want) -> None:
        """The next steps come first, then the sliders' curves, and then a drag."""
        pictures, is_done = neighbours.prepare_steps(want)
        page = slide_of(session.shown)
        has_curves = page is None or "curves" in page.controls
        sidebar.show_controls(pictures, want if is_done and has_curves else None)
        lesson.show()
        if is_done and not (sidebar.curves.is_slow or (has_curves and sidebar.curves.has_gaps)):
            neighbours.prepare_drag(want)

    session.work_ahead = work_ahead
    session.start()
    main = pn.Column(
        address.layout,
        uploads.keeper,
        tabs.layout,
        lesson.heading,
        lesson.text,
        status.layout,
        plots.layout,
        lesson.controls,
        toolbar.layout,
        sidebar.dock,
        sizing_mode="stretch_width",
        min_width=0,
        margin=(0, 10),
        styles={"min-height": "640px" if session.in_notebook else "calc(100dvh - 49px)"},
    )
    if session.in_notebook:
        return _in_a_cell(session, header, sidebar, main)
    page = pmui.Page(
        title="bilinred",
        site_url="",
        header=[header.layout],
        sidebar=sidebar.objects,
        main=[main],
        sidebar_width=_SIDEBAR_WIDTH,
        sidebar_open=slide_of(choices) is None,
        sidebar_resizable=False,
        busy_indicator=None,
        theme_config=_THEME,
        meta_viewport="width=device-width, initial-scale=1",
        sx={
            # Shown in spite of busy_indicator=None, and without a name for a screen reader.
            "& .MuiLinearProgress-root": {"display": "none"},
            "& .MuiToolbar-root": {"minHeight": "48px", "margin": 0},
            # The dark theme's primary colour is too light for white type.
            "& .MuiAppBar-root": {"backgroundColor": _BLUE, "color": "white"},
        },
    )
    ignore_busy(page)
    return page


def _in_a_cell(session: Session, header: Form, sidebar: Sidebar, main: pn.Column) -> pn.Column:
    """Lay the parts out for a notebook, whose whole window the Material page would cover."""
    wide: dict[str, Any] = {"sizing_mode": "stretch_width", "min_width": 0}
    controls = pn.Column(*sidebar.objects, width=_SIDEBAR_WIDTH)
    session.parts.append(lambda: update(controls, visible=slide_of(session.shown) is None))
    return pn.Column(
        pn.Row(header.layout, styles={"background": _BLUE, "padding": "6px 0"}, **wide),
        pn.Row(controls, main, **wide),
        styles={"background": "white", "color": "#222"},
        **wide,
    )


def _unless_slide(
    session: Session, describe: Callable[[], list[Control]]
) -> Callable[[], list[Control]]:
    return lambda: [] if slide_of(session.shown) else describe()


def _type_switch(session: Session) -> Control:
    large = session.choices.large
    help = "Type that reads from the back of a room."
    return button("Large type", help, lambda: {"large": not large}, pressed=large)
