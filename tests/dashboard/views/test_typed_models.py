"""Equations and matrices typed into the page."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bilinred as br
from bilinred.dashboard.state.address import read_address, write_address
from bilinred.dashboard.state.choices import changed, opening
from bilinred.dashboard.state.matrices import read_matrices
from bilinred.dashboard.state.typed import EXAMPLES
from bilinred.dashboard.state.uploads import read_upload
from bilinred.dashboard.takeaways.offers import statement
from bilinred.dashboard.takeaways.texts import python_script
from tests.dashboard.views.direct import picture_of, view
from tests.helpers import assert_same_system

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
TEXTS = [(model, text) for model, examples in EXAMPLES.items() for text in examples.values()]
TANK = 'h\' = 2 - sqrt(h) + u  # """ <b>\ny = h'


def typed(text, model="equation", **more):
    choices, problems = changed(opening(), {"text": text, "model": model, **more})
    assert not problems
    return choices


@pytest.mark.parametrize(("model", "text"), [*TEXTS, ("equation", TANK)])
def test_a_text_opens_solved_and_comes_back_from_its_address_and_its_script(model, text, capsys):
    choices = typed(text, model)
    again, picture = view(write_address(choices))
    assert again == choices and not picture.warning
    assert ("off the nonlinear equation" in picture.status) == (model == "equation")
    assert picture.status.startswith(f"{choices.handle.build().n} → {choices.order} state")
    names = {}
    exec(python_script(choices, picture), names)
    assert_same_system(names["system"], choices.handle.build())
    assert "Output errors" in capsys.readouterr().out
    assert statement(choices, None, picture).startswith(choices.entry.label)


@pytest.mark.parametrize("name", ["field", "bode", "volterra", "interpolation", "optimality"])
def test_the_views_take_an_equation_whose_output_is_not_zero_at_rest(name):
    picture, errors = picture_of(typed(TANK, view=name))
    assert picture.drawings and not errors


def test_both_errors_are_those_of_the_library():
    picture = view("model=equation&u1=0.4 sin(t)&horizon=10")[1]
    system, t = br.carleman(EXAMPLES["equation"]["Pendulum"], 3), np.linspace(0, 10, 401)
    exact = br.nonlinear_response(system, "0.4 sin(t)", t)
    assert f"which is {100 * 2.396e-3 / abs(exact).max():.2f}% off the nonlinear" in picture.status


def test_equations_with_one_carleman_form_keep_their_own_responses():
    texts = "y' = -y + u", "y' = -y - y^3 + u"
    for scenes in (
        [typed(text, degree=2, u1="1") for text in texts],
        [read_address("", read_upload((("e.txt", text.encode()),), ""))[0] for text in texts],
    ):
        linear, cubic = (picture_of(choices)[0].status for choices in scenes)
        assert "which is < 0.001%" in linear and "which is < 0.001%" not in cubic


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y' = -y + sinn(y) + u", "▸sinn"),
        ("y' = y + u", "unstable"),
        ("y' = -y + y u", "nothing responds"),
        ("y = x0;" + ";".join(f"x{k}' = -x{k} + u" for k in range(31)), "30 states"),
        (" " * 4001, "4,000 characters"),
        (["y' = -y + u"], "4,000 characters"),
    ],
)
def test_a_bad_text_leaves_the_last_good_choices_and_says_so(text, message):
    before = typed(TANK, degree=2)
    after, [problem] = changed(before, {"text": text})
    assert after == before
    assert message in problem and "last text that worked" in problem


