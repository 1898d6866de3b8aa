"""Files with parameters, an initial state, or a second-order model."""

import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from bilinred._base.warnings import collecting
from bilinred._files.formats.variables import Budget
from bilinred._files.loading import parse_naming
from bilinred._files.meaning.formula import parse_ranges, read_formula
from tests.files.test_conventions import cell
from tests.helpers import assert_same_system, full, random_system

SYSTEM = random_system(0, n=4, m=2, p=3, mass=True)
A, B, C, E, (N1, N2) = SYSTEM.A, SYSTEM.B, SYSTEM.C, SYSTEM.E, SYSTEM.N
PARAMETRIC = {"sys": {"A": cell(N1, sp.csc_array(N2), A), "B": cell(B), "C": cell(C), "E": cell(E)}}
PARAMETRIC["sys"]["f"] = {"A": "a handle", "B": "another"}
X0 = np.array([1.0, 2, 3, 4])
M, DAMPING, K = E, N1, -A


@pytest.fixture
def load(tmp_path):
    def through_a_file(variables, naming="", **options):
        scipy.io.savemat(tmp_path / "m.mat", variables)
        with collecting() as raised:
            system = br.load(tmp_path / "m.mat", parse_naming(naming)[0], **options)
        return system, " ".join(map(str, raised))

    return through_a_file


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("A{3} - p1*A{1} - p2*A{2}", A - 2 * N1 - 5 * N2),
        ("A(p) = sys.A{3} + p1*(A{2} − A{1})/4 + A{1}*p2", A + (N2 - N1) / 2 + 5 * N1),
        ("(1 - p2)*A{3} + -(2e-1*p1 + 3)*A{1}", -4 * A - 3.4 * N1),
        ("p1*A{3} + p2*A{3}", 7 * A),
    ],
)
def test_a_formula_gives_a_parametric_system(load, formula, expected):
    model, _ = load(PARAMETRIC, formula=formula, ranges=[(1, 1e4), (0, 9)])
    assert model.ranges == ((1, 1e4), (0, 9))
    linear = model.at([2, 5])
    np.testing.assert_allclose(full(linear.A), expected, atol=1e-13)
    for found, given_matrix in ((linear.B, B), (linear.C, C), (full(linear.E), E)):
        np.testing.assert_array_equal(found, given_matrix)


@pytest.mark.parametrize("variables", [PARAMETRIC, {"A0": A, "A1": N1, "A2": N2, "B": B, "C": C}])
def test_the_form_that_the_message_shows_loads(load, variables):
    with pytest.raises(br.InputError, match="3 candidates for A") as caught:
        load(variables)
    [formula] = re.findall(r'formula="(.*?)"', str(caught.value))
    assert load(variables, formula=formula, ranges="0:1, 0:1")[0].parameters == 2
    [alone] = re.findall(r"the formula is (\S+)\.", str(caught.value))
    assert load(variables, formula=alone)[0].is_linear


@pytest.mark.parametrize(
    ("formula", "ranges", "message"),
    [
        ("A{3} + p1*A{1}", None, "one range per parameter"),
        ("A{3} + p1*A{1}", "0:1, 0:1", "one pair"),
        ("A{3} + p1*A{1}", "0:1, 3", "ranges .* are not understood"),
        ("A{3} + p2*A{1}", "0:1", "without a gap"),
        ("A{3} + p1*A{0}", "0:1", "count from 1"),
        ("A{3} + v*A{1}", "0:1", "“v” is no variable"),
        ("A{3} + p1*p1*A{1}", "0:1", "one matrix and one parameter"),
        ("A{3} + A{1}/p1", "0:1", "divide only by a number"),
        ("A{3} + p1", "0:1", "must hold a matrix"),
        ("A{3} + p1*C{1}", "0:1", "must be a square"),
        ("A{3} + 1e999*p1*A{1}", "0:1", "NaN or infinite"),
        ("A{3} p1", "0:1", "not understood"),
        ("print('x')", "0:1", "not understood"),
        ("exp(p1)*A{1}", "0:1", "not understood"),
        ("-" * 990 + "p1", "0:1", "formula"),
        (None, "0:1", "Ranges need the formula"),
    ],
)
def test_a_bad_formula_is_explained(load, formula, ranges, message):
    variables = PARAMETRIC if formula else {"A": A, "B": B, "C": C}
    with pytest.raises(br.InputError, match=message):
        load(variables, formula=formula, ranges=ranges)


