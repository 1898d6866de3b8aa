"""The Explorer with no browser attached."""

import io
import json

import control
import numpy as np
import panel as pn
import pytest

import bilinred as br
from bilinred import plots
from bilinred.dashboard import Explorer, build
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.takeaways.texts import plotted_csv, python_script
from bilinred.dashboard.workers.requests import RequestReader, RequestWriter
from tests.helpers import random_system

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
SYSTEM = random_system(3, n=12, m=2, p=2, mass=True)
SMALL = br.project(SYSTEM, br.tbirka(SYSTEM, 3, 2).V)


def assert_same_result(found, expected):
    assert (found.method, found.order, found.terms) == (
        expected.method,
        expected.order,
        expected.terms,
    )
    assert found.gamma == expected.gamma and found.status == expected.status
    points = [[0.5j, 2], [1j, 3]]
    np.testing.assert_allclose(
        *(br.transfer_function(one.reduced, points) for one in (found, expected)), rtol=1e-6
    )


def settled(explorer):
    session = explorer._session
    assert session.wait(lambda: session.is_settled, 120)
    return session


def test_the_result_is_the_librarys_and_never_that_of_earlier_settings(tmp_path):
    explorer, seen = Explorer(SYSTEM, order=4, terms=2, gamma=0.5), []
    explorer.param.watch(
        lambda *_: seen.append((explorer.order, explorer.result)), ["order", "result"]
    )
    first = explorer.wait()
    assert_same_result(first, br.tbirka(SYSTEM, 4, 2, 0.5))
    np.testing.assert_allclose(first.W.T @ SYSTEM.A @ first.V, first.reduced.A, atol=1e-9)
    br.save(first, tmp_path / "small.npz", bases=True)
    plots.poles(SYSTEM, first)

    explorer.param.update(inputs="sin(t)", view="bode")
    assert explorer.result is first and explorer.inputs == ["sin(t)"] * 2
    for order in (5, 6, 3):
        explorer.order = order
        assert explorer.result is None
    assert_same_result(explorer.wait(), br.tbirka(SYSTEM, 3, 2, 0.5))
    explorer.param.update(method="balanced", view="map")
    assert_same_result(explorer.wait(), br.balanced_truncation(SYSTEM, 3, None, 0.5))
    assert all(result is None or result.order == order for order, result in seen)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("order", 13),
        ("order", 2.5),
        ("terms", 0),
        ("gamma", 0),
        ("gamma", np.nan),
        ("method", "dmd"),
        ("shift", -1),
        ("ranges", [(1, 0)]),
        ("horizon", 0),
        ("view", "parameters"),
        ("inputs", ["sin(2t", "1"]),
        ("inputs", ["1"]),
        ("inputs", ["1/t", "1"]),
        ("inputs", [np.sin, np.cos]),
    ],
    ids=str,
)
def test_a_bad_value_raises_and_changes_nothing(name, value):
    explorer = Explorer(SYSTEM, order=4)
    result, before, choices = explorer.wait(), getattr(explorer, name), explorer._session.choices
    with pytest.raises(ValueError):
        setattr(explorer, name, value)
    assert getattr(explorer, name) == before and explorer.result is result
    assert explorer._session.choices is choices
    for make in (Explorer, build):
        with pytest.raises(ValueError):
            make(SYSTEM, **{name: value})


def test_what_is_no_parameter_is_refused():
    with pytest.raises(TypeError, match="Constant"):
        Explorer("heat").result = SMALL
    for make in (Explorer, build):
        with pytest.raises(TypeError, match="oder"):
            make(oder=3)
        with pytest.raises(br.InputError, match=r"bilinred\.load"):
            make("model.mat")
        with pytest.raises(br.InputError, match="not ndarray"):
            make(np.eye(2))


def test_widgets_and_the_page_drive_each_other():
    terms = pn.widgets.IntSlider(start=1, end=5, value=3)
    explorer, other = Explorer("burgers", terms=terms), Explorer("burgers")
    order = pn.widgets.IntSlider.from_param(explorer.param.order)
    gamma = pn.widgets.FloatSlider.from_param(explorer.param.gamma)
    assert (order.start, order.value, order.end) == (1, 9, 30) and gamma.end < 2
    order.value, terms.value = 4, 2
    session = explorer._session
    assert (session.choices.order, session.choices.terms, other.order) == (4, 2, 9)
    session.change({"order": 40, "terms": 6, "u1": "step(t)"})
    assert session.wait(lambda: explorer.order == 40, 60)
    assert (order.value, explorer.terms, explorer.inputs) == (40, 6, ["step(t)"])
    terms.value = 1
    assert session.choices.terms == 1
    session.change({"model": "matrices"})
    assert (order.value, explorer.param.order.bounds) == (2, (1, 3))
    session.change({"model": "convection_diffusion", "view": "parameters"})
    assert (explorer.view, len(explorer.inputs)) == ("parameters", 3)
    session.stop()


