import math
from dataclasses import replace

from hypothesis import example, given, settings
from hypothesis import strategies as st

from bilinred._tuning.search import Search
from bilinred.dashboard.state.choices import opening
from bilinred.dashboard.state.scales import Scale, slider_scale, with_value

SIZES = st.floats(-9, 9).map(lambda power: float(f"{10**power:.3g}"))


def test_the_opening_model_keeps_even_steps():
    assert slider_scale(opening(), 0.412) == Scale(0.01, 1.25, 0.01)


@settings(max_examples=300, derandomize=True)
@example(1.0, 0.1)
@given(SIZES, SIZES | st.just(math.inf))
def test_both_scales_hold_the_chosen_and_the_critical_scaling(gamma, critical):
    choices = replace(opening(), gamma=gamma)
    scale, gammas = (
        slider_scale(choices, critical),
        with_value(Search(1.0, critical, False).gammas, gamma),
    )
    for value in {gamma, critical} - {math.inf}:
        assert scale.low <= (math.log10(value) if scale.log else value) <= scale.high
    assert gamma in gammas
    assert gammas == sorted(set(gammas))
    assert critical == math.inf or gammas[0] < critical < gammas[-1]


def test_the_steps_beside_a_value_are_those_of_a_browsers_slider():
    assert Scale(0.01, 1.25, 0.01).beside(0.3) == [0.31, 0.29]
    assert Scale(0.01, 1.25, 0.01).beside(0.123) == [0.13, 0.11]
    assert Scale(1, 30, 1).beside(1) == [2]
    assert Scale(-1, 3, 0.05, log=True).beside(100) == [110, 89]
