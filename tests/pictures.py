"""Draw the tutorial's pictures by running it: `python -m tests.pictures`."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from tests.test_docs import ROOT, examples

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(examples(ROOT / "docs/tutorial.md")[0]), {})
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs/pictures")
