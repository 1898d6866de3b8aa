"""A quick sample of the families; the benchmark `families` runs 500 of them."""

import pytest

from tests.families import models
from tests.families.verdicts import RIGHT, judge

SAMPLE = [(family, n) for family in models.FAMILIES for n in (100, 200)]
SAMPLE += [(models.convection, 2100), (models.convection, 3100), (models.unstable, 3100)]


def test_a_small_error_holds_where_the_terms_first_grow():
    assert judge(models.case(models.cascade, 70, 11), order=14)["error"][0] == RIGHT


@pytest.mark.parametrize(("family", "n"), SAMPLE)
def test_every_figure_is_right(family, n):
    verdicts = judge(models.case(family, n, seed=0))
    assert {name: reason for name, (verdict, reason) in verdicts.items() if verdict != RIGHT} == {}
