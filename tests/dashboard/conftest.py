import asyncio

import pytest


@pytest.fixture(autouse=True)
def without_playwrights_loop():
    """After a browser test its loop counts as running, so a session would wait for a notebook."""
    loop = asyncio._get_running_loop()
    asyncio._set_running_loop(None)
    yield
    asyncio._set_running_loop(loop)
