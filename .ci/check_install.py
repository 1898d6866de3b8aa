"""Check an installed bilinred: it holds every asset, and `bilinred serve` serves the page.

Run by the Python of a fresh environment, outside the checkout, with the checkout's assets folder
as its argument.
"""

import html
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

import bilinred

fetch = build_opener(ProxyHandler({})).open


def files_in(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def first_page(address: str, server: subprocess.Popen) -> str:
    deadline = time.monotonic() + 90
    while server.poll() is None and time.monotonic() < deadline:
        try:
            return fetch(address, timeout=60).read().decode()
        except OSError as error:
            if not isinstance(getattr(error, "reason", None), ConnectionRefusedError):
                raise
            time.sleep(0.3)
    sys.exit("The server did not start.")


def main() -> None:
    package = Path(bilinred.__file__).parent
    assert package.is_relative_to(sys.prefix), f"{package} is not the installed package"
    missing = files_in(Path(sys.argv[1])) - files_in(package / "assets")
    assert not missing, f"Assets missing from the wheel: {missing}"

    port = free_port()
    address = f"http://localhost:{port}/"
    command = [Path(sys.executable).with_name("bilinred"), "serve", f"--port={port}", "--no-show"]
    # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    server = subprocess.Popen(command)
    try:
        page = first_page(address, server)
        assert "Reduced order r" in page, "The page lacks its controls"
        links = set(re.findall(r'<(?:script|link)\b[^>]*\b(?:src|href)="(?!data:)([^"]+)"', page))
        assert links, "The page loads no script"
        for link in links:
            target = urljoin(address, html.unescape(link))
            assert target.startswith(address), f"The page asks another host for {target}"
            assert fetch(target, timeout=60).read(), f"{target} is empty"
    finally:
        server.send_signal(signal.SIGINT)
        try:
            server.wait(20)
        finally:
            server.kill()
    print(f"The installed wheel serves the page and its {len(links)} scripts and styles.")


if __name__ == "__main__":
    main()
