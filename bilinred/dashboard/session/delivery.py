"""A help for Panel 1.9, the last release for Python 3.11, which can hold an update back.

An update that is queued just as an earlier one finishes being written stays in the queue until
the next. If it was the last, the page keeps old plots. Panel 1.11 has another queue, and no need.
"""

import asyncio
from typing import Any

import panel.io.document

_CHECK_SECONDS = 0.02
_NEEDED = ("_WRITE_MSGS", "_WRITE_BLOCK", "schedule_write_events")


def ensure_delivery(loop: asyncio.AbstractEventLoop) -> None:
    """Watch Panel's queue until what is in it now has been sent. Panel itself is not changed."""
    module: Any = panel.io.document
    if not all(hasattr(module, name) for name in _NEEDED) or loop.is_closed():
        return

    def check(documents: list[Any]) -> None:
        waiting = [document for document in documents if module._WRITE_MSGS.get(document)]
        for document in waiting:
            if document not in module._WRITE_BLOCK:
                module.schedule_write_events(document, [], [])
        if waiting:
            loop.call_later(_CHECK_SECONDS, check, waiting)

    loop.call_soon_threadsafe(loop.call_later, _CHECK_SECONDS, lambda: check([*module._WRITE_MSGS]))
