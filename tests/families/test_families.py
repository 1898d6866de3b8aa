"""A quick sample of the families; the benchmark `families` runs 500 of them."""

import pytest

import bilinred as br
from tests.families import models
from tests.families.verdicts import RIGHT, judge

SAMPLE = [(family, n) for family in models.FAMILIES for n in (100, 200)]
SAMPLE += [(models.convection, 2100), (models.convection, 3100), (models.unstable, 1100)]


@pytest.mark.parametrize(
    ("family", "n", "seed"),
    [
        pytest.param(models.cascade, 70, 11, id="terms that first grow"),
        pytest.param(models.cascade, 400, 4, id="energies that err to first order"),
        pytest.param(models.decay_chain, 182, 1348, id="Hankel values of the slowest states"),
    ],
)
def test_awkward_cases(family, n, seed):
    assert {verdict for verdict, _ in judge(models.case(family, n, seed), 14).values()} == {RIGHT}


def test_a_radius_that_pauses_on_its_way_is_not_taken_for_settled():
    case = models.case(models.full_matrix, 700, 12)
    assert br.critical_scaling(case.system) == pytest.approx(case.critical, rel=5e-4)


@pytest.mark.parametrize(("family", "n"), SAMPLE)
def test_every_figure_is_right(family, n):
    verdicts = judge(models.case(family, n, seed=0))
    assert {name: reason for name, (verdict, reason) in verdicts.items() if verdict != RIGHT} == {}
