import numpy as np
import pytest
import scipy.signal
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st

import bilinred as br

t = np.linspace(0.05, 3, 9)
PIECES = [*"teπ2(){}+-*/^,²⁻İ٣ ", "0.5", "sin", "exp", "max", "step"]
PIECES += [*"<>=.1", "np.", "pulse", "chirp", "square"]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (
            ["exp(-t)", "e^-t", "e^{-t}", "e^<-t>", "e^(−t)", "E**-T", r"\exp(-t)", "u(t) = 1/e^t"],
            np.exp(-t),
        ),
        (["sin(20t)", "sin(20*t)", "sin( 20 t )", "sin(2e1·t)"], np.sin(20 * t)),
        (["0.5 cos(2πt)", ".5cos(2 pi t)", "1/2 cos(2pit)"], 0.5 * np.cos(2 * np.pi * t)),
        (["step(t-1)", "heaviside(t − 1)"], 1.0 * (t >= 1)),
        (["e^-2t", "e^{-2t}", "e^-t e^-t", "e^-te^-t"], np.exp(-2 * t)),
        (["e^-t sin(t)", "e^-tsin(t)", "sin(t)e^-t"], np.exp(-t) * np.sin(t)),
        (["-t^2", "-t²", "-(t)(t)", "-t t"], -(t**2)),
        (["e^-t^2", "exp(-t²)"], np.exp(-(t**2))),
        (["t^2sin(t)", "t² sin(t)"], t**2 * np.sin(t)),
        (["2^3^2", "512", "1024/4*2"], 512 + 0 * t),
        (["min(t, 1)", "1 + min(t - 1, 0)"], np.minimum(t, 1)),
        (["1(t)", "step(t)", "1 (t)", "t>=0", "u = 1(t);"], 1 + 0 * t),
        (["1(t-1)", "t>1", "t ≥ 1", "np.heaviside(t - 1, 1)", "1<t"], 1.0 * (t >= 1)),
        (["2*1(t-1)e^-t", "2 e^-t 1(t-1)", "2e^<-t>(t>1)"], 2 * np.exp(-t) * (t >= 1)),
        (["t^1(t)", "0.1(10t)t", "t.^2", "t.*t", "t./t.^-1", "t<t>"], t**2),
        (["u = sin(t)", "u (t) = sin(t)", "np.sin(1*t)", "math.sin(t)"], np.sin(t)),
        (["np.sin(20*t)*np.exp(-t)", "sin(20.*t).*exp(-t)"], np.sin(20 * t) * np.exp(-t)),
        (["np.arctan(np.pi*t)", "atan(πt)"], np.arctan(np.pi * t)),
        (["t<1", "t <= 1", "pulse(t)", "1(t)-1(t-1)", "2t < 1+t"], 1.0 * (t < 1)),
        (["1<t<2", "(t>1).*(t<2)", "pulse(t-1)", "pulse(t, 1, 2)"], 1.0 * ((t > 1) & (t < 2))),
        (["(t<1)+(t>2)", "1 - pulse(t,1,2)"], 1.0 * ((t < 1) | (t > 2))),
        (["square(5t)", "signal.square(5*t)"], scipy.signal.square(5 * t)),
        (["chirp(t, 0.5, 4, 3)"], scipy.signal.chirp(t, 0.5, 4, 3)),
        (["chirp(t)"], scipy.signal.chirp(t, 0, 1, 1)),
    ],
)
def test_spellings(texts, expected):
    for text in texts:
        np.testing.assert_allclose(br.parse_input(text)(t), expected, atol=1e-13, err_msg=text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sin(20t", r"never closed, at position 4: sin▸\(20t"),
        ("2 + sinn(t)", "“sinn” is not known.*position 5"),
        ("t +", "ends where a number"),
        ("t)", r"“\)” is not expected.*position 2"),
        ("sin t", "needs brackets"),
        ("0,5", "written with a point, as in 0.5"),
        ("pulse(t, 1)", r"more arguments, as in pulse\(t, start, end\)"),
        ("min(t)", "more arguments"),
        ("np.square(t)", "a square wave"),
        ("np.open(t)", "“open” is not known"),
        ("t<", "ends where a number"),
        ("sin(0,5t)", "decimals are written with a point"),
        ("1/2t", "above or below the line"),
        ("t^2t", "part of the exponent"),
        ("2 3", "operator such as"),
        ("1e999", "too large"),
        (" ", "empty"),
        ("t+" * 101, "200 characters"),
        ("(" * 30 + "t" + ")" * 30, "nested"),
        ("-" * 150 + "t", "nested"),
        ("__import__('os')", "“import” is not known"),
    ],
)
def test_mistakes_are_pointed_at(text, message):
    with pytest.raises(br.InputError, match=message):
        br.parse_input(text)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_parses_or_gets_a_message(text):
    try:
        signal = br.parse_input(text)
    except br.InputError as error:
        assert "▸" in str(error) or "empty" in str(error)
    else:
        assert signal(t).shape == t.shape


@pytest.mark.parametrize(
    "text", ["1e6 pulse(t, 1, 1.000001)", "1e6 (1<t<1.000001)", "1e6 pulse(1e6(t-1))"]
)
def test_a_narrow_pulse_is_not_stepped_over(text):
    y = br.simulate(br.BilinearSystem([[-1.0]], None, [1.0], [1.0]), text, [0, 2])
    assert y[-1, 0] == pytest.approx(np.exp(-1), rel=1e-4)


def test_a_square_wave_gives_the_exact_response():
    y = br.simulate(br.BilinearSystem([[-1.0]], None, [1.0], [1.0]), "square(πt)", [0, 1.5])
    assert y[-1, 0] == pytest.approx(-1 + (2 - np.exp(-1)) * np.exp(-0.5), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "time", "limit"),
    [
        ("sin(20t)/t", 0, 20),
        ("sin(1e7 t)/t", 0, 1e7),
        ("(1 - cos(t))/t^2", 0, 0.5),
        ("(e^t - 1)/t", 0, 1),
        ("exp(-1e6 t) sin(t)/t", 0, 1),
        ("t log(t)", 0, 0),
        ("sin(3(t - 1))/(t - 1)", 1, 3),
    ],
)
def test_a_formula_with_no_value_takes_its_limit(text, time, limit):
    assert br.parse_input(text)([time, 0.5])[0] == pytest.approx(limit, rel=1e-5)
    assert br.parse_input(text)(time) == pytest.approx(limit, rel=1e-5)


def test_a_sinc_integrates_to_the_sine_integral():
    integrator, t = br.BilinearSystem([[-1e-12]], None, [1], [1]), np.linspace(0, 2, 5)
    y = br.simulate(integrator, "sin(20t)/t", t)[:, 0]
    assert y == pytest.approx(scipy.special.sici(20 * t)[0], abs=1e-5)
    for text in ("1/t", "log(t)", "sin(1/t)", "t/t^2", "sqrt(t - 1)", "0/0"):
        with pytest.raises(br.InputError):
            br.simulate(integrator, text, t)
