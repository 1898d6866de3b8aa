"""Savings for a server process, which builds the same page for visitor after visitor."""

import gc
import inspect
from functools import cache
from typing import Any

import panel as pn
import panel.custom
import panel.io.resources
import panel_material_ui.base


@cache
def speed_up_serving() -> None:
    """Call this once the page's libraries are imported."""
    # Their objects never die, and each full collection would walk them all.
    gc.freeze()
    if not pn.config.autoreload:
        for owner in (panel.custom.ReactiveESM, panel_material_ui.base.MaterialComponent):
            for name in ("_bundle_path", "_bundle_css"):
                _remember(owner, name)


def ignore_busy(page: Any) -> None:
    """Keep a Material page from following the whole server's `busy`.

    Every visitor's move would otherwise send two updates to every other's page.
    """
    if "busy" in page.param:  # up to panel-material-ui 0.16, it is a reference
        page.param.busy.readonly = page.param.busy.constant = False
        page.busy = False
    if isinstance(watchers := getattr(page, "_busy_watchers", None), list):
        while watchers:
            pn.state.param.unwatch(watchers.pop())
        page._watch_busy = lambda: None


def _remember(owner: type, name: str) -> None:
    """Cache a private class property, if it is there and has the form that we know.

    With these, Panel searches the disk for the files of a hundred classes at every visit.
    """
    found: Any = vars(owner).get(name)
    if not inspect.isfunction(search := getattr(found, "f", None)):
        return
    once = cache(lambda component, _: search(component))
    found.f = lambda component: once(component, getattr(panel.io.resources, "RESOURCE_MODE", ""))