@given(st.lists(st.sampled_from([*"+-*/(){}.12 ", "A", "A{1}", "p1", "p2", "1e9"]), max_size=12))
def test_any_text_is_read_or_refused(pieces):
    try:
        affine = read_formula("".join(pieces), {"A": [A, N1]}, Budget())
    except br.InputError as error:
        assert str(error).endswith(".")
    else:
        assert affine.A0.shape == A.shape


@pytest.mark.parametrize(
    "text", ["1:1e4, -1:0.5", "1..1E4; −1...0.5", "p1 = [1, 10000] p2 in (-1, .5)"]
)
def test_ranges_are_read_as_people_write_them(text):
    assert parse_ranges(text) == [(1, 1e4), (-1, 0.5)]


@pytest.mark.parametrize("name", ["x0", "X_0", "x_initial", "xe", "x_equilib"])
@pytest.mark.parametrize("inputs", [B, None])
def test_a_model_starts_at_the_files_initial_state(load, name, inputs):
    variables = {"A": A, "N": np.hstack([N1, N2]), "C": C, name: X0, "B": inputs}
    system, said = load({key: value for key, value in variables.items() if value is not None})
    assert_same_system(system, br.BilinearSystem(A, [N1, N2], inputs, C).starting_at(X0))
    assert "number 3, is to be held at 1" in said


def test_a_free_decay_has_only_the_held_input(load):
    system, said = load({"A": A, "C": C, "start": X0}, "x0=start")
    np.testing.assert_allclose(system.B.T, [A @ X0])
    np.testing.assert_allclose(system.D.T, [C @ X0])
    assert not said


def test_states_that_change_nothing_add_no_input(load):
    plain = {"A": A, "N1": N1, "B": N1 @ X0, "C": C}
    for extra, naming in (
        ({"x0": 0 * X0}, ""),
        ({"x0": 0.5}, ""),
        ({"xe": X0}, ""),
        ({"x0": X0}, "x0=none"),
    ):
        system, said = load(plain | extra, naming)
        assert (system.m, said) == (1, "")
    assert "does not fit as x0" in load(plain | {"x0": X0[:3]})[1]
    with pytest.raises(br.InputError, match="B is missing"):
        load({"A": A, "C": C, "x0": 0 * X0})


@pytest.mark.parametrize(
    ("variables", "naming", "velocity"),
    [
        ({"M": M, "D": DAMPING, "K": K, "B": B, "C": C}, "", 0),
        ({"M_301": M, "E_301": DAMPING, "K_301": sp.csc_array(K), "B_301": B, "C": C}, "", 0),
        ({"s": {"M": M, "C": DAMPING, "K": K, "F": B, "Cp": C, "Cv": 2 * C, "D": 0}}, "", 2),
        ({"M": M, "C": DAMPING, "K": K, "b": B, "c": C}, "", 0),
        ({"M": M, "D": N2, "E": DAMPING, "K": K, "B": B, "C": C}, "damping=E D=none", 0),
        ({"m1": M, "G": DAMPING, "S": K, "B": B, "C": C}, "M=m1 K=S damping=G", 0),
    ],
)
def test_a_second_order_model_keeps_its_transfer_function(load, variables, naming, velocity):
    (system, said), s = load(variables, naming), 0.3 + 2j
    expected = (1 + velocity * s) * C @ np.linalg.solve(s**2 * M + s * DAMPING + K, B)
    np.testing.assert_allclose(br.transfer_function(system, [s]), expected)
    assert system.n == 8
    assert ("first-order form" in said) == ("M=" not in naming)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"M": np.diag([1, 1, 1, 0])}, "mass matrix M is singular"),
        ({"E": N2}, "Which matrix is the damping.*damping=D or damping=E"),
        ({"D": 0, "G": N2}, "Which matrix is the damping.*damping=G or damping=none"),
        ({"D": 0, "C": N2}, "Which matrix is the damping.*damping=C"),
        ({"K": K[:3, :3]}, "K must be 4×4"),
    ],
)
def test_an_unclear_second_order_model_is_asked_about(load, change, message):
    with pytest.raises(br.InputError, match=message):
        load({"M": M, "D": DAMPING, "K": K, "B": B, "C": C} | change)


def test_missing_damping_is_said(load):
    assert "no damping" in load({"M": M, "K": K, "B": B, "C": C})[1]


def test_constants_m_and_k_do_not_hide_a_first_order_model(load):
    system, _ = load({"A": -2, "B": 1, "C": 1, "m": 3, "k": 4})
    assert system.A.tolist() == [[-2]]
