"""The server's end of one worker process."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from bilinred.dashboard.workers.requests import RequestWriter

# The last is for Apple's Accelerate, which threadpoolctl cannot limit.
_THREAD_COUNTS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# Otherwise glibc hands each move's arrays back to the system, and the next move pages them in anew.
_KEPT_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
# A dying process closes its pipe before it exits. Killing it at once would hide its exit status.
_EXIT_SECONDS = 3.0


class WorkerProcess:
    """A fresh interpreter, as on every platform with "spawn", that no call here waits for.

    `on_reply` gets each reply's kind and pickled content, and last ("ended", b""), on a thread.
    By then `exit_status` is set, unless the process outlived its pipe and had to be killed.
    """

    def __init__(self, niceness: int, on_reply: Callable[[str, bytes], None]) -> None:
        self.exit_status: int | None = None
        environment = _KEPT_MEMORY | dict(os.environ) | dict.fromkeys(_THREAD_COUNTS, "1")
        # -P keeps the files beside the script from shadowing modules.
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("start.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            # Its own process group keeps Ctrl-C away. A new session would too, but Linux
            # ignores niceness between sessions.
            process_group=0 if os.name == "posix" else None,
            creationflags=_priority_class(niceness),
        )
        # Set from here, so that it holds for the second that the worker's imports take.
        if niceness and hasattr(os, "setpriority"):
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, os.nice(0) + niceness)
        self._outbox: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._write, daemon=True).start()
        threading.Thread(target=self._read, args=(on_reply,), daemon=True).start()

    def send(self, request: Any) -> None:
        self._outbox.put(request)

    def kill(self) -> None:
        self._process.kill()

    def _write(self) -> None:
        pipe: Any = self._process.stdin
        held: dict[str, None] = {}
        with suppress(OSError), pipe:
            while (request := self._outbox.get()) is not None:
                RequestWriter(pipe, held).dump(request)
                pipe.flush()
                del request

    def _read(self, on_reply: Callable[[str, bytes], None]) -> None:
        pipe: Any = self._process.stdout
        try:
            with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
                while True:
                    on_reply(*pickle.load(pipe))
        finally:
            with suppress(subprocess.TimeoutExpired):
                self.exit_status = self._process.wait(_EXIT_SECONDS)
            self.kill()
            self._process.wait()
            self._outbox.put(None)
            on_reply("ended", b"")


def _priority_class(niceness: int) -> int:
    """Return the flag that stands for niceness on Windows, and 0 elsewhere."""
    if sys.platform == "win32" and niceness:
        return subprocess.BELOW_NORMAL_PRIORITY_CLASS
    return 0
