"""A text has one reading, or the reader says so."""

import math
import tracemalloc

import numpy as np
import pytest

import bilinred as br
from bilinred._base.warnings import collecting
from bilinred._equations import typed
from bilinred._equations.reading import read_equations
from bilinred._equations.writing import as_tex
from tests.equations.test_typed import noted
from tests.helpers import assert_same_system, full


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("y^(3) + 3y'' + 3y' + y = u", "y''' = u - 3*y'' - 3*y' - y"),
        ("f(z) = z^3; x' = -x - f(2x) + u; y = x", "x' = -x - 8*x^3 + u; y = x"),
        ("g(a, b) = a b; x' = -x + g(x, x + u) + u; y = x", "x' = -x + x*(x + u) + u; y = x"),
        ("x' = -(x +\n x^2\n) + u\ny = x", "x' = -x - x^2 + u; y = x"),
        (r"\dot{x} = -\frac{x}{1 + x} + u; y = x", "x' = -x/(1 + x) + u; y = x"),
        ("D(x) ~ -x + u\ny ~ x", "x' = -x + u; y = x"),
        ("der(x) = -x + u; y = x", "x' = -x + u; y = x"),
        ("h' = 1 + u - √h; y = h", "h' = 1 + u - sqrt(h); y = h"),
        ("x' = -x + sin²(x) + u; y = x", "x' = -x + (sin(x))^2 + u; y = x"),
        (
            r"$\omega_{0} = 2$ \\ \ddot\theta + 0.5\cdot\dot\theta &= -\omega_0^2 \sin\theta + u"
            r" \\ y = \sqrt{1 + \theta} - 1",
            "a'' = -0.5*a' - 4*sin(a) + u; y = sqrt(1 + a) - 1",
        ),
        (
            r"\frac{d^2 x_1}{dt^2} = -x_1 - \frac{dx_1}{dt} + u; y = \left(x_1\right)",
            "x'' = -x - x' + u; y = x",
        ),
    ],
)
def test_other_notations_give_the_plain_ones_model(text, plain):
    with collecting():
        assert_same_system(br.carleman(text, 3), br.carleman(plain, 3))


@pytest.mark.parametrize(
    ("text", "spellings"),
    [
        ("E' = -2E-3I+u; I' = E - I; y = E", ["2E-3", "2 E - 3"]),
        ("f = x^3; x' = -x - f(x) + 4u; y = x", ["f*(x)", "f(z) ="]),
        ("y'' + y^(3) + y = u", ["y'''", "y^3"]),
    ],
)
def test_what_is_plainly_not_meant_is_refused_with_both_spellings(text, spellings):
    with pytest.raises(br.InputError) as refusal:
        br.carleman(text)
    assert all(spelling in str(refusal.value) for spelling in spellings)


def test_what_may_be_meant_is_kept_and_said():
    doubtful, said = noted("x' = -2x + e^-x(1 - x) - 1 + u; y = x")
    assert "exponent" in said
    assert_same_system(doubtful, br.carleman("x' = -2x + exp(-x*(1 - x)) - 1 + u; y = x"))
    product, said = noted("k = 2; x' = -k(x - 1) + u; y = x")
    assert "exponent" not in said and full(product.A)[0, 0] == -2


@pytest.mark.parametrize("name", ["asin", "acos", "atanh", "asinh", "acosh"])
def test_inverse_functions_have_their_taylor_coefficients(name):
    """Cauchy's integral gives the coefficients, and a constant a must not split the name."""
    centre, radius, degree = (1.6 if name == "acosh" else 0.3), 0.2, 5
    circle = centre + radius * np.exp(2j * np.pi * np.arange(64) / 64)
    values = getattr(np, name.replace("a", "arc", 1))(circle)
    expected = (np.fft.fft(values).real / 64 / radius ** np.arange(64))[1 : degree + 1]
    text = f"a = 2; x' = -x + u; y = {name}({centre} + x)"
    assert noted(text, degree)[0].C[0] == pytest.approx(expected, rel=1e-9)


