"""γ* of large models: right to what is promised, and with no work of cubic cost."""

import logging
import math

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import bilinred as br
from bilinred._analysis import davidson, radius
from bilinred._base import routes
from bilinred._base.cache import forget_models
from bilinred._base.warnings import accuracy_warnings, collecting
from tests.families import diffusions, models
from tests.helpers import oscillators

pytestmark = pytest.mark.filterwarnings("error::bilinred.BilinredWarning")


@pytest.fixture(autouse=True)
def empty_cache(caplog):
    forget_models()
    caplog.set_level(logging.INFO, "bilinred")
    yield
    forget_models()


@pytest.fixture
def too_large(monkeypatch):
    """Every sparse model is treated like one that is just too large to be solved whole."""
    monkeypatch.setattr(routes, "SPARSE_WHOLE_STATES", 0)
    monkeypatch.setattr(routes, "largest_davidson_size", lambda _: 250)


def modal_critical(system, steps=60):
    """The power method in the eigenvectors of A, less any whose pole is zero."""
    poles, shapes = scipy.linalg.eig(system.A.toarray())
    kept = abs(poles) > 1e-9
    poles = np.real_if_close(poles[kept], 1e6)
    N = [np.linalg.solve(shapes, M @ shapes)[kept][:, kept] for M in system.N]
    P, sizes = np.eye(len(poles)), []
    for _ in range(steps):
        P = -sum(M @ P @ M.conj().T for M in N) / np.add.outer(poles, poles.conj())
        sizes.append(np.linalg.norm(P))
        P /= sizes[-1]
    return np.prod(sizes[-10:]) ** (-1 / 20)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (diffusions.fokker_planck_2d(30), 0.75637),
        (diffusions.fokker_planck_2d(49), 0.74249),
        (br.models.fokker_planck(2500), 1.156),
    ],
    ids=repr,
)
def test_a_diffusion_needs_only_a_small_projection(system, expected, monkeypatch, caplog):
    """ρ wavers by 1e-3, differently for each rounding of A, and that must cost no further round."""
    sizes, original = [], davidson._dominant_term

    def spy(equation, dual, basis, guess):
        sizes.append(len(basis))
        return original(equation, dual, basis, guess)

    monkeypatch.setattr(davidson, "_dominant_term", spy)
    for last_bits in range(6):
        sizes.clear()
        A = system.A * (1 + last_bits * np.finfo(float).eps)
        with collecting() as caught:
            critical = br.critical_scaling(br.BilinearSystem(A, system.N, system.B, system.C))
        assert critical == pytest.approx(expected, rel=0.01)
        assert max(sizes) < 260 and not caught and "whole model" not in caplog.text


@pytest.mark.usefixtures("too_large")
@pytest.mark.parametrize(
    ("potential", "swirl"),
    [(diffusions.ring, 0.0), (diffusions.egg_box, 0.0), (diffusions.four_wells, 1.0)],
)
def test_other_diffusions_agree_with_their_modal_form(potential, swirl):
    system = diffusions.fokker_planck_2d(15, potential, 2.0, swirl)
    assert br.critical_scaling(system) == pytest.approx(modal_critical(system), rel=0.01)


def test_the_slow_modes_hold_rates_that_the_dominant_term_does_not_lead_to():
    """Without them, γ* pauses 0.9% above that of the 200 slowest eigenvectors."""
    assert br.critical_scaling(br.models.fokker_planck(1200)) == pytest.approx(1.1587, rel=4e-3)


def test_scaling_makes_a_drift_symmetric_unless_it_would_stretch_a_coupling():
    A, ones = models.tridiagonal(200, 1.1, -2.1, 0.9), np.ones(200)
    scaled = radius._symmetrized(br.BilinearSystem(A, [sp.eye_array(200)], ones, ones))
    assert abs(scaled.A - scaled.A.T).max() < 1e-10
    recycled = br.BilinearSystem(A, [sp.eye_array(200, k=199)], ones, ones)
    assert radius._symmetrized(recycled) is recycled


@pytest.mark.usefixtures("too_large")
def test_the_power_method_finds_a_part_far_from_input_and_output():
    gains = np.r_[np.ones(299), 2.5]
    A = models.tridiagonal(300, 1.0, -6.0, 1.0)
    system = br.BilinearSystem(A, [sp.diags_array(gains)], models.unit(300, 0), models.unit(300, 3))
    assert br.critical_scaling(system) == pytest.approx(modal_critical(system, 40), rel=1e-4)


def test_a_large_block_that_no_output_sees_does_not_set_the_critical_scaling():
    A, N = (
        sp.block_diag([161**2 * models.tridiagonal(160, 1.0, -2.0, 1.0)] * 2),
        sp.diags_array(np.repeat([1.0, 50.0], 160)),
    )
    system = br.BilinearSystem(A, [N], np.ones(320), np.arange(320) < 160)
    slowest = 4 * 161**2 * math.sin(math.pi / 322) ** 2
    assert br.critical_scaling(system) == pytest.approx(math.sqrt(2 * slowest), rel=1e-4)


