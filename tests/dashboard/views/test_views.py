import csv
import io
import math
import re

import numpy as np
import pytest

import bilinred as br
from bilinred._base.assets import asset
from bilinred._charts.chart import standalone_html
from bilinred._charts.traces import Trace, response
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.choices import changed
from bilinred.dashboard.state.tabs import VIEWS
from bilinred.dashboard.state.uploads import describe_upload, read_upload
from bilinred.dashboard.takeaways.texts import plotted_csv, python_script
from bilinred.dashboard.views.live.controls import pins_csv
from tests.dashboard.views.direct import picture_of, view
from tests.helpers import oscillators, random_system

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")


def plotted(picture, name, label):
    [series] = [series for series in picture.drawings[name].series if series.label == label]
    return np.asarray(series.y)


def printed_numbers(choices, picture, capsys):
    exec(python_script(choices, picture), {})
    return np.array(re.findall(r"\d+\.\d*(?:e[-+]\d+)?|\de-\d+", capsys.readouterr().out), float)


@pytest.mark.parametrize(
    ("address", "name", "label"),
    [
        (
            "nodes=6&order=4&gamma=0.35&method=all&pins=birka,3,,0.3&u1=0.5+cos(2%CF%80t)",
            "errors",
            "B-IRKA",
        ),
        ("nodes=2&order=2&gamma=0.3&starts=1&view=map&yardstick=h2", "map", None),
        ("nodes=2&view=orders&gamma=0.3&compare=2,balanced", "order_errors", "TB-IRKA, N = 2"),
        ("nodes=6&order=4&gamma=0.3&step=2&pins=birka,3,,0.3&method=both", "errors", "replay"),
        ("nodes=6&order=3&view=bode", "bode_error", "TB-IRKA"),
        ("model=heat&grid=5&order=4&view=volterra", "energies", "Kept"),
        ("nodes=6&order=4&view=interpolation&points=birka", "series", None),
        ("nodes=6&order=4&view=optimality&gamma=0.3", "remainders", "ε_N"),
        (
            "model=convection_diffusion&grid=3&order=2&compare=2,3&view=parameters",
            "parameters2",
            None,
        ),
    ],
)
def test_the_script_prints_the_numbers_on_screen(address, name, label, capsys):
    choices, picture = view(address)
    if label is None:
        shown = [tile.value for tile in picture.drawings[name].tiles]
    elif label == "replay":
        shown = [plotted(picture, name, method)[2] for method in ("TB-IRKA", "B-IRKA")]
    else:
        shown = plotted(picture, name, label)
    if label == "B-IRKA":
        shown = [
            plotted(picture, name, "TB-IRKA")[-1],
            shown[-1],
            picture.extras["pins"][0][1]["Output error for u = 0.5 cos(2πt)"][0],
        ]
    numbers = printed_numbers(choices, picture, capsys)
    if name == "series":
        assert f"{100 * numbers[-1]:.3g}%" in picture.status
        return
    checked = [value for value in shown if 1e-5 < value < math.inf]
    assert len(checked) >= 2
    for value in checked:
        assert np.isclose(numbers, value, rtol=1e-9, atol=0).any()


