"""The server's repairs, on releases of Bokeh and Panel that lack what they reach for."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest.mock import Mock

import panel as pn
import pytest
from bokeh.document import Document
from bokeh.embed import bundle
from panel.io import document, location, resources, server
from panel.io.state import set_curdoc
from tornado.websocket import WebSocketClosedError

from bilinred.dashboard.server import frame, repairs, serving
from bilinred.dashboard.session import delivery
from bilinred.dashboard.session import session as sessions
from bilinred.dashboard.state.choices import opening


@pytest.mark.parametrize(
    ("module", "name", "repair"),
    [
        (server, "RootHandler", repairs.keep_query_in_redirect),
        (location, "_get_location_params", repairs.accept_ipv6_hosts),
    ],
)
def test_a_repair_leaves_panel_alone_if_a_part_has_gone(monkeypatch, module, name, repair):
    monkeypatch.delattr(module, name, raising=False)
    before = dict(vars(module))
    repair.__wrapped__()
    assert vars(module) == before


@pytest.mark.parametrize("name", ["_WRITE_MSGS", "_WRITE_BLOCK", "schedule_write_events"])
def test_a_queue_of_another_kind_is_not_watched(monkeypatch, name):
    monkeypatch.delattr(document, name, raising=False)
    delivery.ensure_delivery(loop := Mock(**{"is_closed.return_value": False}))
    assert not loop.call_soon_threadsafe.called


def test_the_stylesheets_are_left_to_panel_if_its_folder_is_not_known(monkeypatch):
    monkeypatch.delattr(resources, "LOCAL_DIST")
    with set_curdoc(page := Document()):
        repairs.keep_stylesheets_local()
    assert "dist_url" not in page.template_variables


def test_only_ipv6_origins_need_the_private_part_of_the_server(monkeypatch, capsys):
    started = Mock(spec=["start", "io_loop"])
    monkeypatch.setattr(pn, "serve", serve := Mock(return_value=started))
    for name in ("warm_up", "signal"):
        monkeypatch.setattr(serving, name, Mock())
    serving.serve(Mock(), None, "localhost", 5006, ["a.test:81"], show=False)
    origins = serve.call_args.kwargs["websocket_origin"]
    assert origins == ["127.0.0.1:5006", "a.test:81", "localhost:5006"]
    assert started.start.called and "IPv6" in capsys.readouterr().out


@pytest.mark.parametrize(("context", "redraws"), [(object(), 1), (None, 0)])
def test_a_session_redraws_with_an_unknown_context_but_not_once_destroyed(
    monkeypatch, context, redraws
):
    page = SimpleNamespace(session_context=context, add_next_tick_callback=Mock())
    monkeypatch.setattr(sessions, "pn", SimpleNamespace(state=SimpleNamespace(curdoc=page)))
    monkeypatch.setattr(sessions, "shared_pool", Mock())

    async def hear_of_a_result():
        session = sessions.Session(opening(), [], Mock())
        session._loaded = True
        session.on_update()
        await asyncio.sleep(0)

    # On a thread, since the browser tests may have left an event loop running on this one.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, hear_of_a_result()).result()
    assert page.add_next_tick_callback.call_count == redraws


def test_no_other_exception_than_a_write_to_a_closed_tab_is_ignored():
    loop, reported = asyncio.new_event_loop(), []
    loop.set_exception_handler(lambda _, context: reported.append(type(context["exception"])))
    repairs.ignore_writes_to_closed_tabs(loop)
    for error in (WebSocketClosedError(), KeyError()):
        loop.call_exception_handler({"message": "", "future": None, "exception": error})
    loop.close()
    assert reported == [KeyError]


def test_the_page_does_without_roboto_if_bokeh_has_no_table_of_folders(monkeypatch):
    assert frame._font_sheet.__wrapped__().endswith(".css")
    monkeypatch.delattr(bundle, "extension_dirs")
    assert frame._font_sheet.__wrapped__() == ""
