import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from bilinred._tuning.texts import h2_error_text, output_error_text

t = np.linspace(0, 3, 31)


def two_states(C, B=(1.0, 1.0), A=(-1.0, -2.0)):
    return br.BilinearSystem(np.diag(A), None, B, C)


def test_a_small_output_is_measured_against_its_own_size():
    system, other = two_states([[1e6, 0], [0, 1e-9]]), two_states([[1.001e6, 0], [0, 1.2e-9]])
    np.testing.assert_allclose(br.output_errors(system, other, "1", t), [1e-3, 0.2], rtol=1e-4)
    assert br.OutputYardstick(["1"], t).measure(system)(other) == pytest.approx(1e-3, rel=1e-4)
    per_output = br.OutputYardstick(["1"], t, per_output=True).measure(system)
    assert per_output(other) == pytest.approx(0.2, rel=1e-4)


def test_an_output_that_is_zero_but_for_rounding_has_no_relative_error():
    system = two_states([[1, 0], [1, -1], [0, 0]], B=[0.1 + 0.2, 0.3], A=[-1, -1])
    other = two_states([[1.01, 0], [1, -0.999], [0, 0]], B=[0.3, 0.3], A=[-1, -1])
    errors = br.output_errors(system, other, "1", t)
    np.testing.assert_allclose(errors, [0.01, np.nan, np.nan], rtol=1e-4)
    assert br.OutputYardstick(["1"], t, True).measure(system)(other) == errors[0]


def test_a_blow_up_is_infinite_and_other_ports_are_refused():
    system = two_states([1, 1])
    assert br.output_errors(system, two_states([1, 1], A=[50, -1]), "1", t) == [math.inf]
    with pytest.raises(br.InputError, match="outputs"):
        br.output_errors(system, two_states(np.eye(2)), "1", t)


@pytest.mark.parametrize(
    ("error", "accuracy", "text"),
    [
        (4.954e-3, 1e-7, "0.495%"),
        (4.954e-3, 1e-4, "0.5%"),
        (1.234, 1e-7, "123%"),
        (3.2e-7, 1e-7, "0.00003%"),
        (1e-9, 1e-7, "< 0.00001%"),
        (1e-3, 1.4e-2, "< 2%"),
        (0.5, math.inf, "not known"),
        (math.inf, 0, "no finite norm"),
    ],
)
def test_an_h2_error_shows_only_the_digits_that_hold(error, accuracy, text):
    assert h2_error_text(br.RelativeError(error, "", accuracy)) == text


@given(st.floats(1e-5, 100))
def test_an_output_error_is_a_plain_percentage(error):
    text = output_error_text(error)
    assert "e" not in text
    assert float(text.removesuffix("%")) == pytest.approx(100 * error, rel=0.051)
