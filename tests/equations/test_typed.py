import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import bilinred as br
from bilinred._base.warnings import collecting
from tests.helpers import assert_same_system

T = np.linspace(0, 10, 1001)
PENDULUM = "theta'' = -sin(theta) - 0.5 theta' + u; y = theta"
TOY = "x1' = -x1 + 20 x1 x3 + u; x2' = -2 x2 + 20 x2 x3 + u; x3' = -5 x3 + u; y = x1 + x2 + x3"
RICH = """
a' = -a + tanh(b) + a b + exp(b) u1 - u2
b' = -2b + log(1 + a)^2 + a/(2 + b) + cos(a) u2 + b u1
y1 = sqrt(1 + a) - 1 + 3 u2
y2 = a b + b
"""


def gap(system, inputs, t=T):
    return abs(br.simulate(system, inputs, t) - br.nonlinear_response(system, inputs, t)).max()


def noted(text, *arguments, **options):
    with collecting() as notes:
        return br.carleman(text, *arguments, **options), " ".join(map(str, notes))


@pytest.mark.parametrize(
    ("text", "u", "errors"),
    [
        (TOY, "0.2 sin(t)", [0.159, 0.02185, 1.514e-3, 7.10e-5]),
        (PENDULUM, "0.4 sin(t)", [0.0467, 0.0467, 2.396e-3, 2.434e-3]),
    ],
)
def test_reference_errors(text, u, errors):
    found = [gap(br.carleman(text, degree), u) for degree in (1, 2, 3, 4)]
    assert found == pytest.approx(errors, rel=4e-3)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_the_error_has_the_order_of_the_degree_plus_one(degree):
    system = br.carleman(RICH, degree)
    assert (system.n, system.m, system.p) == (math.comb(2 + degree, 2) - 1, 2, 2)
    large, small = (gap(system, [f"{a} sin(t)", f"{a} e^-t"], T[:401]) for a in (0.08, 0.04))
    assert math.log2(large / small) == pytest.approx(degree + 1, abs=0.25)


def test_the_equation_is_solved_as_scipy_solves_it():
    def slope(t, x):
        (a, b), u1, u2 = x, 0.3 * np.sin(t), np.exp(-t)
        return [
            -a + np.tanh(b) + a * b + np.exp(b) * u1 - u2,
            -2 * b + np.log(1 + a) ** 2 + a / (2 + b) + np.cos(a) * u2 + b * u1,
        ]

    a, b = solve_ivp(slope, (0, 10), [0, 0], t_eval=T, rtol=1e-11, atol=1e-12).y
    system = pickle.loads(pickle.dumps(br.carleman(RICH)))
    y = br.nonlinear_response(system, ["0.3 sin(t)", "e^-t"], T)
    np.testing.assert_allclose(y.T, [np.sqrt(1 + a) - 1 + 3 * np.exp(-T), a * b + b], atol=1e-7)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        *((f"{name}(0.4 + x)", lambda z, name=name: getattr(np, name)(0.4 + z))
          for name in "exp sin cos tan sinh cosh tanh log sqrt arctan".split()),  # noqa: SIM905
        ("(2 - x)^-1.5 + (x - 1)^3", lambda z: (2 - z) ** -1.5 + (z - 1) ** 3),
        ("2^x + (1 + x)^x", lambda z: 2**z + (1 + z) ** z),
        ("e^-2x sin(x^2)/(3 + x)", lambda z: np.exp(-2 * z) * np.sin(z**2) / (3 + z)),
        ("abs(x - 1) + max(x^2, -1) + min(x, 2) sign(x - 3) + (x < 1)", lambda z: 2 - 2 * z + z**2),
    ],
)  # fmt: skip
def test_taylor_coefficients_are_those_of_cauchy_s_integral(text, function):
    system, _ = noted(f"x' = -x + u; y = {text}", 6)
    circle = 0.2 * np.exp(2j * np.pi * np.arange(64) / 64)
    expected = np.fft.fft(function(circle)).real[:7] / 64 / 0.2 ** np.arange(7)
    np.testing.assert_allclose(system.C[0], expected[1:], rtol=1e-8, atol=1e-10)
    assert system.D.sum() == pytest.approx(expected[0], abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "θ″ = −sin(θ) − θ′/2 + u\r\ny = θ\r\n",
        "x1' = x2; x2' = -sin(x1) - .5x2 + u1; y1 = x1;",
        "ẋ1 = x2, ẋ2 = u - sin(x1) - x2/2, y = x1",
        "θ\u0308 + θ\u0307/2 + sin(θ) = u; y = θ",
        "dx/dt = v, dv/dt = -np.sin(x) - 5E-1*v + u, y = x",
        "d²x/dt² = u - sin(x) - 0.5 dx/dt; y = x",
        "d^2x/dt^2 + 1/2 dx/dt + sin(x) = u; y = x",
        "y''(t) + 0.5y'(t) + sin(y(t)) = u(t)",
        "m x'' + c x' + m sin(x) = 2u  # Newton; as usual\nm = 2, c = m/2 % kg\ny = x",
        "0 - (x'' + x'/2)/3 = (sin(x) - u)/3; y = x",
        "T' = t; t' = -sin(t + T - t) - 0 sin(t) - et + u; e = 0.5; y = T",
        "x₁' = x₂; x₂' = force; force = u - kx₂ - sin(x₁); k = 0.5; y = x₁",
        "x'' = sin(pi + x) - 0.5 x' + u + 0.1 + 0.2 - 0.3; y = x",
    ],
)
def test_spellings(text):
    system, notes = noted(text, 3)
    assert not notes
    expected = br.carleman(PENDULUM, 3)
    for name in "ABC":
        assert abs(getattr(system, name) - getattr(expected, name)).max() < 1e-14
    assert gap(system, "0.4 sin(t)") == pytest.approx(2.396e-3, rel=1e-3)


