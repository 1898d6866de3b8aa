"""The best optimum, not the nearest."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from scipy.signal import tf2ss

import bilinred as br
from tests.helpers import seeds

# The test models of Gugercin, Antoulas and Beattie (2008), and their least known errors by order.
FRACTIONS = [
    ([1, 4], [1, 19, 113, 245, 150], {1: 4.2683e-1, 2: 3.9290e-2, 3: 1.3047e-3}),
    (
        [2, 11.5, 57.75, 178.625, 345.5, 323.625, 94.5],
        [1, 10, 46, 130, 239, 280, 194, 60],
        {3: 1.171e-1, 4: 8.199e-3, 5: 2.132e-3, 6: 5.817e-5},
    ),
    ([1, 15, 50], [1, 5, 33, 79, 50], {1: 4.818e-1, 2: 2.443e-1, 3: 5.74e-2}),
    ([10000, 5000], [1, 5000, 25], {1: 9.85e-2}),
]


def realized(numerator, denominator):
    A, B, C, _ = tf2ss(numerator, denominator)
    return br.BilinearSystem(A, None, B, C)


@pytest.mark.parametrize(("numerator", "denominator", "errors"), FRACTIONS)
def test_the_least_known_errors_are_reached(numerator, denominator, errors):
    system = realized(numerator, denominator)
    for order, error in errors.items():
        result = br.birka(system, order)
        assert result.converged
        assert br.h2_error(system, result.reduced) == pytest.approx(error, rel=1e-3)


@given(seeds)
def test_at_order_one_the_optimum_of_a_scan_over_the_pole_is_found(seed):
    rng = np.random.default_rng(seed)
    rates = 10 ** rng.uniform(-3, 4, 4)
    residues, s = rng.standard_normal(4) * np.sqrt(rates), np.logspace(-5, 6, 20_000)
    gain = (2 * s * (residues / np.add.outer(s, rates)).sum(axis=1) ** 2).max()
    least = 1 - gain / (residues @ (1 / np.add.outer(rates, rates)) @ residues)
    system = br.BilinearSystem(np.diag(-rates), None, np.ones(4), residues)
    assert br.h2_error(system, br.birka(system, 1).reduced) ** 2 <= 1.003 * least + 1e-12


def test_the_history_is_the_winners_and_a_given_start_is_kept():
    system = realized(*FRACTIONS[3][:2])
    best, printed = br.birka(system, 1), br.birka(system, 1, accelerate=False)
    again = br.birka(system, 1, start=best.start)
    assert [step.change for step in again.history] == pytest.approx(
        [step.change for step in best.history], abs=1e-9
    )
    for local in (printed, br.birka(system, 1, start=printed.start)):
        assert br.h2_error(system, local.reduced) > 0.99


@pytest.mark.parametrize("k", [8, 25])
def test_a_model_whose_output_is_reached_only_by_a_late_term_is_reduced(k):
    stages = 8
    A = sp.kron(sp.eye_array(stages), sp.diags_array(-np.geomspace(1, 1e3, k)))
    first = np.arange(stages * k) < k
    system = br.BilinearSystem(A, [sp.eye_array(stages * k, k=-k)], first, first[::-1])
    # One state for each stage's slowest mode holds most of the eighth term.
    assert br.h2_error(system, br.birka(system, stages).reduced) < 0.3


def test_a_model_whose_projections_saturate_is_not_iterated_on_whole():
    assert br.tbirka(br.models.fokker_planck(), 24, 4, max_iter=1).history[0].preview
