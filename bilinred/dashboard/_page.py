"""The page: its parts, put together for one visitor."""

import gc
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any
from urllib.parse import parse_qs

import panel as pn

from bilinred._base.platforms import allow_many_open_files
from bilinred.dashboard.parts.address import Address
from bilinred.dashboard.parts.comparison import Comparisons
from bilinred.dashboard.parts.lesson import LessonPanel
from bilinred.dashboard.parts.neighbours import Neighbours
from bilinred.dashboard.parts.plots import Plots
from bilinred.dashboard.parts.sidebar import Sidebar
from bilinred.dashboard.parts.status import Status
from bilinred.dashboard.parts.toolbar import ViewControls
from bilinred.dashboard.parts.upload import Uploads
from bilinred.dashboard.server.frame import frame
from bilinred.dashboard.server.repairs import ignore_writes_to_closed_tabs
from bilinred.dashboard.session.form import Form
from bilinred.dashboard.session.session import Session, event_loop, in_notebook
from bilinred.dashboard.state.address import read_address, typed_text
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import Control, button
from bilinred.dashboard.state.lessons import open_lesson
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.state.uploads import Upload
from bilinred.dashboard.takeaways.files import Files
from bilinred.dashboard.views.lookup import compose_or_refuse

_LARGE_COOKIE = "bilinred-large"  # set by assets/window.js
# The libraries' objects never die, and each full collection would walk them all.
_freeze_once = cache(gc.freeze)


def build_on(upload: Upload | None, bare: Choices | None = None) -> pn.viewable.Viewable:
    """Return the whole page, on this model if there is one. A bare address opens at `bare`."""
    if in_notebook():
        # Inline scripts need no network. Panel's MathJax would clash with JupyterLab's, and fail.
        pn.extension(inline=True)
    else:
        pn.extension("mathjax")
    if pn.state.curdoc and pn.state.curdoc.session_context:
        frame(pn.state.curdoc)
        allow_many_open_files()
        _freeze_once()
        if loop := event_loop(pn.state.curdoc):
            ignore_writes_to_closed_tabs(loop)
    query = pn.state.location.search if pn.state.location and not in_notebook() else ""
    given, typed = parse_qs(query.lstrip("?")), typed_text(query)
    # A typed text is left to the `Address`, which has a worker read it.
    first = f"model={typed[0]}" if typed else query
    choices, problems = read_address(first, upload, bare)
    choices, more = open_lesson(choices, first)
    if pn.state.cookies.get(_LARGE_COOKIE) == "true" and "large" not in given:
        choices = replace(choices, large=True)
    session = Session(choices, problems + more, compose_or_refuse)
    add_parts(session, query)
    session.start()
    return session.component


def add_parts(session: Session, query: str = "") -> None:
    """Give a session all that draws it. One in a box has no header, and so no lessons."""
    uploads, sidebar, views = Uploads(session), Sidebar(session), ViewControls(session)
    files = Files(session, uploads if session.takes_models else None, sidebar.shows_files)

    def available() -> list[Control]:
        return sidebar.controls() + views.describe()

    def tabs() -> list[Control]:
        return views.tabs() + ([] if session.is_boxed else lesson.offer())

    lesson, status = LessonPanel(session, available), Status(session)
    parts: tuple[Any, ...] = (
        Form(
            session,
            "header",
            lambda: [] if session.is_boxed else [lesson.menu, _type_switch(session)],
        ),
        sidebar,
        files.form,
        Form(session, "tabs", _unless_slide(session, tabs)),
        lesson,
        Plots(session, files.saver.plot),
        Form(session, "toolbar", _unless_slide(session, views.describe)),
        Address(session, uploads, Comparisons(session), query),
        status,
    )
    session.parts += [part.show for part in parts]
    session.work_ahead = partial(Neighbours(session, available).prepare, sidebar, lesson, status)


def _unless_slide(
    session: Session, describe: Callable[[], list[Control]]
) -> Callable[[], list[Control]]:
    return lambda: [] if slide_of(session.shown) else describe()


def _type_switch(session: Session) -> Control:
    large = session.choices.large
    help = "Type that reads from the back of a room."
    return button("Large type", help, lambda: {"large": not large}, pressed=large)
