"""The Panel dashboard: `build` is the whole page, and `Explorer` a component for your own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from panel.viewable import Viewable

    from bilinred.dashboard._explorer import Explorer

__all__ = ["Explorer", "build"]


def build(
    system: Any = None, *, compare: Mapping[str, Any] | None = None, **settings: Any
) -> "Viewable":
    """Build the whole page, with its address and its lessons, for one visitor or a notebook.

    Call it once per visit. Worker processes, which all pages of this process share, compute the
    plots. They end when this process does. For a part of another app, use `Explorer`.

    Parameters
    ----------
    system : system or str, optional
        The model that the page opens on, as for `Explorer`. The first call with a system of your
        own waits for its γ*.
    compare : dict, optional
        Reduced models to show as pinned runs, by their names.
    **settings
        The `method`, `order`, `terms`, `gamma`, `inputs` and `view` with which the page opens. An
        address that names a model has its own.

    Returns
    -------
    panel.viewable.Viewable
        The page, with the settings of the visitor's address. In a notebook it is a layout that
        fits a cell, and is redrawn whenever the kernel is not running another cell.

    Raises
    ------
    InputError
        If a model or a setting cannot be used.
    OSError
        If the system cannot start a process.

    Examples
    --------
    As the last line of a notebook's cell, ``build()`` shows the dashboard. This is a whole script
    for ``panel serve``:

    >>> from bilinred.dashboard import build
    >>> page = build("heat", order=6).servable()
    """
    # The workers import this folder without Bokeh and Panel.
    from bokeh.io import curdoc

    from bilinred.dashboard._opening import SETTINGS, opening_on, with_settings
    from bilinred.dashboard.server.warmup import warm_up
    from bilinred.dashboard.workers.pool import shared_pool

    if unknown := settings.keys() - {*SETTINGS}:
        raise TypeError(f"build has no setting {min(unknown)!r}.")
    shared_pool()  # the workers start up, and compute, while the plotting libraries load
    choices = with_settings(opening_on(system, compare), settings)
    if curdoc().session_context is not None:
        warm_up(choices.upload)
    from bilinred.dashboard._page import build_on
    from bilinred.dashboard.server import repairs

    repairs.accept_ipv6_hosts()
    repairs.keep_query_in_redirect()
    repairs.keep_stylesheets_local()
    return build_on(choices.upload, choices)


def __getattr__(name: str) -> Any:
    """Load Panel only when `Explorer` is asked for."""
    if name != "Explorer":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from bilinred.dashboard._explorer import Explorer

    return Explorer
