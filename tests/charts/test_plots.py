"""The library's charts: in a notebook, composed, and saved."""

import subprocess
import sys

import holoviews as hv
import numpy as np
import panel as pn
import pytest
import scipy.linalg
import scipy.sparse as sp
from bokeh import plotting
from PIL import Image

import bilinred as br
from bilinred import plots
from tests.browser.driver import ROOT

SYSTEM = br.models.burgers(6)
RESULT = br.tbirka(SYSTEM, 4, 2, 0.3)


def test_charts_compose_in_true_coordinates_on_either_backend():
    poles, errors = plots.poles(SYSTEM, RESULT), plots.errors(SYSTEM, RESULT, gamma=0.3)
    [dots] = [e for e in poles.holoviews if e.label == "TB-IRKA, r = 4"]
    np.testing.assert_allclose(np.sort(dots.array()[:, 0]), RESULT.history[-1].poles.real)
    layout = poles.holoviews + errors.holoviews * hv.HLine(0.05)
    left, right = (child for child, *_ in hv.render(layout, backend="bokeh").children)
    assert left.title.text == "Pole migration"
    assert type(right.y_scale).__name__ == "LogScale"
    scales = [
        (a.get_xscale(), a.get_yscale()) for a in hv.render(layout, backend="matplotlib").axes
    ]
    assert scales == [("symlog", "symlog"), ("linear", "log")]


def test_a_refined_result_is_told_from_its_start():
    chart = plots.responses(SYSTEM, RESULT, br.refine(SYSTEM, RESULT), inputs="1", t=[0, 1])
    label = "TB-IRKA, r = 4, N = 2, γ = 0.3"
    assert {label, f"{label}, refined"} <= {series.name for series in chart.drawing.series}


def test_the_bokeh_objects_hold_the_data_and_are_each_charts_own():
    one, other = (plots.responses(SYSTEM, inputs=u, t=[0, 1, 2]) for u in ("e^-t", "1"))
    assert isinstance(one.figure, plotting.figure)
    assert one.figure in one.layout.children
    assert not one.figure.references() & other.figure.references()
    lines = one.figure.select_one({"name": "chart.lines"}).data
    expected = br.simulate(SYSTEM, "e^-t", [0, 1, 2])[:, 0]
    np.testing.assert_array_equal(lines["ys"][lines["label"].index("Full model")], expected)
    assert one._repr_html_().startswith("<iframe srcdoc=")


@pytest.mark.filterwarnings("error::UserWarning")
def test_saved_files_have_the_title_and_the_legend(tmp_path):
    chart = plots.poles(SYSTEM, RESULT)
    for name in ("a.svg", "a.PDF", "a.png", "a.html"):
        chart.save(tmp_path / name)
    for name in ("a.svg", "a.html"):
        text = (tmp_path / name).read_text("utf-8")
        assert all(words in text for words in ("Pole migration", "Full model", "TB-IRKA, r = 4"))
        assert "r = 4, N = 2, " in text
    pdf = (tmp_path / "a.PDF").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
    with Image.open(tmp_path / "a.png") as image:
        assert image.width == 1920
        assert (np.asarray(image)[..., :3] == (0x1A, 0x85, 0xCF)).all(axis=-1).sum() > 500


@pytest.mark.parametrize(
    ("name", "message"), [("a.jpg", "saved as .svg"), ("no/a.html", "Cannot write")]
)
def test_a_bad_name_is_refused(tmp_path, name, message):
    with pytest.raises(br.InputError, match=message):
        plots.poles(SYSTEM).save(tmp_path / name)


