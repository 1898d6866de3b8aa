import math

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from bilinred._analysis import stability
from bilinred._base import routes
from bilinred._base.cache import forget_models
from bilinred._conversions.core import converted
from bilinred._linalg import verdict
from bilinred._linalg.energy import energy_of
from tests.families import models
from tests.helpers import explicit, seeds

pytestmark = pytest.mark.filterwarnings("error::bilinred.BilinredWarning")


def linear(A, E=None):
    return br.BilinearSystem(A, None, np.ones(A.shape[0]), np.ones(A.shape[0]), E)


def modes(dampings, link=0.0):
    """Oscillators from 1 to 1,000 rad/s; a `link` joins them into one block with no structure."""
    w = np.geomspace(1, 1e3, len(dampings))
    swing = np.column_stack([w, 0 * w]).ravel()[:-1]
    A = sp.diags_array([-swing, -np.repeat(dampings * w, 2), swing], offsets=[-1, 0, 1])
    n = A.shape[0]
    return linear(
        A + link * (sp.eye_array(n, k=2) + sp.eye_array(n, k=2 - n) + sp.eye_array(n, k=3))
    )


@pytest.mark.parametrize(("count", "link"), [(1600, 0.0), (300, 1e-3), (1600, 1e-3)])
def test_one_growing_mode_far_up_the_axis_is_found(count, link):
    dampings, bad = np.full(count, 0.25), 2 * count // 3
    dampings[bad] = -0.01
    pole = stability.offending_pole(modes(dampings, link))
    assert (pole.real, abs(pole.imag)) == pytest.approx((1, 100), rel=0.03)


def test_a_large_damped_model_without_structure_is_shown_to_be_stable(monkeypatch):
    monkeypatch.setattr(verdict, "_is_proved", lambda _: False)
    assert stability.require_stable(converted(modes(np.full(1600, 0.25), 1e-3))).note == ""


def test_stability_that_cannot_be_established_is_called_assumed(monkeypatch):
    forget_models()
    monkeypatch.setattr(verdict, "_is_proved", lambda _: False)
    monkeypatch.setattr(routes, "DENSE_STATES", 10)
    system = modes(np.full(40, 1e-6), 1e-9)
    with pytest.warns(br.BilinredWarning, match="Stability was assumed"):
        assert br.h2_norm(system) < math.inf
    for setting in (
        br.Setting("birka", 2),
        br.Setting("balanced", 2),
        br.Setting("subsystem", 2, 1),
    ):
        [cell] = br.sweep(system, [setting], br.OutputYardstick(["1"], [0, 0.01]))
        assert (
            cell.result.message.count("Stability was assumed") == cell.message.count("assumed") == 1
        )


@pytest.mark.parametrize("family", [models.beam, models.spring_chain, models.rlc_line])
@pytest.mark.parametrize("seed", range(4))
def test_structures_and_circuits_are_proved_stable_by_their_energy(family, seed):
    system = models.case(family, 40, seed).system
    assert energy_of(system).decays(system)


@given(seeds, st.booleans())
def test_an_energy_never_proves_an_unstable_or_undamped_chain(seed, symmetric):
    rng, k = np.random.default_rng(seed), 5
    K = models.tridiagonal(k, -1.0, 2.0 if symmetric else rng.uniform(1.4, 2.5, k), -1.0)
    D = sp.diags_array(rng.choice([0, 0, 0, 1, 1, -0.1], k))
    system = linear(sp.block_array([[None, sp.eye_array(k)], [-K, -D]]))
    rightmost = np.linalg.eigvals(explicit(system)[0]).real.max()
    assert not verdict._is_proved(system) or rightmost < -1e-9


def test_a_damper_at_a_node_leaves_a_mode_undamped():
    k = 151
    K, D = models.tridiagonal(k, -1.0, 2.0, -1.0), sp.diags_array(models.unit(k, k // 2))
    with pytest.raises(br.UnstableError, match="marginally stable"):
        br.birka(linear(sp.block_array([[None, sp.eye_array(k)], [-K, -D]])), 2)


@pytest.mark.parametrize("coupling", [0.0, 1e-7])
def test_a_slow_pole_beside_a_fast_one_is_not_taken_for_zero(coupling):
    A, b = np.array([[-1e-6, coupling], [coupling, -1e9]]), [1e-6, 1e9]
    assert br.h2_norm(br.BilinearSystem(A, None, b, [1, 1])) == pytest.approx(math.sqrt(5e8))
    slow = br.BilinearSystem(A, None, [1, 0], [1, 0])
    assert br.h2_norm(slow) == pytest.approx(math.sqrt(5e5))