def test_an_uploaded_equation_takes_a_degree_that_its_script_repeats(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tank.txt").write_text(TANK)
    choices, picture = view("", read_upload((("tank.txt", TANK.encode()),), "degree = 4"))
    assert (choices.handle.n, choices.inputs[-1]) == (4, "1")
    exec(python_script(choices, picture), names := {})
    assert_same_system(names["system"], choices.handle.build())


def test_settings_follow_the_text_unless_the_visitor_chose_them():
    slow = "y' = -0.01 y - 0.01 y^2 + 0.01 u"
    followed = changed(typed(TANK), {"text": slow})[0]
    assert followed == typed(slow) and followed.horizon == 400
    kept = changed(typed("y' = -y + y^2 + u", u1="0.1", horizon=7, degree=8), {"text": slow})[0]
    assert (kept.inputs, kept.horizon, kept.handle.n) == (("0.1",), 7, 8)
    many = "y = x0;" + ";".join(f"x{k}' = -x{k} + u1 + u2" for k in range(30))
    grown = changed(kept, {"text": many})[0]
    assert (len(grown.inputs), grown.handle.n) == (2, 5455)


def test_the_degree_of_a_built_in_model_is_limited_by_its_size():
    choices, picture = view("model=burgers&degree=4&nodes=4&order=6&view=field")
    assert choices.handle.n == choices.handle.build().n == 69
    assert "nonlinear" in picture.status
    exec(python_script(choices, picture), names := {})
    assert names["x"].shape[1] == 4
    for start, change in ((opening(), {"degree": 4}), (choices, {"nodes": 30})):
        after, [problem] = changed(start, change)
        assert after == start and "46,375 states" in problem


@pytest.mark.parametrize(
    "text",
    [
        "A = [-1 0.5; 0 -2]; N = [0 1; 1 0]; B = [1; 0]; C = [1 -1];",
        "A=[-1, 1/2\n 0, 1 - 3] % a comment\nN1 = [0 1; ...\n 1 0], B = [1 0]', C = [1, −1], D = 0",
        "import numpy as np\nA = np.array([[-1., .5],\n [0, -2]], dtype=float)"
        "\nN = [np.array([[0, 1], [1, 0]])]"
        "\nB = np.array([[1, 0]]).T\nC = [1,\n -1]",
        "A = [[-1.   0.5]\n [ 0.  -2. ]]\nN = {[0 1; 1 0]}\nb = [1 0]\nc = [1; -1]",
        ">> A =\n\n  -1.0000   0.5000\n  0  -2\n\nN =\n 0 1\n 1 0\nB =\n 1\n 0\nC =\n 1 -1\n",
        "A = -0.5*[2 -1; 0 sqrt(16)]; N = [[0 1]; [1 0]]; B = eye(2, 1); C = [1e0 -1E+0]",
    ],
)
def test_spellings_of_matrices(text):
    expected = br.BilinearSystem([[-1, 0.5], [0, -2]], [[[0, 1], [1, 0]]], [1, 0], [1, -1])
    assert_same_system(read_matrices(text), expected)


def test_numpy_s_ones_is_a_vector_and_matlab_s_a_square():
    text = "A = -np.eye(2); N = [-np.eye(2)]; B = np.ones(2); C = [1 -np.pi]"
    expected = br.BilinearSystem(-np.eye(2), [-np.eye(2)], np.ones(2), [1, -np.pi])
    assert_same_system(read_matrices(text), expected)
    assert read_matrices("A = -eye(2); B = ones(2); C = np.ones((1, 2))").B.shape == (2, 2)


def test_a_lifted_upload_keeps_its_file_s_name():
    upload = read_upload((("Bilinear.txt", b"y' = -y + y^2 + u"),), "degree=3")
    assert upload.entry.about.startswith("Bilinear.txt: 1 input, 1 output. Of degree 3;")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A = [-1 0; 0]; B = 1; C = 1", "A has rows of different lengths"),
        ("A = -1\nB = [x]\nC = 1", "B has “x”.*line 2"),
        ("A = -1; B = t; C = 1", "not a real number"),
        ("A = -1; B = 1", "C is missing"),
        ("A = -1; B = 1; C = 1; Q = 2", "The names are.*▸Q"),
        ("A = [-1; B = 1; C = 1", "A is not understood"),
        ("A = -eye(2); B = [1 2 3]; C = [1 1]", "B must have shape"),
        ("A = -1; N2 = 1; B = 1; C = 1", "N1, N2"),
        ("A = -eye(99); B = 1; C = 1", "30 rows"),
        ("A = __import__('os'); B = 1; C = 1", "not a real number"),
        ("A = 1; B = 1; C = 1", "not stable"),
        ("[1 2]", "Begin with a name"),
    ],
)
def test_mistakes_in_matrices_are_named(text, message):
    [problem] = changed(opening("matrices"), {"text": text})[1]
    assert re.search(message, problem)


PIECES = [
    *"[]{}();,' \n-1",
    "eye(2)",
    "diag(",
    "array(",
    "[1 2]",
    "[[1]]",
    "ones(0)",
    "1e308*",
    "N =",
]


@settings(max_examples=300, deadline=None)
@given(st.sampled_from("ANBCED"), st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_any_matrix_is_read_or_refused(name, body):
    text = "\n".join(
        f"{k} = {v}" for k, v in ({"A": "-1", "B": "1", "C": "1"} | {name: body}).items()
    )
    choices, problems = changed(opening("matrices"), {"text": text})
    assert problems or choices.text == text