SYSTEMS = {
    "one state": br.BilinearSystem([[-2.0]], [[[1.0]]], [1], [1]),
    "linear": br.BilinearSystem(oscillators(8, 0.02).A, None, np.ones(16), np.ones(16)),
    "slow": br.BilinearSystem(
        1e-6 * random_system(0).A, [1e-6 * random_system(0).N[0]], np.ones(6), np.ones(6)
    ),
    "mimo": random_system(1, n=5, m=2, p=2, rho=3, mass=True, feedthrough=True),
    "nilpotent": br.BilinearSystem(
        np.diag([-1.0, -2, -3]), [np.eye(3, k=-1)], [1, 1, 0], [0, 1, 1]
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_an_uploaded_model_gets_every_view(name):
    upload = describe_upload(SYSTEMS[name], ("<b>mine</b>.mat",))
    for shown in list(VIEWS)[:-1]:
        options = "yardstick=h2&starts=1" if shown == "map" else "yardstick=output"
        _, picture = view(f"view={shown}&method=both&{options}", upload)
        assert picture.status
        assert not re.search(r"\b(nan|inf|None)\b", picture.status)
        page = standalone_html(list(picture.drawings.values()), "title") if shown == "live" else ""
        assert "<b>mine" not in page
    assert ("it is linear" in upload.entry.about) == (name == "linear")


def test_the_script_of_an_upload_loads_its_file(capsys, monkeypatch):
    upload = read_upload((("tanks.txt", asset("samples/tanks.txt").read_bytes()),), "E=none")
    choices, picture = view("", upload)
    monkeypatch.chdir(asset("samples"))
    assert plotted(picture, "errors", "TB-IRKA")[-1] in printed_numbers(choices, picture, capsys)


def test_an_unstable_upload_opens_and_its_pole_is_named():
    upload = describe_upload(
        br.BilinearSystem(np.diag([-1.0, 0.5]), None, [1, 1], [1, 1]), ("u.mat",)
    )
    picture, errors = picture_of(read_address("", upload)[0])
    [full] = picture.drawings["poles"].series
    assert np.nanmax(full.y) == pytest.approx(0.5)
    assert "pole at 0.5" in errors[0]


def test_a_fast_input_is_refused_and_its_plot_left_empty():
    picture, errors = picture_of(read_address("nodes=4&u1=sin(400t)")[0])
    assert "the limit is 200" in errors[0]
    assert not picture.drawings["response"].series


def test_a_blow_up_is_named_and_the_curve_cut():
    _, picture = view("terms=1&u1=sin(20t)")
    [remark] = [s.remark for s in picture.drawings["response"].series if s.label == "TB-IRKA"]
    [rule] = picture.drawings["response"].rules
    assert remark == f"blows up at t = {rule.at:.3g}"
    assert picture.warning
    assert abs(plotted(picture, "response", "TB-IRKA")).max() < 1


def test_a_trail_follows_one_pole_from_start_to_end():
    _, picture = view("nodes=8&order=5&gamma=0.3&accelerate=false&poles=plane")
    result = br.tbirka(br.models.burgers(8), 5, 2, 0.3, accelerate=False)
    [trails] = [s for s in picture.drawings["poles"].series if s.label.endswith("trails")]
    lines = (trails.x + 1j * trails.y).reshape(5, -1)[:, :-1]
    np.testing.assert_allclose(
        np.sort(lines[:, 1:], axis=0).T, [step.poles for step in result.history]
    )
    assert abs(lines[:, -1] / lines[:, -2] - 1).max() < 1e-6


def test_trails_survive_a_change_of_order():
    steps = [[-1, -10], [-1.1, -9, -100], [-1.2, -90], [-1.3, -80]]
    paths = Trace(tuple(np.array(poles, complex) for poles in steps), ()).paths
    expected = [[-1, -1.1, -1.2, -1.3], [-10, -9, np.nan, np.nan], [np.nan, -100, -90, -80]]
    np.testing.assert_array_equal(paths.real, expected)


def test_clicks_add_and_remove_interpolation_points():
    choices, picture = view("nodes=6&view=interpolation")
    for count in (5, 3):
        choices, problems = changed(choices, picture.taps["points"](2.6, 2.0))
        picture, errors = picture_of(choices)
        assert not problems + errors
        assert f"order {count} matches" in picture.status


def test_csv_files_hold_the_plotted_numbers():
    _, picture = view("nodes=6&order=4&pins=birka,3,,0.3")
    rows = list(csv.DictReader(io.StringIO(plotted_csv(picture).decode("utf-8-sig"))))
    y = [float(row["y"]) for row in rows if row["series"] == "Full model" and "e^-t" in row["plot"]]
    assert y == br.simulate(br.models.burgers(6), "e^-t", np.linspace(0, 4, 401))[:, 0].tolist()
    pin, current = csv.DictReader(io.StringIO(pins_csv(picture).decode("utf-8-sig")))
    assert (pin["Method"], pin["r"], pin["Status"]) == ("B-IRKA", "3", "converged")
    assert (pin["Run"], current["Run"], current["r"]) == ("pinned", "current", "4")


def test_a_model_that_cannot_be_simulated_is_a_finding_and_no_failure():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    N = rotation @ np.diag([-1e15, -1.0, 0.0]) @ rotation.T
    found = response(br.BilinearSystem(-np.eye(3), [N], np.ones(3), np.ones(3)), "e^-t", [0, 4])
    assert found.failure.startswith("cannot be simulated past t = ")