def random_expression(rng, depth):
    """Return an expression as plain text, as a textbook has it and in LaTeX, and its function."""
    if not depth:
        number = round(rng.uniform(0.5, 3), 2)
        return [
            ("x1", "x₁", "x_{1}", lambda x1, theta: x1),
            ("theta", "theta", r"\theta", lambda x1, theta: theta),
            (*[str(number)] * 3, lambda x1, theta: number),
        ][rng.integers(3)]
    (*a, f), (*b, g) = (random_expression(rng, rng.integers(depth)) for _ in range(2))
    *forms, join = [
        ("({} + {})", "({} + {})", r"\left({} + {}\right)", lambda p, q: p + q),
        ("({} - {})", "[{} − {}]", r"({} - {})", lambda p, q: p - q),
        ("({}*{})", "({}·{})", r"({} \cdot {})", lambda p, q: p * q),
        ("({}/(2 + ({})^2))", "({}/(2 + ({})²))", r"\frac{{{}}}{{2 + {{{}}}^{{2}}}}", _ratio),
        ("sqrt(4 + sin({}))", "√(4 + sin({}))", r"\sqrt{{4 + \sin({})}}", _root),
        ("atan({})", "arctan({})", r"\arctan\left({}\right)", lambda p, q: math.atan(p)),
        ("exp(-cos({}))", "(e^-cos({}))", r"(e^{{-\cos({})}})", _bump),
    ][rng.integers(7)]
    texts = [form.format(p, q) for form, p, q in zip(forms, a, b, strict=True)]
    return (*texts, lambda *point: join(f(*point), g(*point)))


def _ratio(p, q):
    return p / (2 + q * q)


def _root(p, q):
    return math.sqrt(4 + math.sin(p))


def _bump(p, q):
    return math.exp(-math.cos(p))


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions_keep_their_values_in_every_notation(seed):
    rng = np.random.default_rng(seed)
    frames = (
        "x1' = u - x1; theta' = {}; y = x1 + theta",
        "dx₁/dt = u − x₁\ndtheta/dt = {}\ny = x₁ + theta",
        r"\dot{{x}}_1 &= u - x_1 \\ \dot\theta &= {} \\ y &= x_1 + \theta",
    )
    for _ in range(40):
        *expressions, function = random_expression(rng, 4)
        point = rng.uniform(-1, 1, 2)
        texts = [frame.format(one) for frame, one in zip(frames, expressions, strict=True)]
        for text in [*texts, *map(br.format_equations, texts)]:
            equations = read_equations(text)
            slope = typed.TypedEquation(equations, np.zeros(2), np.zeros(1)).slope(point, [0.0])
            assert slope[1] == pytest.approx(function(*point), rel=1e-12, abs=1e-12), text
            assert as_tex(equations).count("{") == as_tex(equations).count("}")


def test_an_equilibrium_with_unequal_states_is_found():
    text = "h1' = 1 + u - 0.5 sqrt(h1 - h2); h2' = 0.5 sqrt(h1 - h2) - 0.4 sqrt(h2); y = h2"
    assert "h1 = 10.25, h2 = 6.25" in noted(text)[1]


def test_a_state_that_reaches_nothing_does_not_block_the_model():
    motor, said = noted("θ'' + θ' = i; i' = u - i - θ'; y = θ'", 1)
    assert "No output depends on θ," in said
    assert_same_system(motor, br.carleman("w' = i - w; i' = u - i - w; y = w", 1))


@pytest.mark.parametrize(
    ("text", "advice", "followed"),
    [
        ("h' = u - sqrt(h); y = h", "(1 + u) for u", "h' = (1 + u) - sqrt(h); y = h"),
        ("y'' + y' = u", "“- 0.01 y”, say, to the right of y''", "y'' + y' = u - 0.01 y"),
        ("x'' = -x + u; y = x", "Add damping to x", "x'' = -x - 0.1 x' + u; y = x"),
    ],
)
def test_advice_works_when_it_is_followed(text, advice, followed):
    with pytest.raises((br.InputError, br.UnstableError)) as refusal:
        br.carleman(text)
    assert advice in str(refusal.value)
    assert br.h2_norm(noted(followed, 1)[0]) > 0


def _chain(count, more):
    return "\n".join(f"x{k}'=-x{k}+{more}" for k in range(1, count + 1))


@pytest.mark.parametrize(
    ("text", "degree"),
    [
        (_chain(10, f"u + 0.01 sin({' + '.join(f'x{k}' for k in range(1, 11))})") + ";y=x1", 12),
        (_chain(100, "u") + "".join(f"\ny{k}=x{k % 9 + 1}" for k in range(1, 1001)), 3),
    ],
    ids=["terms", "outputs"],
)
def test_limits_are_checked_before_anything_is_built(text, degree):
    tracemalloc.start()
    try:
        with pytest.raises(br.InputError, match="degree"):
            br.carleman(text, degree)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
