"""What differs between operating systems."""

import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# A visitor holds several sockets, and macOS allows 256 at first. This is the most it accepts.
_OPEN_FILES = 10_240


def allow_many_open_files() -> None:
    """Raise this process's soft limit as far as the hard one allows. Windows has no such limit."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        if soft != resource.RLIM_INFINITY and soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def processor_seconds() -> float:
    """Return a time to which other processes do not add, where that is fine enough.

    On Windows it ticks every 15.6 ms, which is longer than most steps, so the wall clock stands in.
    """
    return time.perf_counter() if sys.platform == "win32" else time.process_time()


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Make a folder in `parent`, with that one's rights, and remove it afterwards.

    On Windows, `tempfile` takes a refusal for a clash of names and tries again for hours. Its
    folders also give owner-only rights, which a file keeps when it is moved out.
    """
    folder = parent / f".bilinred-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
