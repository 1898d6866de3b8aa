"""The Panel dashboard. Only `build` is public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from panel.viewable import Viewable

__all__ = ["build"]


def build() -> "Viewable":
    """Return the page for the visitor of a Panel server; call it once per visit."""
    from bilinred.dashboard.workers.pool import shared_pool

    shared_pool()  # the workers start up while the plotting libraries load
    # The workers import this folder without Panel.
    from bilinred.dashboard import _repairs
    from bilinred.dashboard._page import build_on

    _repairs.accept_ipv6_hosts()
    _repairs.keep_query_in_redirect()
    _repairs.keep_stylesheets_local()
    return build_on(None)
