"""Every tab of every model opens on a sound picture."""

import numpy as np
import pytest

import bilinred as br
from bilinred._charts.drawing import COLORS
from bilinred._charts.styles import SPARE_COLORS
from bilinred._tuning.texts import output_error_text
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.catalog import CATALOG
from bilinred.dashboard.state.typed import LABELS
from bilinred.dashboard.takeaways.texts import python_script
from tests.dashboard.views.direct import view

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
MODELS = [f"model={name}" for name in (*CATALOG, *LABELS)]
MODELS += ["model=equation&text=x'=-x%2Bu;y=x", "model=equation&text=x''%2Bx'%2Bx=u%2Bx u;y=x"]
# The sweeps of the larger models take minutes. `python -m tests.benchmarks tabs` opens those too.
SWEEPS = ("map", "orders")
OPENINGS = [
    f"{model}&view={name}"
    for model in MODELS
    for name in read_address(model)[0].views
    if name not in SWEEPS or model.partition("=")[2] not in CATALOG
]


@pytest.mark.parametrize("address", OPENINGS)
def test_it_has_no_warning_and_no_empty_plot(address):
    picture = view(address)[1]
    assert not picture.warning, picture.status
    assert picture.drawings or "linear" in picture.status
    for name, drawing in picture.drawings.items():
        points = [drawing.y.position(series.y) for series in drawing.series]
        assert drawing.tiles or drawing.image or any(np.isfinite(y).any() for y in points), name
        assert not drawing.warnings


def test_without_a_linear_part_bode_shows_the_second_term_and_volterra_no_noise(capsys):
    choices, picture = view("model=double_well&levels=12&view=bode")
    system = br.models.double_well(12)
    full = picture.drawings["bode_gain"].series[0]
    gains = abs(br.transfer_function(system, [1j * full.x] * 2))[:, :, 0]
    assert any(np.allclose(full.y, gain) for gain in gains.T) and "second" in picture.status
    exec(python_script(choices, picture), {})
    assert "gain1" not in view("model=double_well&levels=12&view=volterra")[1].drawings


def test_an_error_is_a_share_of_the_change_from_the_value_at_rest(capsys):
    text = "T' = -(T - 293) - (T - 293)^3 - z %2B u; z' = T - 293 - 2z; y = T; about T = 293"
    choices, picture = view(f"model=equation&text={text}&order=1&second=false")
    response = picture.drawings["response"]
    full, equation, reduced = (series.y for series in response.series[:3])
    expected = abs(full - reduced).max() / abs(full - 293).max()
    assert response.named[-1].number == pytest.approx(expected) and expected > 0.01
    assert "change from 293" in response.note
    exec(python_script(choices, picture), {})
    printed = capsys.readouterr().out
    numbers = [
        float(printed.split(f"{words} [")[1].split("]")[0]) for words in ("errors", "equation")
    ]
    gap = abs(full - equation).max() / abs(equation - 293).max()
    assert numbers == pytest.approx([expected, gap])


def test_only_a_hundred_percent_is_written_so():
    assert [output_error_text(e) for e in (0.996, 1.0, 1.04)] == ["99.6%", "100%", "104%"]


def test_the_map_frames_no_cell_for_a_method_that_it_lacks():
    picture = view("model=matrices&view=map&method=balanced")[1]
    assert "Current" not in [one.name for one in picture.drawings["map"].series]
    assert "Balanced truncation has none" in picture.status


def test_a_full_model_that_blows_up_is_in_the_status():
    picture = view("nodes=4&order=3&u1=50&second=false")[1]
    assert "The full model blows up at t = " in picture.status and picture.warning


def test_no_pin_has_a_colour_near_the_equations():
    def rgb(color):
        return np.array([int(color[k : k + 2], 16) for k in (1, 3, 5)])

    assert min(np.linalg.norm(rgb(one) - rgb(COLORS["nonlinear"])) for one in SPARE_COLORS) > 95
