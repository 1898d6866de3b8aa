"""Repairs to Panel's server. Each leaves Panel alone if a part that it needs has gone."""

import asyncio
import inspect
from functools import cache
from typing import Any

import panel as pn
import panel.io.location
import panel.io.resources
import panel.io.server
from bokeh.settings import settings
from tornado.websocket import WebSocketClosedError


def keep_stylesheets_local() -> None:
    """Give this visit's stylesheets the server's own address, and not a CDN's.

    Panel does so when it sends the HTML. With several processes, the websocket may reach one
    that never sent it.
    """
    document: Any = pn.state.curdoc
    local = getattr(panel.io.resources, "LOCAL_DIST", None)
    if document is not None and local and settings.resources(default="server") == "server":
        folder = f"{pn.state.rel_path}/{local}" if pn.state.rel_path else local
        document.template_variables.setdefault("dist_url", folder)


@cache
def ignore_writes_to_closed_tabs(loop: asyncio.AbstractEventLoop) -> None:
    """Keep a tab that closes during an update from leaving a traceback in the log.

    Panel starts the several writes of a message at once. If the socket turns out to be closed, it
    drops those already started without awaiting them, and asyncio reports their exception.
    """
    previous = loop.get_exception_handler()

    def handle(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if "future" in context and isinstance(context.get("exception"), WebSocketClosedError):
            return
        if previous is None:
            loop.default_exception_handler(context)
        else:
            previous(loop, context)

    loop.set_exception_handler(handle)


@cache
def keep_query_in_redirect() -> None:
    """Make the redirect from / to /app carry the query, which holds the page's state."""
    handler: Any = getattr(panel.io.server, "RootHandler", None)
    if handler is None:
        return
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
    if parse is None or list(inspect.signature(parse).parameters) != ["protocol", "host", "uri"]:
        return

    def parse_ipv6_too(protocol: str | None, host: str | None, uri: str | None) -> Any:
        if not (host and host.startswith("[")):
            return parse(protocol, host, uri)
        address, bracket, port = host.partition("]")
        parts = parse(protocol, "host" + port, uri)
        name = address + bracket
        return parts | {"hostname": name, "href": parts["href"].replace("//host", f"//{name}", 1)}

    module._get_location_params = parse_ipv6_too
