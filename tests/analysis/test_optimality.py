import numpy as np
import pytest
import scipy.optimize

import bilinred as br
from tests.helpers import difference, kronecker_square, random_system

CONDITIONS = ("C", "B", "poles", "N", "value", "derivative")


@pytest.mark.parametrize(
    "system", [br.models.burgers(), random_system(1, n=10, m=2, p=2, mass=True)], ids=repr
)
def test_residuals_are_small_at_a_fixed_point_and_large_beside_it(system):
    best = br.birka(system, 4, 0.3, tol=1e-8).reduced
    assert br.optimality_report(system, best, gamma=0.3).largest < 1e-7
    report = br.optimality_report(
        system, br.BilinearSystem(1.2 * best.A, best.N, best.B, best.C), gamma=0.3
    )
    assert min(getattr(report, name) for name in CONDITIONS) > 1e-2


def test_the_remainder_falls_with_the_terms():
    system = br.models.burgers(10)
    found = [
        br.optimality_report(system, br.tbirka(system, 6, N, 0.3).reduced, N, 0.3).remainder
        for N in (2, 4, 8, 13)
    ]
    assert found == sorted(found, reverse=True)
    assert found[-1] < found[0] / 100


def test_the_truncated_conditions_hold_where_a_numerical_search_finds_the_least_error():
    system = random_system(2, n=4, rho=0.8)

    def model(x):
        return br.BilinearSystem([[x[0]]], [[[x[1]]]], [1.0], [x[2]])

    start = br.tbirka(system, 1, 3).reduced
    guess = [start.A.item(), start.N[0].item(), (start.C @ start.B).item()]
    least = scipy.optimize.minimize(
        lambda x: kronecker_square(difference(system, model(x)), 3),
        guess,
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-15},
    )
    report = br.optimality_report(system, model(least.x), 3)
    assert report.largest < 1e-6
    # The printed form of the conditions does not hold there.
    assert report.remainder > 1e-3
    assert np.isfinite(report.remainder)
