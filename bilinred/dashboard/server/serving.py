"""The server behind `bilinred serve`."""

import errno
import signal
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn

from bilinred._base.errors import InputError
from bilinred._base.platforms import allow_many_open_files
from bilinred._charts.drawing import Axis, Drawing
from bilinred._charts.live import for_browser
from bilinred.dashboard.server.hosts import EVERY_INTERFACE, allowed_origins, url_host
from bilinred.dashboard.server.repairs import accept_ipv6_hosts
from bilinred.dashboard.server.warmup import warm_up
from bilinred.dashboard.state.uploads import Upload


def serve(
    build: Callable[[Upload | None], Any],
    upload: Upload | None,
    address: str,
    port: int,
    hosts: list[str],
    show: bool,
) -> None:
    """Serve the pages that `build` makes until Ctrl-C, on the model of `upload` if there is one."""
    if not 0 < port < 2**16:
        raise InputError(f"The port must be from 1 to 65535, not {port}.")
    address = address.removeprefix("[").removesuffix("]")
    origins = allowed_origins(address, port, hosts)
    ipv6 = {origin for origin in origins if origin.startswith("[")}
    allow_many_open_files()
    warm_up(upload)  # while the browser starts
    accept_ipv6_hosts()
    try:
        server: Any = pn.serve(
            lambda: build(upload),
            port=port,
            address=address,
            websocket_origin=sorted(origins - ipv6),
            title="bilinred",
            show=False,
            start=False,
            verbose=False,
        )
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot listen on {url_host(address)}:{port}: {_cause(error)}."
        ) from error
    # Bokeh matches IPv6 origins, but refuses them as an argument, so they go into its private set.
    try:
        server._tornado.websocket_origins.update(ipv6)
    except AttributeError:
        print("With this release of Bokeh, use a host name instead of an IPv6 address.")
    url = f"http://{'localhost' if address in EVERY_INTERFACE else url_host(address)}:{port}"
    print(f"Launching server at {url}", flush=True)
    if show:
        server.io_loop.add_callback(webbrowser.open, url, new=2)
    # HoloViews takes a second over its first figure, which the first visitor need not wait for.
    server.io_loop.add_callback(for_browser, Drawing("", Axis(""), Axis("")), {})
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    server.start()
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def _cause(error: OSError | UnicodeError) -> str | None:
    if isinstance(error, UnicodeError):
        return "that is not a host name"
    if error.errno == errno.EADDRINUSE:
        return "it is in use; choose another with --port"
    return error.strerror
