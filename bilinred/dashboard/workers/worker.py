"""A worker process: it reads pickled jobs from the server's pipe and writes back what they give.

It ends when that pipe closes, so it cannot outlive the server, however the server ends.
"""

import inspect
import io
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from importlib.util import find_spec
from queue import SimpleQueue
from typing import IO, Any

from bilinred._base.errors import BilinredError
from bilinred._base.progress import listening
from bilinred._base.threads import single_blas_thread
from bilinred._base.warnings import accuracy_warnings, collecting
from bilinred._reduction.result import Reduction, without_bases
from bilinred.dashboard.workers.requests import RequestReader

_PROGRESS_SECONDS = 0.3


class _Cancelled(BaseException):
    """Not an Exception, so that no task mistakes it for a failure of its own."""


class _LightPickler(pickle.Pickler):
    """Pickles a result without its large bases. A task that needs them returns them as arrays."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Reduction):
            return without_bases(value).__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        return NotImplemented


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    """Run one job at a time. A request is (number, task, arguments), or a number to cancel."""
    jobs: SimpleQueue[tuple[int, Any, tuple[Any, ...]]] = SimpleQueue()
    cancelled, due = -1, 0.0

    def listen() -> None:
        nonlocal cancelled
        held: dict[str, Any] = {}
        try:
            while True:
                request = RequestReader(requests, held).load()
                if isinstance(request, int):
                    cancelled = request
                else:
                    jobs.put(request)
        except (EOFError, OSError, pickle.UnpicklingError):
            pass  # the server has ended, perhaps in the middle of a request
        except Exception:
            traceback.print_exc()
            os._exit(1)
        finally:
            os._exit(0)

    def reply(kind: str, content: Any = None) -> None:
        data = io.BytesIO()
        _LightPickler(data, pickle.HIGHEST_PROTOCOL).dump(content)
        try:
            pickle.dump((kind, data.getvalue()), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
        except OSError:
            os._exit(0)

    def progress(doing: str, fraction: float | None) -> None:
        nonlocal due
        if cancelled == number:
            raise _Cancelled
        if time.monotonic() > due:
            due = time.monotonic() + _PROGRESS_SECONDS
            reply("progress", (doing, fraction))

    threading.Thread(target=listen, daemon=True).start()
    reply("ready")
    while True:
        number, task, arguments = jobs.get()
        due = time.monotonic() + _PROGRESS_SECONDS
        try:
            with listening(progress), collecting() as caught:
                value = task(*arguments)
                if inspect.isgenerator(value):
                    value = _stream(value, reply)
            # Other warnings are left out, because the result's message already has them.
            reply("done", (value, accuracy_warnings(caught)))
        except _Cancelled:
            reply("cancelled")
        except BilinredError as error:
            reply("refused", str(error))
        except MemoryError:
            reply("failed", "The computation ran out of memory. Try a smaller model or order.")
        except Exception:
            traceback.print_exc()
            reply(
                "failed", "The computation failed unexpectedly; the server's log has the details."
            )


def _stream(values: Any, reply: Any) -> Any:
    """Send what a generator yields, and return what it returns."""
    try:
        while True:
            reply("partial", next(values))
    except StopIteration as end:
        return end.value
    finally:
        values.close()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to answer
    # Whatever a library prints must not land among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # which takes any symbol, so messages keep their γ on Windows too
    if sys.platform == "win32" and find_spec("h5py"):
        # There, loading a DLL can hang while another thread waits on standard input.
        import h5py  # noqa: F401
    with single_blas_thread:  # once, and not at every step
        serve(sys.stdin.buffer, replies)
