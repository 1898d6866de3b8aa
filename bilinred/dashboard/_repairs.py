"""Repairs to Panel's server."""

from functools import cache
from typing import Any

import panel as pn
import panel.io.location
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST
from panel.io.server import RootHandler


def keep_stylesheets_local() -> None:
    """Give this visit's stylesheets the server's own address, and not a CDN's.

    Panel does so when it sends the HTML. With several processes, the websocket may reach one
    that never sent it.
    """
    document: Any = pn.state.curdoc
    if document is not None and settings.resources(default="server") == "server":
        folder = f"{pn.state.rel_path}/{LOCAL_DIST}" if pn.state.rel_path else LOCAL_DIST
        document._template_variables.setdefault("dist_url", folder)


@cache
def keep_query_in_redirect() -> None:
    """Make the redirect from / to /app carry the query, which holds the page's state."""
    handler: Any = RootHandler
    redirect = handler.redirect

    def redirect_with_query(self: Any, url: str, *arguments: Any, **options: Any) -> None:
        if self.request.query and "?" not in url:
            url += "?" + self.request.query
        redirect(self, url, *arguments, **options)

    handler.redirect = redirect_with_query


@cache
def accept_ipv6_hosts() -> None:
    """Keep Panel from splitting a host like [::1]:5006 at every colon."""
    module: Any = panel.io.location
    parse = getattr(module, "_get_location_params", None)
    if parse is None:
        return

    def parse_ipv6_too(protocol: str | None, host: str | None, uri: str | None) -> Any:
        if not (host and host.startswith("[")):
            return parse(protocol, host, uri)
        address, bracket, port = host.partition("]")
        parts = parse(protocol, "host" + port, uri)
        name = address + bracket
        return parts | {"hostname": name, "href": parts["href"].replace("//host", f"//{name}", 1)}

    module._get_location_params = parse_ipv6_too
