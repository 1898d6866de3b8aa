import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bilinred as br

t = np.linspace(0.05, 3, 9)
PIECES = [*"teπ2(){}+-*/^,²⁻İ٣ ", "0.5", "sin", "exp", "max", "step"]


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
        ("0,5", "“,” is not expected"),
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
