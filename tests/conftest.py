import re
from collections import Counter
from importlib.util import find_spec

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# A quick run takes the first cases of each file, so a new file is in it without being listed.
_QUICK_CASES = 2
_QUICK_PAGE = "test_it_opens_solved_and_fits_a_projector"
# These start browsers, kernels or pools of processes.
_NOT_QUICK = (
    "tests/browser/",
    "tests/dashboard/test_export.py",
    "tests/dashboard/test_notebook.py",
    "tests/test_examples.py",
    "bilinred/dashboard/",
)
# The newest Pythons lack these packages, and the tests with these words in their names need them.
_OPTIONAL = {"h5py": r"v7\.3|hdf5", "pyamg": "multigrid"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="a sample of every folder, and one page")


def pytest_collection_modifyitems(config, items):
    for package in (name for name in _OPTIONAL if not find_spec(name)):
        for item in items:
            if re.search(_OPTIONAL[package], item.nodeid, re.I):
                item.add_marker(pytest.mark.skip(reason=f"{package} is not installed"))
    if config.getoption("quick"):
        _keep_a_sample(config, items)


def _keep_a_sample(config, items):
    counts, kept, dropped = Counter(), [], []
    for item in items:
        counts[item.path] += 1
        is_early = counts[item.path] <= _QUICK_CASES and not item.nodeid.startswith(_NOT_QUICK)
        (kept if is_early or item.name == _QUICK_PAGE else dropped).append(item)
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept
