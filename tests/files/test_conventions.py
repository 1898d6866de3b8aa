"""The ways in which the field stores a system's matrices."""

from contextlib import nullcontext

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import bilinred as br
from bilinred._files.loading import parse_naming
from tests.helpers import assert_same_system, random_system

SYSTEM = random_system(0, n=4, m=2, p=3)
A, B, C, (N1, N2) = SYSTEM.A, SYSTEM.B, SYSTEM.C, SYSTEM.N
PLAIN = {"A": A, "B": B, "C": C}


def cell(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


@pytest.fixture
def load(tmp_path):
    def through_a_file(variables, naming=""):
        scipy.io.savemat(tmp_path / "m.mat", variables)
        names, axis = parse_naming(naming)
        return br.load(tmp_path / "m.mat", names, input_axis=axis)

    return through_a_file


@pytest.mark.parametrize(
    "variables",
    [
        PLAIN | {"N1": N1, "N2": N2},
        PLAIN | {"n_1": N1, "N_2": sp.csc_array(N2), "n": 4, "n3": 7, "notes": "text", "S": A},
        PLAIN | {"N0": N1, "N1": N2, "E": [], "D": 0},
        PLAIN | {"N": cell(N1, sp.csc_array(N2)), "E": 0, "D": []},
        PLAIN | {"N": np.hstack([N1, N2]), "a": 3.5, "c": 2.0},
        PLAIN | {"N": np.dstack([N1, N2])},
        PLAIN | {"N": np.array([N1, N2])},
        {
            "eqn": {"A_": A, "N_": sp.csc_array(np.hstack([N1, N2])), "B": B, "C": C, "haveE": 0},
            "opts": {"a": 1},
        },
        {"a": A, "N": cell(N1, N2), "b": cell(*B.T), "c": cell(*C[:, None])},
    ],
)
def test_every_convention_gives_the_same_system(load, variables):
    assert_same_system(load(variables), SYSTEM)


def test_vectors_integers_logicals_and_zero_couplings(load):
    system = load(
        {
            "A": -np.eye(3, dtype="i1"),
            "B": np.array([[True, False, True]]),
            "C": np.array([[200], [1], [0]], "u1"),
        }
    )
    assert system.is_linear
    assert (-system.C).tolist() == [[-200, -1, 0]]
    assert system.B.tolist() == [[1], [0], [1]]
    for zero in ([], 0):
        assert_same_system(
            load(PLAIN | {"N": cell(N1, np.array(zero))}), br.BilinearSystem(A, [N1, 0 * A], B, C)
        )


def test_ten_or_more_couplings_are_ordered_by_number(load):
    system = load(
        {"A": A, "B": np.ones((4, 11)), "C": C} | {f"N{k}": k * np.eye(4) for k in range(1, 12)}
    )
    assert [N[0, 0] for N in system.N] == list(range(1, 12))


CUBE = np.random.default_rng(0).standard_normal((4, 4, 4))


@pytest.mark.parametrize(
    ("variables", "message", "naming", "couplings"),
    [
        (PLAIN | {"B": A, "N": CUBE}, "4×4×4 cube", "axis=0", CUBE),
        (PLAIN | {"B": A, "N": CUBE}, "input axis", "axis=2", np.moveaxis(CUBE, 2, 0)),
        (PLAIN | {"N": N1}, r"fewer N_k \(1\) than inputs \(2\)", "N=none,N", [0 * A, N1]),
        (PLAIN | {"N2": N2}, "fewer N_k", "N = 0, N2", [0 * A, N2]),
        (PLAIN | {"N": cell(N2, N1), "N1": N1, "N2": N2}, "N or N1, N2", "N=N1,N2", [N1, N2]),
        ({"one": PLAIN, "two": PLAIN | {"N": cell(N1, N2)}}, "one.A or two.A", "A=two.A", [N1, N2]),
        (PLAIN | {"a": 2 * A, "N": cell(N1, N2)}, "A or a", "A=A", [N1, N2]),
    ],
)
def test_an_ambiguity_is_named_and_can_be_settled(load, variables, message, naming, couplings):
    with pytest.raises(br.InputError, match=f"(?=.*ambiguous).*{message}"):
        load(variables)
    np.testing.assert_array_equal(load(variables, naming).N, couplings)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"A": A, "B": B}, "C is missing"),
        (PLAIN | {"B": B[:3]}, "B must have 4 rows"),
        (PLAIN | {"N": np.eye(3)}, "N must hold 2 matrices"),
        (PLAIN | {"N": cell(N1, N2, N1)}, "one matrix per column"),
        (PLAIN | {"D": np.ones((2, 2))}, "D must be 3×2"),
        (PLAIN | {"A": A * np.nan}, "A has NaN"),
        (PLAIN | {"E": np.zeros((4, 4))}, "E is singular"),
        (PLAIN | {"A": "text"}, "A must be a matrix"),
        ({"M": A, "D": A, "K": A, "B": B}, "second-order model's matrix C is missing"),
    ],
)
def test_refusals_give_the_cause_and_the_variables(load, variables, message):
    with pytest.raises(br.InputError, match=rf"{message}.*Variables found: .*B \("):
        load(variables)


def test_a_possible_mass_matrix_is_not_ignored_silently(load):
    with pytest.warns(br.BilinredWarning, match="M is not used"):
        assert load(PLAIN | {"M": 2 * np.eye(4)}).E is None
    assert load(PLAIN | {"M": 2 * np.eye(4)}, "E=M").E[0, 0] == 2


def test_an_unstable_model_loads_and_reducing_it_names_the_pole(load):
    system = load(PLAIN | {"A": np.diag([-1, 0.25, -2, -3])})
    with pytest.raises(br.UnstableError, match=r"pole at 0\.25"):
        br.birka(system, 2)


@pytest.mark.parametrize("name", ["Ts", "dt", "TS", "sampling_time"])
@pytest.mark.parametrize("step", [0.1, -1, True])
def test_a_sample_time_is_used_unless_overruled(load, name, step):
    for variables in (PLAIN | {name: step}, {"sys": PLAIN | {name: step}}):
        with pytest.warns(br.BilinredWarning, match="Ts=none") if name == "dt" else nullcontext():
            assert load(variables).dt == abs(step)
        assert load(variables, "Ts=none").dt is load(variables, f"{name}=none").dt is None


@pytest.mark.filterwarnings("error")
def test_what_is_no_sample_time_of_the_model(load):
    assert load(PLAIN | {"Ts": 0, "dt": [], "ts": np.arange(5)}).n == 4
    with pytest.warns(br.BilinredWarning, match=r"options\.dt.*Ts=options\.dt"):
        assert load(PLAIN | {"options": {"dt": 0.1}}).dt is None
    with pytest.warns(br.BilinredWarning, match="looks discrete.*loaded as continuous"):
        load({"sys": PLAIN, "dt": 0.1})


def test_a_sample_time_is_declared_by_its_value_or_its_variable(load):
    assert load(PLAIN | {"h": 0.1}, "Ts=h").dt == load(PLAIN | {"Ts": 2}, "Ts=1e-1").dt == 0.1
    for naming, message in (
        ("Ts=k", "no variable 'k'"),
        ("Ts=-2", "above zero"),
        ("Ts=A", "above"),
    ):
        with pytest.raises(br.InputError, match=message):
            load(PLAIN, naming)
    with pytest.raises(br.InputError, match="Ts is ambiguous"):
        load(PLAIN | {"Ts": 0.1, "sample_time": 0.2})


@pytest.mark.parametrize(
    "unrelated",
    [{"N": 100}, {"E": 2.1e11}, {"D": 0.3}, {"d": 2}, {"N1": 20}, {"e": np.ones(4)}, {"e": "x"}],
    ids=str,
)
def test_a_variable_that_cannot_be_the_matrix_is_left_out_with_a_warning(load, unrelated):
    [name] = unrelated
    with pytest.warns(br.BilinredWarning, match=rf"{name} \(.*not used.* {name[0].upper()}=none"):
        assert_same_system(load(PLAIN | unrelated), br.BilinearSystem(A, None, B, C))


@pytest.mark.filterwarnings("error")
def test_variables_named_like_matrices_that_are_there_are_passed_over(load):
    constants = {"N": 100, "n": 4, "E": 1, "d": 0, "constants": {"a": 1, "b": 2, "c": 3}}
    assert_same_system(load(PLAIN | {"N1": N1, "N2": N2} | constants), SYSTEM)


def test_a_matrix_of_the_wrong_size_is_refused_with_a_way_out(load):
    with pytest.raises(br.InputError, match=r"E must be 4×4.*E=none"):
        load(PLAIN | {"E": np.eye(3)})
    assert load(PLAIN | {"E": np.eye(3)}, "E=none").E is None


def test_a_small_d_among_capitals_is_announced(load):
    with pytest.warns(br.BilinredWarning, match="d is used as D.*D=none"):
        assert load({"A": A, "B": B[:, 0], "C": C[0], "d": 0.5}).D == 0.5
