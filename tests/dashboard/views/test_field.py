import csv
import io

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bilinred as br
from bilinred._charts.chart import file_content
from bilinred._tuning.texts import output_error_text
from bilinred.dashboard.state.uploads import describe_upload
from bilinred.dashboard.takeaways.texts import plotted_csv, python_script
from tests.dashboard.views.direct import view
from tests.helpers import random_system

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")


FIRST = {
    "full_field": "Full model",
    "reduced_field": "TB-IRKA",
    "difference": "TB-IRKA, difference",
}


def frames(picture, name, label=None):
    film = picture.drawings[name].film
    return film.image if film.image is not None else film.lines[label or FIRST[name]]


@pytest.mark.parametrize(
    ("address", "output"),
    [
        ("nodes=6", lambda field: field.mean(axis=1)),
        ("model=rc_ladder&nodes=5", lambda field: field[:, 0]),
        ("model=heat&grid=6", lambda field: field.mean(axis=(1, 2))),
        ("model=convection_diffusion&grid=5", lambda field: field[:, -1, -1]),
    ],
)
def test_each_field_gives_its_model_s_output(address, output):
    _, picture = view(f"{address}&order=4&view=field")
    full, *_, reduced = picture.drawings["response"].series
    for name, response in (("full_field", full), ("reduced_field", reduced)):
        shown = output(frames(picture, name))
        np.testing.assert_allclose(shown, response.y[::4], atol=1e-4 * abs(response.y).max())
    difference = frames(picture, "reduced_field") - frames(picture, "full_field")
    np.testing.assert_array_equal(frames(picture, "difference"), difference)
    assert "4 basis shapes" in picture.drawings["basis"].title


def test_the_equation_s_own_field_is_drawn_and_compared():
    _, picture = view("nodes=12&order=4&viscosity=0.03&view=field")
    t, h = picture.extras["times"], 1 / 13

    def slope(now, v):
        padded = np.r_[np.exp(-now), v, 0]
        return -v * np.gradient(padded, h)[1:-1] + 0.03 * np.diff(padded, 2) / h**2

    exact = solve_ivp(slope, (0, 4), np.zeros(12), t_eval=t, rtol=1e-9, atol=1e-12).y.T
    np.testing.assert_allclose(
        frames(picture, "full_field", "Nonlinear equation"), exact, atol=1e-4
    )
    gap = abs(frames(picture, "full_field") - exact).max() / exact.max()
    assert f"{output_error_text(gap)} off the nonlinear equation's" in picture.status
    assert f"against {exact.max():.3g}" in picture.status
    assert "nonlinear" not in view("nodes=6&order=4&view=field&nonlinear=false")[1].status


def test_a_poor_field_is_explained_only_where_it_is_poor():
    assert "fits the output" in view("view=field")[1].status
    assert "fits the output" not in view("model=heat&grid=2&order=4&view=field")[1].status


def test_the_density_relaxes_to_that_of_the_tilted_well():
    _, picture = view("model=fokker_planck&cells=200&order=6&terms=2&view=field&u1=0.5&horizon=60")
    x, density = picture.drawings["full_field"].series[0].x, frames(picture, "full_field")
    for frame, tilt in ((0, 1.0), (-1, 1.5)):
        expected = np.exp(-1.5 * ((x**2 - 1) ** 2 - tilt * x))
        np.testing.assert_allclose(density[frame], expected / (0.02 * expected.sum()), atol=0.01)


def test_an_upload_gets_the_error_of_its_states():
    system = random_system(3)
    choices, picture = view("view=field&order=2&u1=1", describe_upload(system, ("mine.mat",)))
    result = br.tbirka(system, 2, choices.terms, choices.gamma)
    [shown] = picture.drawings["field_errors"].series

    def states(model):
        def slope(_, x):
            return (model.A + model.N[0]) @ x + model.B[:, 0]

        span = (0, choices.horizon)
        return solve_ivp(slope, span, np.zeros(model.n), t_eval=shown.x, rtol=1e-9, atol=1e-12).y

    x = states(system)
    expected = abs(x - result.V @ states(result.reduced)).max(axis=0) / abs(x).max()
    np.testing.assert_allclose(shown.y, expected, atol=1e-4)
    assert list(picture.drawings) == ["response", "field_errors"]


@pytest.mark.parametrize(
    "address", ["nodes=5", "model=fokker_planck&cells=80", "model=heat&grid=4"]
)
def test_the_script_prints_the_field_s_errors(address, capsys):
    choices, picture = view(f"{address}&order=3&terms=2&view=field")
    exec(python_script(choices, picture), {})
    printed = capsys.readouterr().out.split("Errors over time [")[1].rstrip("]\n").split(",")
    np.testing.assert_allclose(
        np.array(printed, float), picture.drawings["field_errors"].series[0].y
    )


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("nodes=6&order=4&refine=true", "before refining"),
        ("nodes=6&order=4&method=both", "Only TB-IRKA"),
        ("nodes=6&order=4&u1=0", "at rest"),
        ("terms=1&u1=sin(20t)", "The reduced model blows up"),
    ],
)
def test_the_status_says_what_is_shown(address, words):
    assert words in view(f"{address}&view=field")[1].status


def test_a_frame_of_an_image_is_printed():
    drawing = view("model=heat&grid=6&order=4&view=field")[1].drawings["full_field"].at(50)
    np.testing.assert_array_equal(drawing.image.values, drawing.film.image[50])
    assert drawing.note == "t = 2"
    assert b"<image" in file_content(drawing, "svg")


def test_the_plot_data_hold_the_image_that_is_shown():
    _, picture = view("model=heat&grid=6&order=4&view=field")
    drawing = picture.drawings["full_field"]
    rows = csv.DictReader(io.StringIO(plotted_csv(picture).decode("utf-8-sig")))
    values = [float(row["value"]) for row in rows if row["plot"] == drawing.title]
    assert values == drawing.image.values.ravel().tolist()
