"""Using a second core for sparse work without oversubscribing BLAS."""

import os
import threading
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ContextDecorator
from functools import cache, partial
from queue import SimpleQueue
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")


class _Helper(threading.Thread):
    """Calls whatever is put on its `queue`, until that is None, and then empties all it `holds`."""

    def __init__(self) -> None:
        super().__init__(name="bilinred-helper", daemon=True)
        self.queue: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self.holds: dict[int, list[Any]] = {}
        self.start()

    def run(self) -> None:
        while (task := self.queue.get()) is not None:
            task()
        for held in self.holds.values():
            held.clear()


class _SingleBlasThread(ContextDecorator):
    """Holds BLAS to one thread while any caller is inside. The last to leave ends the helper.

    The matrices here are too thin for threaded BLAS to pay, its idle threads spin on the core
    that the sparse solves want, and one thread makes rounding the same on every core count.
    """

    def __init__(self) -> None:
        self._callers = 0
        self._limit: Any = None
        self.forget_threads()

    def forget_threads(self) -> None:
        """Begin without a helper, as a forked process must."""
        self._lock = threading.Lock()
        self._helper: _Helper | None = None

    def helper(self) -> _Helper:
        """Return the one helper thread, to a caller that is inside."""
        with self._lock:
            self._helper = self._helper or _Helper()
            return self._helper

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._callers += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._callers -= 1
            if self._callers:
                return
            self._limit.restore_original_limits()
            helper, self._helper = self._helper, None
        if helper is not None:
            helper.queue.put(None)
            helper.join()


single_blas_thread = _SingleBlasThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_blas_thread.forget_threads)


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its own copy of BLAS must be loaded to be found)

    return ThreadpoolController()


def free_on_this_thread(owner: object, held: list[Any]) -> None:
    """If this is the helper thread, have it empty `held` once `owner` is gone, or as it ends.

    SciPy frees SuperLU's memory only on the thread that allocated it, and fails if a thread ends
    while it still has any.
    """
    if isinstance(helper := threading.current_thread(), _Helper):
        key = id(held)
        helper.holds[key] = held
        weakref.finalize(owner, helper.queue.put, lambda: helper.holds.pop(key).clear())


def two_core_map(function: Callable[[T], R], items: Sequence[T], worthwhile: bool) -> list[R]:
    """Apply `function` to the items, shared with the helper thread if that is `worthwhile`."""
    if not worthwhile or len(items) < 2 or isinstance(threading.current_thread(), _Helper):
        return list(map(function, items))
    results: dict[int, R] = {}
    calls = [partial(function, item) for item in items]
    waiting = iter(range(len(calls)))
    helped: Future[None] = Future()

    def work() -> None:
        for index in waiting:
            results[index] = calls[index]()

    def help_out() -> None:
        if helped.set_running_or_notify_cancel():
            try:
                helped.set_result(work())  # type: ignore[func-returns-value]
            except Exception as error:
                helped.set_exception(error)

    with single_blas_thread:
        single_blas_thread.helper().queue.put(help_out)
        try:
            work()
        finally:
            list(waiting)  # after a failure here, leaves the helper nothing more to do
            if not helped.cancel():
                helped.result()
            # The helper keeps its last task, and SciPy leaks an LU that another thread drops.
            calls.clear()
    return [results.pop(index) for index in range(len(items))]
