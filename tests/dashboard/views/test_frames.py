"""Every view with a shift and weights, and the script that repeats it."""

import pytest

import bilinred as br
from bilinred.dashboard import Explorer
from bilinred.dashboard.state.address import read_address, write_address
from bilinred.dashboard.state.choices import changed
from bilinred.dashboard.takeaways.texts import python_script
from tests import plants
from tests.dashboard.views import direct

WEIGHTED = "nodes=3&order=3&yardstick=inputs&range1=0:0.5&weights=centred&shift=0.3&gamma=0.5"


@pytest.mark.parametrize("view", ["live", "field", "map", "bode", "volterra", "optimality"])
def test_each_view_names_its_frame_and_its_script_runs(view, capsys):
    choices, picture = direct.view(f"{WEIGHTED}&view={view}")
    assert picture.drawings
    exec(python_script(choices, picture), {})
    if view not in ("field", "bode"):
        assert any("α = 0.3, centred" in one.title + one.note for one in picture.drawings.values())
    if view == "live":
        assert f"Worst {picture.extras['worst']}" in capsys.readouterr().out


def test_pins_and_ranges_survive_the_address():
    frame = {"input_ranges": [(-0.1, 1e-7)], "horizon": 2.5}
    pins = [br.Setting("pod", 2, **frame), br.Setting("birka", 2, shift=1, centred=True, **frame)]
    choices, problems = changed(read_address(WEIGHTED)[0], {"pins": pins})
    assert not problems and read_address(write_address(choices)) == (choices, [])


def test_an_explorer_takes_ranges_and_opens_an_integrator_with_a_shift():
    system, ranges, horizon = plants.plate(4, loss=0)
    explorer = Explorer(system, order=3, ranges=ranges, horizon=horizon)
    assert explorer.wait().shift == explorer.shift > 0
    explorer.shift = 0.2
    assert explorer.wait().shift == 0.2
    explorer.method = "pod"
    assert explorer.wait().input_ranges == tuple(ranges)
