import math

import numpy as np
import pytest

import bilinred as br
from bilinred._analysis.accuracy import RelativeError
from bilinred._tuning.ties import best_setting
from bilinred.dashboard.state.uploads import describe_upload
from tests.dashboard.views.direct import view
from tests.helpers import random_system

FEW, MANY, ALL = br.Setting("tbirka", 4, 2), br.Setting("tbirka", 4, 8), br.Setting("birka", 4)
SMALL = br.Setting("birka", 3)


def within(value, accuracy):
    error = float.__new__(RelativeError, value)
    error.accuracy = accuracy
    return error


@pytest.mark.parametrize(
    ("errors", "accuracy", "best"),
    [
        ({ALL: 0.1, MANY: 0.1 + 1e-9, FEW: 0.2}, 0, MANY),
        ({MANY: 0.1, FEW: 0.1019}, 0, FEW),
        ({MANY: 0.1, FEW: 0.1021}, 0, MANY),
        ({ALL: 0.1, MANY: 0.1015, FEW: 0.103}, 0, MANY),  # ties do not chain
        ({FEW: 0.1, SMALL: 0.101}, 0, SMALL),
        ({MANY: 1e-9, FEW: 9e-6}, 1e-5, FEW),
        ({MANY: within(1e-9, 1e-7), FEW: within(8e-8, 1e-7)}, 0, FEW),
        ({MANY: within(0.01, 1e-7), FEW: within(0.001, 0.5)}, 0, MANY),
        ({br.Setting("tbirka", 4, 2, 0.5): 0.101, FEW: 0.1}, 0, FEW),
        ({FEW: math.nan, MANY: 0.0, SMALL: math.inf}, 0, MANY),
        ({FEW: math.inf}, 0, None),
    ],
)
def test_the_cheaper_setting_wins_a_tie(errors, accuracy, best):
    assert best_setting(errors, accuracy) == best


def test_the_map_and_suggest_spend_no_terms_on_a_weak_coupling():
    strong = random_system(0)
    system = br.BilinearSystem(strong.A, [0.01 * strong.N[0]], np.ones(6), np.ones(6))
    _, picture = view("view=map&order=1&yardstick=h2", describe_upload(system, ("weak.mat",)))
    assert "r = 1, N = 1," in picture.status
    assert br.suggest(system, 0.05, br.H2Yardstick()).cell.setting.terms == 1
