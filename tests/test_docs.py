"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from bilinred._cli import main
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.lessons import open_lesson

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_examples_and_links(page, tmp_path, monkeypatch):
    text, names = page.read_text(encoding="utf-8"), {}
    shutil.copytree(ROOT / "assets/samples", tmp_path / "assets/samples")
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(code, names)
    for command in re.findall(r"^bilinred ((?:info|reduce) .*)", text, re.M):
        assert main(shlex.split(command)) == 0
    for address in re.findall(r"^\?.*", text, re.M):
        choices, problems = read_address(address)
        assert not problems + open_lesson(choices, bare=False)[1]
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()