def test_an_equilibrium_is_found_and_the_outputs_keep_their_level():
    system, notes = noted("x' = 4 - x^2 + u; y = 3x", 4)
    assert "about the equilibrium x = 2," in notes and "y = 6" in notes
    exact = solve_ivp(lambda t, x: 4 - x**2 + np.sin(t), (0, 10), [2], t_eval=T, rtol=1e-10).y.T * 3
    np.testing.assert_allclose(br.nonlinear_response(system, "sin(t)", T), exact, atol=1e-5)
    reduced = br.tbirka(system, 3, 2).reduced
    for model in (system, reduced):
        for inputs in ("sin(t)", ["sin(t)", 1]):
            np.testing.assert_allclose(br.simulate(model, inputs, T), exact, atol=5e-3)
    np.testing.assert_array_equal(br.nonlinear_response(system, "0", [0, 1]), [[6], [6]])


@pytest.mark.parametrize(
    ("text", "about", "point"),
    [
        ("x' = x - x^3 + u; y = x", {"x": -0.8}, "x = -1,"),
        ("x' = x - x^3 + u; y = x; about x = -1", [1.2], "x = 1,"),
        ("x'' = x - x^3 - x' + u; y = x; k = 2; about x = -k/2, x' = 0", None, "x = -1,"),
        ("h' = 2 - sqrt(h) + u; y = h", None, "h = 4,"),
        ("x' = -log(x/300) + u; v' = x/3 - v; y = v", None, "x = 300, v = 100,"),
        ("x' = 1e-12 - x + u; y = x", None, "x = 1e-12,"),
    ],
)
def test_equilibria(text, about, point):
    assert point in noted(text, about=about)[1]


