"""Progress reports from long computations, which double as their cancellation points."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("bilinred_progress", default=None)


def report(doing: str, fraction: float | None = None) -> None:
    """Tell the listener, if any, what is being done. The listener may raise to cancel it."""
    listener = _listener.get()
    if listener is not None:
        listener(doing, fraction)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the reports made inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def stage(name: str, fraction: float | None = None) -> Iterator[None]:
    """Report the work inside the block as this one stage."""
    outer = _listener.get()
    report(name, fraction)
    with listening(lambda *_: outer(name, fraction) if outer else None):
        yield
