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
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# They are named, so that a change of markup cannot hide a page's examples.
WITH_EXAMPLES = [
    "README",
    "files",
    "models",
    "notebooks",
    "reference",
    "tuning",
    "tutorial",
    "using",
]


def examples(page):
    """Return its programs, its commands and its addresses."""
    text = page.read_text(encoding="utf-8")
    return (
        re.findall(r"```python\n(.*?)```", text, re.S),
        re.findall(r"^bilinred ((?:info|reduce) .*)", text, re.M),
        re.findall(r"^\?.*", text, re.M),
    )


def test_every_page_with_examples_is_run():
    assert [page.stem for page in PAGES if any(examples(page))] == WITH_EXAMPLES


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch):
    (programs, commands, addresses), names = examples(page), {}
    assert programs or commands or addresses
    shutil.copytree(ROOT / "assets/samples", tmp_path / "assets/samples")
    monkeypatch.chdir(tmp_path)
    for code in programs:
        exec(code, names)
    for command in commands:
        assert main(shlex.split(command)) == 0
    for address in addresses:
        choices, problems = read_address(address)
        assert not problems + open_lesson(choices, address)[1]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def anchors(page):
    """Return the anchors that GitHub makes of the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?://)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_index_leads_to_every_page_and_the_manual_stays_short():
    listed = {*re.findall(r"\]\((\w+\.md)\)", prose(ROOT / "docs/README.md")), "README.md"}
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}
    texts = (page.read_text(encoding="utf-8") for page in PAGES if page.stem != "api")
    assert sum(len(text.split()) for text in texts) <= 16_000