def test_the_advice_for_an_unstable_equilibrium_works():
    text = "x' = x(2 - x - y) + u; y' = y(x - 1)"
    with pytest.raises(br.UnstableError, match=r"at zero is unstable.*pole at 2") as caught:
        br.carleman(text)
    advice = str(caught.value).split("“")[1].split("”")[0]
    assert "x = 1, y = 1" in noted(f"{text}; {advice}")[1]
    with pytest.raises(br.UnstableError, match="“about zero = 1”"):
        br.carleman("zero' = zero - zero^3 + u; y = zero")
    with pytest.raises(br.UnstableError, match=r"not asymptotically stable.*0 ± 1i. Add damping"):
        br.carleman("y'' = -y + u")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = -k x + u; y = x", "“k” is not known.*position 7: x' = -▸k x"),
        ("y = x\nx' = -x + sinn(x) + u", "functions are exp.*line 2, at position 11"),
        ("m = 1; x' = -mu x + u; y = x", "“mu” is not known"),
        ("x' = -x + u", "output is missing.*y = x"),
        ("x' = -x; y = x", "no input"),
        ("y = u", "no differential equation"),
        ("", "no differential equation"),
        ("y' = -y + u²", "affinely.*▸u²"),
        ("y' = -y + sin(u)", "affinely.*▸sin"),
        ("y' = -y + u1 y u2", "affinely.*▸u2"),
        ("y' = -y/(1 + u)", "affinely"),
        ("f = y + u; y' = -y + f f", "affinely"),
        ("x' = -x + u; y = x^5 u", "output cannot hold a state times an input"),
        ("y' = -y + u2", "without a gap"),
        ("y' = -y + u'", "derivative of an input"),
        ("y' = -y + abs(y)/2 + u", "not smooth at zero.*▸abs"),
        ("y' = -y + abs(y^3) + u", "not smooth"),
        ("y' = -sqrt(y) + u", "not smooth.*▸sqrt"),
        ("x' = -x + u; y = log(x)", "no finite value at zero.*▸log"),
        ("x' = -x + u; y = 1/x", "divisor vanishes"),
        ("y' = 1 + y^2 + u", "No equilibrium"),
        ("y' = exp(-y) + u", "No equilibrium"),
        ("y' = -y + sin(t) + u", r"depend on t.*sin\(▸t"),
        ("y' = -y + u; u = 1", "u is an input"),
        ("y' = -y + u; y' = 1", "defined twice"),
        ("y' = -y + u; y(0) = 1", "no initial value"),
        ("a = b; b = a; y' = -a y + u", "in terms of itself"),
        ("sin(y') = -y + u", "linear in y'"),
        ("x' + y' = u", "one highest derivative"),
        ("y' + y", "equals sign is missing"),
        ("y' = -(y + u", "never closed"),
        ("y' = -0,5y + u", "written with a point"),
        ("y' = -y + u; about z = 1", "z is no state"),
        ("y' = -y + u; about y = y", "must be a constant"),
        ("y' = __import__('os')", "“__import__” is not known"),
        ("y' = u" + " " * 10_000, "10,000 characters"),
        ("y" + "'" * 201 + " = u", "200 states"),
        (3, "must be text"),
    ],
)
def test_mistakes_are_pointed_at(text, message):
    with pytest.raises(br.InputError, match=message):
        br.carleman(text)


def test_sizes_and_arguments_are_refused_before_any_work():
    text = "y = x0;" + ";".join(f"x{k}' = -x{k} + u" for k in range(100))
    with pytest.raises(br.InputError, match=r"give 4,598,125 states.*limit of 1,000,000"):
        br.carleman(text, 4)
    for degree in (0, 13, 2.0, "2", True):
        with pytest.raises(br.InputError, match="degree must be"):
            br.carleman(PENDULUM, degree)
    for about in ({"phi": 1}, [1], "theta", [np.nan, 0]):
        with pytest.raises(br.InputError, match="about"):
            br.carleman(PENDULUM, about=about)


def test_long_sums_and_chains_of_definitions_need_no_deep_recursion():
    chain = ";".join(f"a{k + 1}=a{k}" for k in range(500))
    system = br.carleman(f"a0=x;{chain};x'=u{'-x' * 2000};y=a500")
    assert_same_system(system, br.carleman("x' = -2000x + u; y = x"))
    assert br.nonlinear_response(system, "2000", [0.01])[0, 0] == pytest.approx(1)


def test_an_input_near_the_rounding_of_the_equilibrium_does_not_stall_the_solver():
    system, _ = noted("x' = 3 - x^2 + u; y = x")
    assert gap(system, "1e-13 sin(t)") < 1e-13


def test_a_solution_that_ends_is_reported():
    with pytest.raises(br.BlowUpError) as caught:
        br.nonlinear_response(br.carleman("y' = -y + y^2 + u"), "1.25", T)
    assert caught.value.time == pytest.approx(np.pi / 2 + np.arctan(0.5), rel=1e-4)
    with pytest.raises(br.BlowUpError):
        br.nonlinear_response(br.carleman("y' = -2y + exp(y) - 1 + u"), "3", T)
    with pytest.raises(br.NumericalError, match="have no value"):
        br.nonlinear_response(noted("y' = 1 - sqrt(y) + u")[0], "-3", T)


PIECES = [
    *"xyuet'=;,()+-*/^²2 \n<",
    "x'",
    "sin(",
    "log(",
    "abs(",
    "dx/dt",
    "about ",
    "1e300",
    "(t)",
]


@settings(max_examples=300, deadline=None)
@given(
    st.sampled_from(["", "y' = u - y", "y = x; x' = u - x +"]),
    st.lists(st.sampled_from(PIECES), max_size=8),
)
def test_any_text_is_lifted_or_gets_a_message(start, pieces):
    try:
        system, _ = noted(start + "".join(pieces))
    except (br.InputError, br.UnstableError) as error:
        assert len(str(error)) > 20
    else:
        assert system.A.diagonal().sum() < 0
