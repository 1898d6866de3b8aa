import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as panel_document

from bilinred.dashboard.session.delivery import ensure_delivery


class Socket:
    pass


class Connection:
    _socket = Socket()
    protocol = SimpleNamespace(create=lambda kind, events: events)


def test_an_update_queued_as_the_last_write_ends_is_still_sent(monkeypatch):
    document, connection, sent = Document(), Connection(), []

    async def two_updates():
        written = asyncio.get_running_loop().create_future()

        def write(connection, msg):
            sent.extend(msg)
            return [written]

        monkeypatch.setitem(panel_document.extra_socket_handlers, Socket, write)
        panel_document.schedule_write_events(document, [connection], ["first"])
        await asyncio.sleep(0)
        written.set_result(None)
        panel_document.schedule_write_events(document, [connection], ["last"])
        await asyncio.sleep(0.01)
        ensure_delivery(asyncio.get_running_loop())
        await asyncio.sleep(0.05)
        await asyncio.sleep(0.05)

    # On a thread, since the browser tests may have left an event loop running on this one.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, two_updates()).result()
    assert sent == ["first", "last"]
