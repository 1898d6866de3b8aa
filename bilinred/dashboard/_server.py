"""The server behind `bilinred serve`."""

import errno
import signal
from contextlib import suppress
from pathlib import Path

import panel as pn

from bilinred._base.errors import InputError
from bilinred._base.system import BilinearSystem
from bilinred.dashboard._page import build_on
from bilinred.dashboard.state.uploads import describe_upload
from bilinred.dashboard.workers.pool import shared_pool


def serve(
    opened: tuple[list[str], BilinearSystem] | None,
    address: str,
    port: int,
    hosts: list[str],
    show: bool,
) -> None:
    """Serve until Ctrl-C, on the model `opened` with its file names, if there is one."""
    if not 0 < port < 2**16:
        raise InputError(f"The port must be from 1 to 65535, not {port}.")
    shared_pool()  # the workers start up while the browser does
    upload = opened and describe_upload(opened[1], tuple(Path(name).name for name in opened[0]))
    names = ["localhost", "127.0.0.1", *[address] * (address not in ("0.0.0.0", "::")), *hosts]
    origins = list(dict.fromkeys(name if ":" in name else f"{name}:{port}" for name in names))
    try:
        server = pn.serve(
            lambda: build_on(upload),
            port=port,
            address=address,
            websocket_origin=origins,
            title="bilinred",
            show=show,
            start=False,
        )
    except OSError as error:
        cause = (
            "it is in use; choose another with --port"
            if error.errno == errno.EADDRINUSE
            else error.strerror
        )
        raise InputError(f"Cannot listen on {address}:{port}: {cause}.") from error
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    server.start()
    with suppress(KeyboardInterrupt):
        server.io_loop.start()
