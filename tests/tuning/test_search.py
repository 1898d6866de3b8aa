"""The search over N and γ, against the whole map."""

import math

import numpy as np
import pytest

import bilinred as br
from bilinred._simulation.strength import input_strength
from bilinred._tuning.search import TERMS, search_for
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.choices import changed
from bilinred.dashboard.state.uploads import describe_upload
from bilinred.dashboard.views.advice import changes_for, offer, suggestion
from bilinred.dashboard.views.findings import Findings, Found, Point
from bilinred.dashboard.views.live.curves import SliderCurves
from bilinred.dashboard.workers.tasks import facts
from tests.dashboard.views.direct import picture_of, runner, view
from tests.helpers import random_system

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
T = np.linspace(0, 4, 201)


def test_an_inputs_strength_is_its_l2_norm():
    system = br.BilinearSystem([[-1]], [[[1]], [[0]]], [[1, 1]], [1])
    assert input_strength(system, ["3 e^-t", "9"], [0, 20]) == pytest.approx(3 / 2**0.5, rel=1e-4)
    discrete = br.BilinearSystem([[0.5]], [[[0.1]]], [1], [1], dt=0.25)
    assert input_strength(discrete, "2", [0, 4]) == pytest.approx(2 * 16**0.5)


@pytest.mark.parametrize(("size", "rate"), [(1e-3, 1), (1e4, 1), (1, 100)])
def test_the_answer_is_the_same_in_other_units_of_input_and_time(size, rate):
    one = br.models.burgers(5)
    other = br.BilinearSystem(rate * one.A, [rate * one.N[0]], rate * one.B, one.C).scaled(size)
    inputs = [f"exp(-{rate} t) / {size}"]
    first = br.suggest(one, 0.01, br.OutputYardstick(["e^-t"], T)).cell
    second = br.suggest(other, 0.01, br.OutputYardstick(inputs, T / rate)).cell
    assert (second.setting.order, second.setting.terms) == (
        first.setting.order,
        first.setting.terms,
    )
    assert second.error == pytest.approx(first.error, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_no_cell_of_the_map_beats_it(seed):
    system, yardstick = random_system(seed, n=10), br.OutputYardstick(["sin(3t)"], T)
    search, found = search_for(system, yardstick), br.suggest(system, 0.02, yardstick).cell
    for order in (found.setting.order - 1, found.setting.order):
        settings = [
            search.setting(order, terms, gamma)
            for terms in TERMS[:4]
            for gamma in search.gammas
            if order and gamma < search.critical
        ]
        cells = br.sweep(system, settings, yardstick)
        least = min((cell.error for cell in cells if cell.status == "converged"), default=math.inf)
        assert least > (0.02 if order < found.setting.order else 0.95 * found.error)


def test_the_page_suggests_what_the_library_does_unless_it_has_seen_better():
    system = random_system(4, n=8)
    choices, picture = view("view=map&order=1&target=0.03", describe_upload(system, ("a.mat",)))
    (findings := Findings()).learn(picture)
    yardstick = br.OutputYardstick(choices.inputs, np.linspace(0, choices.horizon, 401))
    own = br.suggest(system, 0.03, yardstick)
    assert suggestion(choices, picture, findings).setting == own.cell.setting
    lucky = br.Setting("balanced", 1, 2, 0.123)
    findings.add(Found(choices.subject, picture.extras["found"].measure, {lucky: Point(0.02)}))
    assert suggestion(choices, picture, findings).setting == lucky


def test_live_offers_a_clearly_better_setting_and_then_no_more():
    choices, findings = read_address("order=6&second=false&nonlinear=false")[0], Findings()
    offers = []
    for _ in range(2):
        findings.learn(picture := picture_of(choices)[0])
        assert SliderCurves(findings).search(choices, facts(choices.handle), runner([]))
        offers.append(advice := offer(choices, picture, findings))
        choices = changed(choices, changes_for(choices, advice.setting))[0] if advice else choices
    assert offers[0].text.endswith(("0.76%", "0.77%")) and offers[1] is None
    assert picture.drawings["response"].named[-1].number < 0.0078
