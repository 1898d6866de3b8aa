"""The page: its parts, put together for one visitor."""

from urllib.parse import parse_qs

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from bilinred.dashboard._delivery import ensure_delivery
from bilinred.dashboard._lesson import LessonPanel
from bilinred.dashboard._plots import Plots
from bilinred.dashboard._session import Session
from bilinred.dashboard._sidebar import Sidebar
from bilinred.dashboard._status import Status
from bilinred.dashboard._toolbar import ToolbarSlot
from bilinred.dashboard._widgets import update
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.choices import VIEWS
from bilinred.dashboard.state.lessons import open_lesson
from bilinred.dashboard.state.uploads import Upload
from bilinred.dashboard.views.lookup import compose

_THEME = {
    mode: {
        "palette": {"primary": {"main": color}},
        "typography": {"button": {"textTransform": "none"}},
        # A button's help must not catch clicks meant for its neighbour.
        "components": {"MuiTooltip": {"defaultProps": {"disableInteractive": True}}},
    }
    for mode, color in (("light", "#0B62A4"), ("dark", "#5AB0EE"))
}


def build_on(upload: Upload | None) -> pn.viewable.Viewable:
    """Return the page, open on this model if there is one."""
    pn.extension("mathjax", respect_explicit_sizing=True)
    ensure_delivery()
    query = pn.state.location.search if pn.state.location else ""
    choices, problems = read_address(query, upload)
    choices, more = open_lesson(choices, bare="model" not in parse_qs(query.lstrip("?")))
    session = Session(choices, problems + more, compose)
    sidebar, tabs, lesson = Sidebar(session), _Tabs(session), LessonPanel(session)
    status, plots, toolbar = Status(session), Plots(session), ToolbarSlot(session)
    session.parts += [part.show for part in (sidebar, tabs, lesson, plots, toolbar, status)]
    session.start()
    main = pn.Column(
        tabs.layout,
        lesson.layout,
        status.layout,
        plots.layout,
        toolbar.layout,
        sizing_mode="stretch_width",
        min_width=0,
        margin=(0, 10),
        styles={"min-height": "calc(100vh - 64px)"},
    )
    page = pmui.Page(
        title="bilinred",
        site_url="",
        header=[lesson.menu],
        sidebar=sidebar.objects,
        main=[main],
        sidebar_width=310,
        sidebar_resizable=False,
        busy_indicator=None,
        theme_config=_THEME,
        meta_viewport="width=device-width, initial-scale=1",
        sx={"& .MuiToolbar-root": {"minHeight": "48px"}},
    )
    # `busy` follows the whole server, so every visitor's move would redraw every other's page.
    with edit_readonly(page):
        page.busy = False
    return page


class _Tabs:
    def __init__(self, session: Session) -> None:
        self._session, self._views = session, list(VIEWS)
        self.layout = pmui.TabMenu(
            items=list(VIEWS.values()),
            active=0,
            variant="scrollable",
            sizing_mode="stretch_width",
            margin=0,
            sx={"minHeight": "38px", "& .MuiTab-root": {"minHeight": "38px", "py": 0}},
        )
        self.layout.param.watch(
            lambda event: session.change({"view": self._views[event.new]}), "active"
        )

    def show(self) -> None:
        choices = self._session.choices
        self._views = [view for view in VIEWS if view != "parameters" or choices.entry.parametric]
        update(self.layout, items=[VIEWS[view] for view in self._views])
        update(self.layout, active=self._views.index(choices.view))