def test_the_library_and_the_workers_load_no_plotting_library():
    code = (
        "import sys, bilinred.dashboard.workers.worker, bilinred.dashboard.views.live.tasks;"
        "print({'panel', 'bokeh', 'holoviews', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"set()"


def test_tracks_follow_each_pole_and_mirror_the_last():
    chart = plots.poles(SYSTEM, RESULT, view="tracks", mirrored=True)
    series = {one.label.rpartition(", ")[2]: one for one in chart.drawing.series}
    tracks = np.reshape(series["trails"].y, (4, -1))[:, 1:-1]
    np.testing.assert_allclose(np.sort(tracks.T), [step.poles.real for step in RESULT.history])
    np.testing.assert_allclose(series["mirrored"].y, -RESULT.history[-1].poles.real)


def test_two_runs_of_one_method_differ_in_name_and_colour():
    named = plots.errors(SYSTEM, RESULT, br.tbirka(SYSTEM, 4, 3, 0.3), gamma=0.3).drawing.named
    assert len({one.name for one in named}) == len({one.color for one in named}) == 2


def test_the_bode_plot_of_a_known_system():
    system = br.BilinearSystem([[0, 1], [-4, -0.4]], None, [0, 1], [1, 0])
    gain, phase, _ = (chart.drawing for chart in plots.bode(system))
    s = 1j * gain.series[0].x
    np.testing.assert_allclose(gain.series[0].y, abs(1 / (s**2 + 0.4 * s + 4)))
    np.testing.assert_allclose(phase.series[0].y, -np.degrees(np.angle(s**2 + 0.4 * s + 4)))
    assert gain.series[0].y.max() == pytest.approx(1 / (0.4 * np.sqrt(4 - 0.04)), rel=2e-3)
    with pytest.raises(br.InputError, match="is zero"):
        plots.bode(br.models.convection_diffusion(3), input=0)


SMALL = RESULT.reduced
MASS = np.diag([1.0, 2, 3, 4]) + 0.1
# The same model as another program might write it.
WITH_MASS = br.BilinearSystem(
    sp.csc_array(MASS @ SMALL.A), [MASS @ SMALL.N[0]], MASS @ SMALL.B, SMALL.C, MASS
)
EACH = {
    "poles": lambda *given, **more: plots.poles(SYSTEM, *given, **more),
    "errors": lambda *given, **more: plots.errors(SYSTEM, *given, gamma=0.3, **more),
    "responses": lambda *given, **more: plots.responses(
        SYSTEM, *given, inputs="1", t=[0, 1], **more
    ),
    "bode": lambda *given, **more: plots.bode(SYSTEM, *given, **more).gain,
    "hankel": lambda *given, **more: plots.hankel(SYSTEM, *given, gamma=0.3, **more),
}


@pytest.mark.parametrize("name", EACH)
def test_a_plain_system_is_drawn_as_its_reduction_is(name):
    own = br.Reduction(SMALL, "converged", "", "POD", 4, None, 1.0, 0.0)
    assert own.converged and repr(own).startswith("<Reduction by POD, r = 4")
    named = EACH[name](RESULT, WITH_MASS, own).drawing.named
    ends = {one.name: np.asarray(one.y)[-1] for one in named}
    assert ends["Model, r = 4"] == pytest.approx(ends["TB-IRKA, r = 4"], rel=1e-5, abs=1e-9)
    assert ends["POD, r = 4"] == pytest.approx(ends["TB-IRKA, r = 4"])
    assert len({one.color for one in named}) == len(named)


@pytest.mark.parametrize("name", EACH)
def test_labels_stay_text_and_apart(name, tmp_path):
    labels = ["<b>$\\oops$ {x}", "Full model", "Full model"]
    chart = EACH[name](RESULT, SMALL, SMALL, labels=labels)
    assert {labels[0], "Full model (2)", "Full model (3)"} <= {s.name for s in chart.drawing.named}
    assert "&lt;b&gt;$" in chart.layout.children[0].text
    chart.save(tmp_path / "a.svg")
    with pytest.raises(br.InputError, match="one name per result, that is 1"):
        EACH[name](RESULT, labels=labels)
    with pytest.raises(br.InputError, match="discrete with dt"):
        EACH[name](br.BilinearSystem([[0.5]], None, [1], [1], dt=0.1))


def test_a_sweep_is_drawn_as_one_curve_per_method():
    settings = [br.Setting("tbirka", r, N, 0.3) for r in (4, 2, 99) for N in (2, 3)]
    cells = br.sweep(SYSTEM, settings, br.H2Yardstick(gamma=0.3))
    drawing = plots.orders(cells).drawing
    first, second = drawing.named
    assert (first.name, second.name) == ("TB-IRKA, N = 2, γ = 0.3", "TB-IRKA, N = 3, γ = 0.3")
    assert first.x == [2, 4, 99] and first.y[1:] == [br.h2_error(SYSTEM, SMALL, gamma=0.3), np.inf]
    assert "gaps" in drawing.note
    assert [one.name for one in plots.orders(cells, labels=["a", "b"]).drawing.named] == ["a", "b"]


def test_the_hankel_values_of_a_linear_system():
    A, b = np.diag([-1.0, -3, -9]), np.ones((3, 1))
    gramian = scipy.linalg.solve_continuous_lyapunov(A, -b @ b.T)
    [dots] = plots.hankel(br.BilinearSystem(A, None, b, b.T)).drawing.series
    np.testing.assert_allclose(dots.y, np.linalg.eigvalsh(gramian)[::-1])


def test_a_chart_in_a_panel_layout_is_a_bokeh_pane():
    chart = plots.poles(SYSTEM, RESULT)
    one, other, three = pn.Column(chart, chart, plots.bode(SYSTEM, RESULT))
    assert all(isinstance(pane, pn.pane.Bokeh) for pane in (one, other, *three))
    assert not one.object.references() & other.object.references()
