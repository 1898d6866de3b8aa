"""Using a second core for sparse work without oversubscribing BLAS."""

import atexit
import os
import threading
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ContextDecorator
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")


class _SingleBlasThread(ContextDecorator):
    """Holds BLAS to one thread while any caller is inside.

    The matrices here are too thin for threaded BLAS to pay, its idle threads spin on the core
    that the sparse solves want, and one thread makes rounding the same on every core count.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._callers += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


single_blas_thread = _SingleBlasThread()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its own copy of BLAS must be loaded to be found)

    return ThreadpoolController()


@cache
def _helper_queue() -> SimpleQueue[Callable[[], object]]:
    """Return the queue of the one helper thread, which calls whatever is put there."""
    queue: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def serve() -> None:
        while True:
            queue.get()()

    threading.Thread(target=serve, name=_HELPER_NAME, daemon=True).start()
    return queue


_HELPER_NAME = "bilinred-helper"
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helper_queue.cache_clear)


def on_helper_thread() -> bool:
    """Tell whether the caller runs on the helper thread."""
    return threading.current_thread().name == _HELPER_NAME


_held_by_helper: dict[int, list[Any]] = {}


def free_on_helper_thread(owner: object, held: list[Any]) -> None:
    """Empty `held` on the helper thread once `owner` is gone, or at exit.

    SciPy frees SuperLU's memory only on the thread that allocated it, and fails at exit if a
    thread still has any.
    """
    key = id(held)
    _held_by_helper[key] = held
    weakref.finalize(owner, _helper_queue().put, lambda: _held_by_helper.pop(key, []).clear())


@atexit.register
def _free_all() -> None:
    done = threading.Event()

    def free() -> None:
        while _held_by_helper:
            _held_by_helper.popitem()[1].clear()
        done.set()

    if _held_by_helper:
        _helper_queue().put(free)
        done.wait(5)


def two_core_map(function: Callable[[T], R], items: Sequence[T], worthwhile: bool) -> list[R]:
    """Apply `function` to the items, shared with the helper thread if that is `worthwhile`."""
    if not worthwhile or len(items) < 2 or on_helper_thread():
        return [function(item) for item in items]
    results: dict[int, R] = {}
    waiting = iter(range(len(items)))
    helped: Future[None] = Future()

    def work() -> None:
        for index in waiting:
            results[index] = function(items[index])

    def help_out() -> None:
        if helped.set_running_or_notify_cancel():
            try:
                helped.set_result(work())  # type: ignore[func-returns-value]
            except Exception as error:
                helped.set_exception(error)

    _helper_queue().put(help_out)
    try:
        work()
    finally:
        list(waiting)  # after a failure here, leaves the helper nothing more to do
        if not helped.cancel():
            helped.result()
    return [results.pop(index) for index in range(len(items))]