LINEAR = br.BilinearSystem(SYSTEM.A, None, SYSTEM.B, SYSTEM.C, SYSTEM.E)
DISCRETE = br.BilinearSystem(
    np.diag([0.9, 0.5, -0.3]), [np.eye(3) / 9], [1, 1, 1], [1, 2, 3], dt=0.1
)
TANK = br.carleman("x' = 1 - x^2 + u; y = x; about x = 1", 4)
KINDS = {
    "pymor": (br.to_pymor(SYSTEM), SYSTEM, 2),
    "control": (br.to_control(LINEAR), br.from_control(br.to_control(LINEAR)), 2),
    "transfer function": (tf := control.tf([1, 3], [1, 4, 6, 2]), br.from_control(tf), 1),
    "discrete": (DISCRETE, DISCRETE, 1),
    "started": (SYSTEM.starting_at(np.ones(12)), SYSTEM.starting_at(np.ones(12)), 2),
    "equation": (TANK, TANK, 1),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_opens_and_its_script_prints_its_numbers(kind, capsys):
    given, system, inputs = KINDS[kind]
    explorer = Explorer(given, order=2)
    assert_same_result(explorer.wait(), br.tbirka(system, 2, explorer.terms, explorer.gamma))
    session = settled(explorer)
    assert len(explorer.inputs) == inputs and not any(job.error for job in session.jobs)
    assert ("nonlinear equation" in session.picture.status) == (kind == "equation")
    exec(python_script(session.shown, session.picture), {"system": given, "full": given})
    [shown] = session.picture.drawings["errors"].named
    printed = capsys.readouterr().out.split("H2 error ")[1].split()[0]
    assert float(printed) == pytest.approx(shown.number, rel=1e-2)


def test_with_ranges_the_result_takes_the_parameters_themselves():
    A = random_system(1, n=8).A
    full = br.ParametricSystem(A, [-np.eye(8)], np.ones(8), np.arange(8), ranges=[(10, 50)])
    other = br.project(full.bilinear, np.eye(8))
    explorer = Explorer(full, order=6, compare={"Exact": other})
    small = br.ParametricSystem.from_bilinear(explorer.wait().reduced, 1)
    assert br.h2_error(full.at([40]), small.at([40])) < 1e-3 and len(explorer.inputs) == 1
    session = settled(explorer)
    assert session.picture.drawings["response"].named[-1].number < 1e-5
    exec(python_script(session.shown, session.picture), {"full": full, "compare": {"Exact": other}})


def test_a_model_that_cannot_be_reduced_says_why():
    explorer = Explorer(br.BilinearSystem(np.diag([1.0, -1]), None, [1, 1], [1, 1]))
    with pytest.raises(br.BilinredError, match="pole at 1"):
        explorer.wait()
    with pytest.raises(TimeoutError):
        Explorer(SYSTEM, order=7).wait(0)


def test_given_models_are_pinned_runs_with_their_own_errors():
    label = "=POD <b>$x$"
    compare = {label: SMALL, "TB-IRKA": br.to_pymor(SMALL.reduced)}
    explorer = Explorer(SYSTEM, order=4, gamma=0.5, compare=compare)
    session = settled(explorer)
    errors = {one.name: one.number for one in session.picture.drawings["errors"].named}
    expected = br.h2_error(SYSTEM, SMALL.reduced, gamma=0.5)
    assert [errors[label], errors["TB-IRKA (2)"]] == pytest.approx([expected] * 2)
    assert explorer.wait().order == 4 and "<b>$" not in json.loads(session.component.toolbar)
    assert f",'{label}," in plotted_csv(session.picture).decode()
    for view in ("bode", "live"):
        explorer.view = view
        picture = settled(explorer).picture
        assert label in {one.name for one in [*picture.drawings.values()][-1].named}
        exec(python_script(session.shown, picture), {"system": SYSTEM, "compare": compare})


@pytest.mark.parametrize(
    ("compare", "message"),
    [
        ({"POD": SYSTEM.channel()}, "“POD” has 1 inputs and 1 outputs, but the system has 2 and 2"),
        ({"POD": br.BilinearSystem([[0.5]], None, [[1, 1]], [[1], [1]], dt=1)}, "discrete"),
        ({"POD": "small.mat"}, "not str"),
        ([SMALL], "must be a dict"),
        (dict.fromkeys("abcdefg", SMALL), "At most 6"),
    ],
)
def test_a_given_model_that_does_not_fit_is_refused(compare, message):
    with pytest.raises(br.InputError, match=message):
        Explorer(SYSTEM, compare=compare)


def test_a_model_goes_to_a_worker_once_while_that_holds_it():
    models = [Model.of(br.models.heat(grid=10 + k)) for k in range(6)]
    sent, held, sizes = {}, {}, []
    for k in (0, 0, 1, 0, 2, 3, 4, 5, 0, 5):
        RequestWriter(pipe := io.BytesIO(), sent).dump((7, print, (models[k], models[k])))
        sizes.append(pipe.tell() > 1000)
        pipe.seek(0)
        _, _, (model, _) = RequestReader(pipe, held).load()
        assert model == models[k] and Model.of(model.build()) == model
    assert sizes == [True, False, True, False, True, True, True, True, True, False]
