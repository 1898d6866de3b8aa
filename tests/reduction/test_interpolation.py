import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from tests.helpers import explicit, random_system, seeds


def nested_series(system, points, weights, side, terms):
    """Sum the weighted transfer functions over every tuple of indices, a row of `tuples` each."""
    A, [N], B, C = explicit(system)
    resolvents = np.array([np.linalg.inv(s * np.eye(len(A)) - A) for s in points])
    total = np.zeros(len(points), complex)
    for k in range(1, terms + 1):
        tuples = np.array(list(itertools.product(range(len(points)), repeat=k)))
        weight = weights[tuples[:, 1:], tuples[:, :-1]].prod(axis=1)
        first, *rest = tuples.T if side == "right" else tuples.T[::-1]
        x = resolvents[first] @ B
        for index in rest:
            x = (resolvents @ N)[index] @ x
        np.add.at(total, tuples[:, -1], weight * (C @ x).ravel())
    return total


def closed_data(rng, complex_pair):
    points, weights = rng.uniform(1, 2, 3) * [1, 3, 9] + 0j, 0.02 * rng.standard_normal((3, 3)) + 0j
    if complex_pair:
        points[[0, 2]] = points[0] + 2j, points[0] - 2j
        weights += 0.02j * rng.standard_normal((3, 3))
        weights = (weights + weights[::-1, ::-1].conj()) / 2
    return points, weights


@pytest.mark.parametrize(
    ("seed", "complex_pair", "sparse"), [(0, False, False), (1, True, False), (2, True, True)]
)
def test_both_series_are_interpolated(seed, complex_pair, sparse):
    system, rng = random_system(seed, n=9, mass=True, sparse=sparse), np.random.default_rng(seed)
    right, left = closed_data(rng, complex_pair), closed_data(rng, False)
    reduced = br.interpolate_volterra(system, *right, *left)
    assert (reduced.n, reduced.A.dtype) == (3, float)
    for side, data in (("right", right), ("left", left)):
        expected = nested_series(system, *data, side, 8)
        np.testing.assert_allclose(nested_series(reduced, *data, side, 8), expected, rtol=1e-9)
        np.testing.assert_allclose(
            br.volterra_series(system, *data, side=side), expected, rtol=1e-9
        )


@given(seeds, st.sampled_from(["right", "left"]))
def test_the_truncated_series_of_any_complex_data(seed, side):
    system, rng = random_system(seed), np.random.default_rng(seed)
    points, weights = 2 + 1j * rng.standard_normal(2), rng.standard_normal((2, 2)) + 1j
    np.testing.assert_allclose(
        br.volterra_series(system, points, weights, 3, side),
        nested_series(system, points, weights, side, 3),
        rtol=1e-9,
    )


def test_truncated_interpolation_approaches_the_whole():
    system, (points, weights) = random_system(0, n=9), closed_data(np.random.default_rng(0), False)
    data, gaps = (points, 16 * weights), []
    for terms in (1, 3, 7):
        reduced = br.interpolate_volterra(system, *data, *data, terms=terms)
        gaps.append(
            abs(br.volterra_series(reduced, *data) / br.volterra_series(system, *data) - 1).max()
        )
    assert gaps[0] > 10 * gaps[1] > 100 * gaps[2]


def test_birkas_points_and_weights_give_its_model_back():
    system = br.models.burgers(10)
    optimal = br.birka(system, 6, 0.3, tol=1e-9).reduced
    again = br.interpolate_volterra(system, *br.interpolation_data(optimal, 0.3))
    assert br.h2_error(optimal, again, gamma=0.3) < 1e-6


DIAGONAL = br.BilinearSystem(np.diag([-1.0, -2, -3]), [np.eye(3)], [1, 1, 1], [1, 1, 1])
SMALL = 0.1 * np.eye(2)


@pytest.mark.parametrize(
    ("system", "sigma", "U", "message"),
    [
        (DIAGONAL, [1 + 1j, 2], SMALL, "not closed under conjugation"),
        (DIAGONAL, [1 + 1j, 1 - 1j], np.diag([0.1, 0.2]), "not closed under conjugation"),
        (DIAGONAL, [1, -2], SMALL, "-2 lies on a pole"),
        (DIAGONAL, [1, -2 + 1e-13], SMALL, "lies on a pole"),
        (DIAGONAL, [1, 2], 9 * np.eye(2), "right series diverges"),
        (DIAGONAL, [1, 1], SMALL, "W'V is singular"),
        (DIAGONAL, [1, 2], np.eye(3), "U must have shape"),
        (DIAGONAL, [1], [[0.1]], "equally many"),
        (
            br.BilinearSystem(-np.diag([1.0, 2, 3, 4]), None, [1, 1, 0, 0], [0, 0, 1, 1]),
            [1, 2],
            SMALL,
            "W'V is singular",
        ),
        (random_system(0, m=2), [1, 2], SMALL, "one input and one output"),
    ],
)
def test_each_fault_has_its_own_message(system, sigma, U, message):
    with pytest.raises(br.BilinredError, match=message):
        br.interpolate_volterra(system, sigma, U, [1, 2], SMALL)


def test_a_reduced_model_whose_own_series_diverges_is_pointed_out():
    data = [0.18, 0.6, 2.0], np.diag([0.074, 0.14, 0.25])
    with pytest.warns(br.BilinredWarning, match="not as a series"):
        br.interpolate_volterra(br.models.burgers(6), *data, *data)
