"""Set up a private environment in .venv, then serve the dashboard or run the tests.

    python run.py serve [arguments of `bilinred serve`]
    python run.py test [--quick] [arguments of pytest]
    python run.py setup [extras, such as: test lint]

Only the first run, and the first after pyproject.toml changes, needs the network.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extras: list[str]) -> None:
    """Install the project and `extras`, unless this pyproject.toml was installed with them."""
    digest = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    wanted = {digest, *extras}
    record = ENVIRONMENT / "installed.txt"
    installed = set(record.read_text().split()) if record.exists() and PYTHON.exists() else set()
    if wanted <= installed:
        return
    print(f"Installing bilinred into {ENVIRONMENT} ...", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, symlinks=os.name != "nt")
    project = ["--editable", f".[{','.join(extras)}]" if extras else "."]
    if uv := shutil.which("uv"):  # Several times faster than pip.
        steps = [[uv, "pip", "install", "--quiet", "--python", str(PYTHON), *project]]
    else:
        steps = [
            [str(PYTHON), "-m", "ensurepip"],
            [str(PYTHON), "-m", "pip", "install", "--no-compile", *project],
        ]
    if any(subprocess.call(step, cwd=ROOT) for step in steps):
        sys.exit("The installation failed; the cause is above. Run the command again to retry.")
    record.write_text(" ".join(wanted | installed if digest in installed else wanted))


def hand_over(*arguments: str) -> None:
    """Become the environment's Python, so that Ctrl-C and the exit code are its own."""
    command = [str(PYTHON), "-m", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows has no true exec. There Ctrl-C reaches both processes; the child answers it.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may start this script)
        sys.exit("bilinred needs Python 3.11 or later.")
    command, *arguments = sys.argv[1:] or [""]
    if command == "setup":
        set_up(arguments)
    elif command == "serve":
        set_up([])
        hand_over("bilinred", "serve", *arguments)
    elif command == "test":
        set_up(["test"])
        os.chdir(ROOT)
        # Two test processes with one BLAS thread each; a file's tests share their cached models.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        hand_over("pytest", "--numprocesses=2", "--dist=loadfile", *arguments)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main()
