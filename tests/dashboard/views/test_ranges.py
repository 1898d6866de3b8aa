"""Models with parameter ranges or an initial state, on the page."""

import io
import math

import numpy as np
import pytest

import bilinred as br
from bilinred._base.assets import asset
from bilinred._files.saving import to_bytes
from bilinred.dashboard.state.address import read_address, write_address
from bilinred.dashboard.state.choices import changed
from bilinred.dashboard.state.uploads import join_fields, read_upload
from bilinred.dashboard.takeaways.texts import python_script
from tests.dashboard.views.direct import offers_of, view
from tests.dashboard.views.test_views import plotted, printed_numbers
from tests.families import ranged

BLOCK = "model=thermal_block&grid=5&order=3"


def npz(**variables):
    np.savez(stream := io.BytesIO(), **variables)
    return (("m.npz", stream.getvalue()),)


def test_the_sliders_set_the_parameters_of_every_response():
    choices, picture = view(f"{BLOCK}&output=1&p1=7&p3=9000&u4=step(t)")
    linear, t = ranged.thermal(5).at([7, 100, 9000]), np.linspace(0, choices.horizon, 401)
    for name, u in (("response", "step(t)"), ("second", "sin(0.4t)")):
        expected = br.simulate(linear, u, t)[:, 0]
        np.testing.assert_allclose(plotted(picture, name, "Full model"), expected, atol=1e-6)
        assert f"u = {u} at p = (7, 100, 9000)" in picture.drawings[name].title
    assert write_address(choices).endswith("p1=7&p3=9000&u4=step(t)")

    small = offers_of(choices, picture)["TB-IRKA"].model
    expected = br.simulate(small.at([7, 100, 9000]), "step(t)", t)[:, 0]
    np.testing.assert_allclose(plotted(picture, "response", "TB-IRKA"), expected, atol=1e-6)


def test_what_only_ranges_allow_is_refused_elsewhere():
    for address, message in (
        (f"{BLOCK}&p1=0.5", "p1 must be a number from 1 to 10000"),
        (f"{BLOCK}&u1=1", "“u1” is not a setting"),
        ("yardstick=range", "yardstick must be one of"),
    ):
        assert message in read_address(address)[1][0]
    block = changed(read_address("yardstick=h2")[0], {"model": "thermal_block"})[0]
    assert (block.yardstick, changed(block, {"model": "heat"})[0].yardstick) == ("range", "output")


def test_the_parameters_view_shows_true_errors_and_its_script_prints_them(capsys):
    choices, picture = view(f"{BLOCK}&view=parameters&compare=2&terms=2&p2=5")
    full, best = ranged.thermal(5), picture.extras["results"]["Chosen for the range"]
    small = br.ParametricSystem.from_bilinear(best.reduced, 3)
    own, chosen = picture.drawings["range3"].series
    expected = [
        ranged.lyapunov_error(full.at([100, 5, h]), small.at([100, 5, h])) for h in chosen.x
    ]
    np.testing.assert_allclose(chosen.y, expected, rtol=1e-3)
    numbers = printed_numbers(choices, picture, capsys)
    assert all(np.isclose(numbers, value, rtol=1e-9).any() for value in own.y)
    assert picture.taps["range3"](2e4, 0.1) == {"p3": 1e4}


@pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
def test_an_upload_with_a_formula_gets_a_map_of_worst_errors(monkeypatch, tmp_path):
    A0, A1, ports = np.diag([-1.0, -50]), np.array([[1, 10], [-10, -20]]), [1, 0.1]
    files = npz(A0=A0, A1=A1, B=ports, C=ports)
    upload = read_upload(files, join_fields("", "A0 + p1*A1", "0:2"))
    choices, picture = view("view=map&starts=1", upload)
    assert "Worst H2 error over the range" in picture.drawings["map"].title
    (tmp_path / "m.npz").write_bytes(files[0][1])
    monkeypatch.chdir(tmp_path)
    exec(python_script(choices, picture).partition("for cell in")[0], names := {})
    full, frame = names["full"], names["yardstick"]
    for setting, tile in list(zip(names["settings"], picture.drawings["map"].tiles, strict=True))[
        ::7
    ]:
        small = br.ParametricSystem.from_bilinear(setting.run(names["system"]).reduced, 1)
        errors = [
            ranged.lyapunov_error(full.at(p), small.at((p - frame.nominal[0]) / frame.scales[0]))
            for p in np.linspace(0, 2, 41)
        ]
        assert tile.value == pytest.approx(max(errors), rel=0.05)


def test_a_cell_that_is_unstable_somewhere_in_the_range_is_not_converged():
    full = br.ParametricSystem(np.diag([-1.0, -50]), [[[1, 10], [-10, -20]]], [1, 0.1], [1, 0.1])
    [cell] = br.sweep(full.centred(0), [br.Setting("tbirka", 1, 1)], br.RangeYardstick([(0, 2)]))
    assert (cell.result.converged, cell.status, cell.error) == (True, "unstable", math.inf)
    assert "at p = " in cell.message


def test_a_saved_parametric_model_opens_with_its_ranges():
    small = br.load(asset("samples/package.mat"), formula="A{1} - p1*A{2}", ranges="1:50")
    upload = read_upload((("m.mat", to_bytes(small, ".mat")),), "")
    [parameter] = upload.entry.parameters
    assert (parameter.low, parameter.high) == (1, 50)


def test_an_upload_starts_at_its_x0():
    A, N, C, x0 = np.diag([-1.0, -2, -3, -4]), 0.3 * np.eye(4, k=1), np.ones(4), [1, 2, 3, 4]
    choices, picture = view("", read_upload(npz(A=A, N=N, C=C, x0=x0), ""))
    assert (list(choices.typed_inputs), choices.inputs[-1]) == ([1], "1")
    t = np.linspace(0, choices.horizon, 401)
    expected = br.simulate(br.BilinearSystem(A, N, None, C), choices.inputs[0], t, x0)[:, 0]
    np.testing.assert_allclose(plotted(picture, "response", "Full model"), expected, atol=1e-6)
    free = view("", read_upload(npz(A=A, C=C, x0=x0), ""))[0]
    assert (list(free.typed_inputs), free.second) == ([], False)