def test_a_resonance_that_no_input_excites_is_found_or_warned_of(monkeypatch):
    frequencies, losses = np.geomspace(1, 100, 120), np.r_[np.full(80, 0.02), 0.015, [0.02] * 39]
    A = sp.block_diag([[[-a, w], [-w, -a]] for a, w in zip(losses, frequencies, strict=True)])
    N = sp.diags_array([1e-3, 1.0, 1e-3], offsets=[-2, 0, 2], shape=A.shape)
    system = br.BilinearSystem(A, [N], *[np.exp(-np.arange(240) / 6)] * 2)
    assert br.critical_scaling(system) == pytest.approx(math.sqrt(2 * 0.015), rel=1e-4)
    forget_models()
    monkeypatch.setattr(routes, "SPARSE_WHOLE_STATES", 0)
    with collecting() as caught:
        br.critical_scaling(system)
    assert radius.UNCHECKED_RESONANCES in accuracy_warnings(caught)


def test_shifts_follow_the_resonances_of_a_large_model():
    """Five springs of a chain vary. With real shifts alone, γ* is 5% too small."""
    k, varied = 600, np.arange(98, 103)
    K, identity = models.tridiagonal(k, -1.0, 2.0, -1.0), sp.eye_array(k)
    springs = sp.diags_array(1.0 * np.isin(np.arange(k), varied))
    system = br.BilinearSystem(
        sp.block_array([[None, identity], [-K, -0.1 * K - 2e-3 * identity]]),
        [sp.block_array([[None, 0 * identity], [-springs, None]])],
        models.unit(2 * k, k + 5),
        models.unit(2 * k, 9),
    )
    # The map on the covariance of those five, from the products of the modes' impulse responses.
    angles = np.arange(1, k + 1) * np.pi / (k + 1)
    squares, shapes = 2 - 2 * np.cos(angles), np.sin(np.outer(varied + 1, angles))
    damping = 0.1 * squares + 2e-3
    sums, mixed = np.add.outer(damping, damping), np.outer(damping, squares)
    products = sums / (np.subtract.outer(squares, squares) ** 2 + sums * (mixed + mixed.T))
    pairs = (shapes[:, None] * shapes).reshape(25, k) * 2 / (k + 1)
    step = (pairs @ products @ pairs.T).reshape(5, 5, 5, 5).transpose(0, 2, 1, 3).reshape(25, 25)
    expected = abs(np.linalg.eigvals(step)).max() ** -0.5
    with collecting():
        assert br.critical_scaling(system) == pytest.approx(expected, rel=0.01)


def test_a_radius_that_creeps_is_not_settled_by_two_small_changes():
    creeping = [1.0, 1.2, 1.26, 1.28, 1.29, 1.2905, 1.2906]
    assert davidson._remaining_change(creeping, resonant=False) > 0.008
    assert davidson._remaining_change([1.0, 1.0005, 1.0006], False) < 1e-3


@pytest.mark.usefixtures("too_large")
def test_a_search_that_is_cut_short_says_how_far_it_got(monkeypatch):
    monkeypatch.setattr(routes, "largest_davidson_size", lambda _: 0)
    with pytest.warns(br.BilinredWarning, match="γ. could be checked only to within") as caught:
        found = br.critical_scaling(diffusions.fokker_planck_2d(30))
    stated = float(str(caught[0].message).split()[-1].rstrip("%.")) / 100
    assert found == pytest.approx(0.75637, rel=stated)


def test_within_the_accuracy_of_the_critical_scaling_no_norm_is_denied():
    system = br.models.fokker_planck(300)
    critical, reduced = br.critical_scaling(system), br.tbirka(system, 4, 2).reduced
    close, unknown = 1.0002 * critical, "not known whether an H2 norm exists"
    for _ in range(2):  # the second norm comes from the cache
        with pytest.warns(br.BilinredWarning, match=unknown):
            assert br.h2_norm(system, gamma=close) == math.inf
    with pytest.warns(br.BilinredWarning, match=unknown):
        br.birka(system, 4, close, max_iter=2)
    with collecting():
        with pytest.raises(br.UnstableError, match=unknown):
            br.h2_error(system, reduced, gamma=close)
        with pytest.raises(br.UnstableError, match=unknown):
            br.balanced_truncation(system, 4, gamma=close)
    assert br.h2_norm(system, gamma=1.02 * critical) == math.inf


@pytest.mark.parametrize(
    "system",
    [
        oscillators(505, 0.02),
        models.case(models.unstable, 1100, 1).system,
        models.case(models.decay_chain, 1100, 0).system,
        diffusions.fokker_planck_2d(33, swirl=1.0),
    ],
    ids=["resonant", "unstable", "stiff", "diffusion"],
)
def test_nothing_dense_starts_on_a_large_sparse_model(system, monkeypatch, caplog):
    monkeypatch.setattr(routes, "SURROGATE_LEVELS", 1)  # so that no projection passes its check
    monkeypatch.setattr("bilinred._analysis.poles.all_poles", None)
    with collecting() as caught:
        assert len(br.dominant_poles(system))
        for figure in (br.critical_scaling, lambda model: br.h2_norm(model, 2)):
            try:
                figure(system)
            except (br.UnstableError, br.NumericalError) as refusal:
                caught.append(refusal)
    assert caught and caplog.messages
    assert "whole model" not in caplog.text and "all poles" not in caplog.text


def test_a_full_model_may_be_solved_whole_at_a_larger_size():
    A, ones = models.tridiagonal(1200, 1.0, -2.0, 1.0), np.ones(1200)
    assert not routes.can_be_solved_whole(br.BilinearSystem(A, None, ones, ones))
    assert routes.can_be_solved_whole(br.BilinearSystem(A.toarray() - 1, None, ones, ones))
