"""A repair for Panel 1.9, the last release for Python 3.11, which can hold an update back.

An update that is queued just as an earlier one finishes being written stays in the queue until
the next. If it was the last, the page keeps old plots. Panel 1.11 has another queue, and no need.
"""

from functools import cache
from typing import Any

import panel.io.document


@cache
def ensure_delivery() -> None:
    """Make Panel's writer look at its queue once more when it ends."""
    module: Any = panel.io.document
    needed = ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK", "schedule_write_events")
    if not all(hasattr(module, name) for name in needed):
        return
    write = module._dispatch_msgs

    async def write_all(document: Any) -> None:
        await write(document)
        if module._WRITE_MSGS.get(document) and document not in module._WRITE_BLOCK:
            module.schedule_write_events(document, [], [])

    module._dispatch_msgs = write_all
