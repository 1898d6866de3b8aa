"""Writing the file whole, or not at all."""

import os
from pathlib import Path

from bilinred._base.errors import InputError
from bilinred._base.platforms import scratch_folder


def checked_destination(name: str) -> Path:
    """Return the path, if an HTML file can be written there now."""
    path = Path(name).expanduser().resolve()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The output's name must end in .html, which “{path.name}” does not.")
    try:
        if path.exists():
            path.open("ab").close()
        with scratch_folder(path.parent):
            pass
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    return path


def write_whole(path: Path, content: bytes) -> None:
    partial = path.with_name(f".bilinred-{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)
