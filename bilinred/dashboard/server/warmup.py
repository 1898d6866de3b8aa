"""The pictures that a server computes unasked: the opening page's, and then the lessons'."""

import os
import threading
from functools import cache

from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.catalog import LARGE_STATES
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.lessons import lessons
from bilinred.dashboard.state.uploads import Upload
from bilinred.dashboard.views.lookup import prepared
from bilinred.dashboard.workers.jobs import Need, Wants
from bilinred.dashboard.workers.pool import Pool, shared_pool


@cache
def warm_up(upload: Upload | None = None) -> None:
    """Start on them, once in this process, unless the environment has BILINRED_WARM_UP=0."""
    pool = shared_pool()
    if os.environ.get("BILINRED_WARM_UP") != "0":
        threading.Thread(target=_prepare_all, args=(pool, upload), daemon=True).start()


def _prepare_all(pool: Pool, upload: Upload | None) -> None:
    # The workers of the moves compute the opening page, and so have its model ready for them.
    prepare(pool, read_address("", upload)[0], Need.NEXT)
    for choices in lesson_pages():
        prepare(pool, choices, Need.SOMETIME)


def lesson_pages() -> list[Choices]:
    """Return the settings of all pages but those on a large model, which would take minutes."""
    pages = (page for lesson in lessons().values() for page in lesson.pages)
    found = (read_address(address)[0] for address in dict.fromkeys(page.address for page in pages))
    return [choices for choices in found if choices.handle.n < LARGE_STATES]


def prepare(pool: Pool, choices: Choices, need: Need) -> None:
    """Return when the pool has all that this picture needs."""
    news = threading.Event()
    want = Wants(pool, news.set, need)
    while prepared(choices, want) is None:
        want.settle()
        news.wait()
        news.clear()
