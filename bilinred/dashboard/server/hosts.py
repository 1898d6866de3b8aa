"""Which origins may open the page's websocket, from the names that the user gives."""

import ipaddress
import re
from contextlib import suppress
from urllib.parse import urlsplit

from bilinred._base.errors import InputError

EVERY_INTERFACE = ("0.0.0.0", "::", "")
_DEFAULT_PORTS = (80, 443)


def url_host(name: str) -> str:
    """Write a name or an address as a browser does: IPv6 shortened, and in brackets."""
    with suppress(ValueError):
        return f"[{ipaddress.IPv6Address(name)}]"
    return name.lower()


def allowed_origins(address: str, port: int, hosts: list[str]) -> set[str]:
    """Return the origins in Bokeh's spelling, for a server on this address and port."""
    own = ["localhost", "127.0.0.1", "::1"]
    if address not in EVERY_INTERFACE:
        own.append(address)
    origins = {_origin(url_host(name), port) for name in own}
    for host in hosts:
        name, ports = _parse(host, port)
        origins |= {_origin(name, number) for number in ports}
    return origins


def _parse(host: str, own_port: int) -> tuple[str, list[int]]:
    """A bare name may be reached directly, or through a proxy on the default port."""
    with suppress(ValueError):
        parts = urlsplit(host if "://" in host else f"//{url_host(host)}")
        name = url_host((parts.hostname or "").encode("idna").decode())
        if parts.scheme in ("", "http", "https") and re.fullmatch(r"[\w.*-]+|\[.+\]", name):
            if parts.port:
                return name, [parts.port]
            return name, [80] if parts.scheme else [80, own_port]
    raise InputError(
        f"“{host}” is not understood as a host. Write, say: lectern.local, lectern.local:8080 "
        "or https://lectern.local"
    )


def _origin(name: str, port: int) -> str:
    if port not in _DEFAULT_PORTS:
        return f"{name}:{port}"
    # Browsers leave a default port out, and Bokeh then adds 80 unless it sees a colon.
    return name if ":" in name else f"{name}:80"
