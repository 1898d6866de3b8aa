"""No figure depends on how a model is written down, whatever its kind or pair of kinds."""

import re
from pathlib import Path

import numpy as np
import pytest

import bilinred as br
from tests.kinds import figures
from tests.kinds.descriptions import DESCRIPTIONS
from tests.kinds.figures import MIXTURES

pytestmark = pytest.mark.filterwarnings("error::bilinred.BilinredWarning")


@pytest.mark.parametrize("describe", DESCRIPTIONS)
@pytest.mark.parametrize("kinds", MIXTURES, ids=lambda kinds: "+".join(kinds) or "plain")
def test_every_figure_is_that_of_the_definitions(kinds, describe):
    case = figures.Case(kinds, describe, seed=MIXTURES.index(kinds))
    for check in figures.CHECKS:
        check(case)


@pytest.mark.parametrize("kinds", MIXTURES[:5], ids=lambda kinds: "+".join(kinds) or "plain")
def test_each_port_may_have_its_own_unit(kinds):
    case, inputs, outputs = figures.Case(kinds, DESCRIPTIONS[0], 0), np.array([1e-6, 1e5]), 1e-7
    s = case.system
    outputs = outputs ** (np.arange(s.p) % 2)
    N = [M / unit for M, unit in zip(s.N, inputs, strict=True)]
    other = br.BilinearSystem(s.A, N, s.B / inputs, outputs[:, None] * s.C, s.E, dt=s.dt)
    y = br.simulate(other, [f"{0.5 * inputs[0]} sin(3t)", f"{0.4 * inputs[1]} e^-t"], case.t)
    assert y / outputs == pytest.approx(case.exact.response(figures.signals, case.t), abs=1e-6)


def test_only_conversions_and_what_cannot_be_converted_ask_for_the_sample_time():
    allowed = (
        "_base/system", "_conversions/", "_simulation/", "_analysis/volterra",
        "_reduction/balanced", "_files/", "_cli", "_charts/", "plots", "dashboard/",
    )  # fmt: skip
    root = Path(br.__file__).parent
    asking = [path for path in root.rglob("*.py") if re.search(r"\.dt\b", path.read_text("utf-8"))]
    names = [path.relative_to(root).as_posix() for path in asking]
    assert names and not [name for name in names if not name.startswith(allowed)]
