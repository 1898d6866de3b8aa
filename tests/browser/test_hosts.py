"""The ways to reach the server. Every name and address here leads to loopback."""

import asyncio
import http.client
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from urllib.request import urlopen

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.websocket import websocket_connect

from bilinred._cli import main
from bilinred.dashboard.server.hosts import allowed_origins
from tests.browser.driver import CHROMIUM, QUIET, ROOT, Server, Visitor, until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
SMALL = "nodes=6&order=4"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def listening(command, address, port):
    def answers():
        assert process.poll() is None
        with suppress(OSError), socket.create_connection((address, port)):
            return True

    with subprocess.Popen(command, cwd=ROOT, env=os.environ | {"BILINRED_WARM_UP": "0"}) as process:
        try:
            until(answers)
            yield
        finally:
            process.terminate()


@contextmanager
def https_proxy(folder, upstream):
    """nginx, with the manual's configuration and a certificate of its own."""
    port, manual = free_port(), (ROOT / "docs/serving.md").read_text(encoding="utf-8")
    location = re.search(r"```nginx\n(.*?)```", manual, re.S)[1].replace("5006", str(upstream))
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=a.test -keyout key -out cert"
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid pid; events {{}}
        http {{
            access_log off; {" ".join(f"{kind}_temp_path {kind};" for kind in kinds)}
            server {{
                listen 127.0.0.1:{port} ssl; ssl_certificate cert; ssl_certificate_key key;
                {location}
            }}
        }}"""
    )
    with listening([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], "127.0.0.1", port):
        yield port


def test_behind_an_https_proxy_only_the_allowed_name_connects(browser, tmp_path):
    if NGINX is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No nginx is installed.")
    with (
        Server("--address=127.0.0.1", "--allow-host=a.test", command=True) as server,
        https_proxy(tmp_path, server.port) as port,
    ):
        options = [
            f"--host-resolver-rules=MAP *.test 127.0.0.1:{port}, MAP * ~NOTFOUND",
            "--no-proxy-server",
        ]
        options += ["--ignore-certificate-errors", *QUIET]
        with closing(browser.browser_type.launch(executable_path=CHROMIUM, args=options)) as mapped:
            tab = Visitor(mapped, "https://a.test/bilinred/", SMALL).ready().settle(order=4)
            tab.slide("Reduced order r", 1)
            assert not tab.settle(order=5).faults
            Visitor(mapped, "https://b.test/bilinred/", SMALL)
            until(lambda: "Refusing websocket connection from Origin 'https://b." in server.log())
        assert "Traceback" not in server.log()


def test_an_ipv6_address(visit):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("This machine has no IPv6 loopback.")
    port = free_port()
    command = [sys.executable, "-m", "bilinred", "serve", "--no-show", f"--port={port}"]
    with listening([*command, "--address=::1", "--allow-host=https://a.test"], "::1", port):
        assert visit(SMALL, url=f"http://[::1]:{port}/").settle().address()["order"] == "4"


@pytest.mark.parametrize(
    ("host", "origins"),
    [
        ("A.test", {"a.test:5006", "a.test:80"}),
        ("a.test:8080", {"a.test:8080"}),
        ("a.test:443", {"a.test:80"}),
        ("https://a.test", {"a.test:80"}),
        ("https://a.test:8443/bilinred/?order=4", {"a.test:8443"}),
        ("hörsaal.test:81", {"xn--hrsaal-wxa.test:81"}),
        ("*.test:81", {"*.test:81"}),
        ("0:0::1", {"[::1]"}),
        ("[::1]:81", {"[::1]:81"}),
    ],
)
def test_the_spellings_of_a_host(host, origins):
    own = {"localhost:5006", "127.0.0.1:5006", "[::1]:5006"}
    assert allowed_origins("localhost", 5006, [host]) == own | origins


@pytest.mark.parametrize("host", ["", "a.test:http", "a.test:99999", "ftp://a.test", "a b", "[::1"])
def test_a_bad_host_gets_a_message(capsys, host):
    assert main(["serve", "--no-show", f"--allow-host={host}"]) == 2
    assert "is not understood as a host" in capsys.readouterr().err


def test_panel_serve_keeps_the_query_when_it_redirects(server):
    urlopen(f"{server.url}?{SMALL}").close()
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request("GET", "/?lesson=scaling&u1=sin(20t)%2B1")
        assert (
            connection.getresponse()
            .headers["Location"]
            .endswith("/app?lesson=scaling&u1=sin(20t)%2B1")
        )


def test_the_documented_panel_command_keeps_the_first_visitors_query(visit):
    with Server("--index", "app") as server:
        tab = visit(SMALL, url=server.url.removesuffix("app"))
        assert tab.settle().address()["order"] == "4"


def test_a_process_that_gets_only_the_websocket_names_no_cdn(server):
    """With `--num-procs`, another process may have sent the HTML."""

    async def pull_document():
        token = generate_jwt_token(generate_session_id())
        url = f"ws://127.0.0.1:{server.port}/app/ws"
        with closing(await websocket_connect(url, subprotocols=["bokeh", token])) as connection:
            for _ in range(3):  # the greeting's header, metadata and content
                await connection.read_message()
            for part in ({"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}):
                await connection.write_message(json.dumps(part))
            while "ImportedStyleSheet" not in (part := await connection.read_message()):
                pass
            return part

    # On a thread, since Playwright has an event loop running on this one.
    with ThreadPoolExecutor(1) as thread:
        document = thread.submit(asyncio.run, asyncio.wait_for(pull_document(), 90)).result()
    sheets = re.findall(r'"url": ?"([^"]*\.css[^"]*)"', document)
    assert sheets
    assert not [sheet for sheet in sheets if "//" in sheet]


def test_a_class_can_join_under_the_open_file_limit_of_macos():
    words = "-m", "bilinred", "serve", "--no-show"
    program = ["sh", "-c", 'ulimit -S -n 256 && exec "$@"', "sh", sys.executable, *words]
    with Server(command=True, program=program) as server, ExitStack() as sockets:
        for _ in range(300):
            sockets.enter_context(socket.create_connection(("127.0.0.1", server.port), 5))
        assert urllib.request.urlopen(server.url, timeout=30).status == 200
