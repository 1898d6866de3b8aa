"""The Panel dashboard. Only `build` is public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from panel.viewable import Viewable

__all__ = ["build"]


def build() -> "Viewable":
    """Build the dashboard, for one visitor of a Panel server or for a Jupyter notebook.

    Call it once per visit. It returns at once: worker processes, which all pages of this process
    share, compute the plots. They end when this process does.

    Returns
    -------
    panel.viewable.Viewable
        The page, with the settings of the visitor's address. In a notebook it is a layout that
        fits a cell, and is redrawn whenever the kernel is not running another cell.

    Raises
    ------
    OSError
        If the system cannot start a process.

    Examples
    --------
    As the last line of a notebook's cell, ``build()`` shows the dashboard. This is a whole script
    for ``panel serve``:

    >>> from bilinred.dashboard import build
    >>> page = build().servable()
    """
    # The workers import this folder without Bokeh and Panel.
    from bokeh.io import curdoc

    from bilinred.dashboard.server.warmup import warm_up
    from bilinred.dashboard.workers.pool import shared_pool

    shared_pool()  # the workers start up, and compute, while the plotting libraries load
    if curdoc().session_context is not None:
        warm_up()
    from bilinred.dashboard._page import build_on
    from bilinred.dashboard.server import repairs

    repairs.accept_ipv6_hosts()
    repairs.keep_query_in_redirect()
    repairs.keep_stylesheets_local()
    return build_on(None)
