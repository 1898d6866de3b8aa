import pytest

import bilinred as br
from bilinred.dashboard.state.catalog import CATALOG, Model


def test_every_model_has_an_entry():
    assert set(CATALOG) == set(br.models.__all__)


@pytest.mark.parametrize("name", CATALOG)
@pytest.mark.parametrize("size", ["low", "default"])
def test_an_entry_knows_the_size_without_building_the_model(name, size):
    model = Model(name, tuple((a.name, getattr(a, size)) for a in CATALOG[name].arguments))
    assert model.n == model.build().n
