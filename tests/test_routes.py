"""Each solver route is taken when it should be, and can be forced to agree with the others."""

import logging
import threading
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import bilinred as br
from bilinred._analysis import convergence, stability, surrogates
from bilinred._base import routes
from bilinred._base.cache import forget_models
from bilinred._base.matrices import Support
from bilinred._base.routes import ShiftedSolver
from bilinred._conversions.core import converted
from bilinred._linalg import pencil, spectrum, triangular, verdict
from bilinred._linalg.series import spectral_radius
from bilinred._reduction.irka.problem import Problem
from tests.families import models
from tests.helpers import oscillators
from tests.meshes import cube, shuffled


@pytest.fixture
def taken(caplog):
    """Return a function that runs something from an empty cache, and returns the routes logged."""

    def run(function, *arguments):
        forget_models()
        caplog.clear()
        with caplog.at_level(logging.INFO, "bilinred"):
            function(*arguments)
        return [message.partition(": ")[2] for message in caplog.messages]

    yield run
    forget_models()


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or original(*a, **k))
    return calls


def figures(system):
    forget_models()
    result = br.tbirka(system, 4, 3, 0.3)
    assert result.converged
    error = br.h2_error(system, result.reduced, gamma=0.3)
    return br.h2_norm(system, gamma=0.3), error, *abs(result.history[-1].poles)


@pytest.mark.parametrize(
    ("build", "solver"),
    [
        (lambda: models.case(models.full_matrix, 70, 0).system, ShiftedSolver.DENSE),
        (br.models.fokker_planck, ShiftedSolver.TRIDIAGONAL),
        (lambda: models.case(models.beam, 80, 0).system, ShiftedSolver.PIVOTED),
        (lambda: shuffled(br.models.heat(12)), ShiftedSolver.SPARSE),
        (lambda: cube(20), ShiftedSolver.MULTIGRID),
        (lambda: br.models.heat(12), ShiftedSolver.GRID),
        (br.models.burgers, ShiftedSolver.GRID),
    ],
)
def test_each_kind_of_model_gets_its_shifted_solver(taken, build, solver):
    assert taken(pencil.factorize_all, build(), [1.0], 1e-9) == [solver]


@pytest.mark.parametrize(
    "solver", sorted(set(ShiftedSolver) - {ShiftedSolver.GRID}), ids=lambda s: s.name
)
def test_every_shifted_solver_gives_the_same_figures(taken, monkeypatch, solver):
    n = 400
    A = (n + 1) ** 2 * models.tridiagonal(n, 1.01, -2.0, 0.99)
    system = br.BilinearSystem(A, [sp.diags_array(np.linspace(0, 9, n))], np.ones(n), np.arange(n))
    expected = figures(system)
    monkeypatch.setattr(routes, "shifted_solver", lambda A, E: solver)
    assert taken(pencil.factorize, system, 1.0) == [solver]
    np.testing.assert_allclose(figures(system), expected, rtol=2e-5)


def test_the_fill_reducing_order_is_found_once(monkeypatch):
    forget_models()
    calls = counted(monkeypatch, pencil, "SparseLU")
    pencil.factorize_all(shuffled(br.models.heat(12)), [1.0, 2.0, 3j])
    assert [arguments[1:2] for arguments in calls] == [()] + 3 * [("NATURAL",)]


def test_a_large_mesh_has_neither_of_its_matrices_factored(taken, monkeypatch):
    monkeypatch.setattr("bilinred._base.matrices.splu", None)
    system = cube(20, elements=True)
    assert taken(converted, system) == ["a decaying energy"]
    assert taken(pencil.solve_mass, system, system.B) == ["conjugate gradients"]


def test_a_grids_poles_need_no_eigensolver(monkeypatch):
    forget_models()
    monkeypatch.setattr(spectrum, "eigs", None)
    monkeypatch.setattr(spectrum, "block_poles", None)
    assert len(br.dominant_poles(br.models.heat(40))) and len(br.dominant_poles(br.models.heat(20)))


def test_arpack_runs_once_per_model(taken):
    system = shuffled(br.models.heat(40))
    logged = taken(lambda: [br.dominant_poles(system) for _ in range(2)])
    assert logged.count("shift-and-invert Arnoldi") == 1


@pytest.mark.parametrize("system", [br.models.heat(11), br.models.burgers(11)], ids=repr)
def test_projections_and_the_whole_model_give_the_same_figures(taken, monkeypatch, system):
    assert "Schur form of the whole model" in taken(br.h2_norm, system, 2)
    expected, critical = figures(system), br.critical_scaling(system)
    monkeypatch.setattr(routes, "EXACT_STATES", 20)
    assert "Davidson's method" in taken(br.critical_scaling, system)
    assert br.critical_scaling(system) == pytest.approx(critical, rel=5e-4)
    np.testing.assert_allclose(figures(system), expected, rtol=2e-5)


@pytest.mark.parametrize(
    ("system", "test"),
    [
        (br.models.heat(15), "diagonal dominance"),
        (models.case(models.spring_chain, 220, 0).system, "a decaying energy"),
        (models.case(models.full_matrix, 410, 0).system, "Cayley transforms"),
        (models.case(models.full_matrix, 60, 0).system, "all poles"),
    ],
    ids=repr,
)
def test_each_kind_of_model_gets_its_stability_test(taken, monkeypatch, system, test):
    if test == "Cayley transforms":
        monkeypatch.setattr(verdict, "energy_of", lambda _: None)
    assert test in taken(converted, system)


@pytest.mark.parametrize("margin", [-0.05, 0.05])
@pytest.mark.parametrize("off", range(4))
def test_the_stability_tests_agree(taken, monkeypatch, off, margin):
    """The first `off` of the four are switched off."""
    heat = br.models.heat(9)
    A = heat.A + (margin - br.dominant_poles(heat).real.max()) * sp.eye_array(heat.n)
    switches = [
        (verdict, "is_dominant", lambda _: False),
        (verdict, "energy_of", lambda _: None),
    ]
    monkeypatch.setattr(routes, "ALL_POLES_STATES", 0)
    monkeypatch.setattr(routes, "CAYLEY_STATES", 0)
    for switch in [*switches, (routes, "CAYLEY_STATES", 999)][:off]:
        monkeypatch.setattr(*switch)
    pole = stability.offending_pole(br.BilinearSystem(A, None, heat.B, heat.C))
    assert pole == (None if margin < 0 else pytest.approx(margin))


@pytest.mark.filterwarnings("error")
def test_two_cores_give_the_same_figures_and_leave_no_thread(taken, monkeypatch):
    system, before = shuffled(br.models.heat(16)), threading.enumerate()
    expected, started = figures(system), counted(monkeypatch, threading.Thread, "start")
    monkeypatch.setattr(routes, "TWO_CORE_STATES", 0)
    assert figures(system) == expected
    assert started and threading.enumerate() == before


def test_factors_outlive_the_thread_that_made_them(monkeypatch):
    monkeypatch.setattr(routes, "TWO_CORE_STATES", 0)
    system, shifts = shuffled(br.models.heat(30)), np.arange(1.0, 30)
    for s, factors in zip(shifts, pencil.factorize_all(system, shifts), strict=True):
        x = factors.solve(system.B)
        np.testing.assert_allclose(s * x - system.A @ x, system.B, atol=1e-9)


def test_a_boundary_coupling_is_applied_on_the_boundary_alone():
    assert Support(br.models.heat(20).N[0]).core.shape == (20, 20)


def test_a_modal_surrogate_needs_no_back_substitution(monkeypatch):
    """Neither for the steps on it, nor for an error that is not tiny."""
    system = br.models.fokker_planck()
    br.h2_error(system, br.tbirka(system, 5, 2).reduced, 2)
    calls = counted(monkeypatch, triangular, "_substitute")
    reduced = br.tbirka(system, 5, 2, start=br.balanced_truncation(system, 5, 2).reduced).reduced
    calls.clear()
    assert br.tbirka(system, 5, 2, start=reduced).converged
    br.h2_error(system, reduced, 2)
    assert not [T for T, S, *_ in calls if len(S) == 5]


def test_a_series_that_clearly_converges_needs_no_spectral_radius(monkeypatch):
    forget_models()
    monkeypatch.setattr(convergence, "spectral_radius", None)
    assert br.h2_norm(br.models.burgers(10), gamma=0.2) > 0


def test_a_model_far_from_its_surrogate_is_not_checked_for_exactness(monkeypatch):
    monkeypatch.setattr("bilinred._reduction.irka.walk._PATIENCE", 1)
    checked = counted(monkeypatch, Problem, "error")
    asked = counted(monkeypatch, surrogates.Surrogate, "error_of")
    system = oscillators(110, 0.05)
    start = br.BilinearSystem(-np.diag([1.0, 2, 3, 4]), None, np.ones(4), np.ones(4))
    steps = zip(range(8), br.Iteration(system, 4, 2, start=start), strict=False)
    assert len(list(steps)) == 8 and asked and not checked


def test_an_exact_model_that_full_steps_unsettle_is_recognised_at_once(monkeypatch):
    """With the other ways to end switched off, and no full step that gains on the one before."""
    monkeypatch.setattr("bilinred._reduction.irka.walk._PATIENCE", 999)
    monkeypatch.setattr(Problem, "is_exact", lambda *_, **__: True)
    step = Problem.step

    def unsettled(problem, current, on=None):
        return step(problem, current, on) if on else replace(step(problem, current), change=0.2)

    monkeypatch.setattr(Problem, "step", unsettled)
    monkeypatch.setattr("bilinred._reduction.irka.acceleration._enlarged", lambda on, *_: on)
    result = br.tbirka(br.models.heat(20), 4, 2, 0.5)
    assert result.status == "rank-deficient"
    assert sum(not step.preview for step in result.history) == 2


def test_many_eigenvalues_of_one_modulus_still_give_the_radius():
    found = spectral_radius(lambda x: 0.7 * np.roll(x, 1), np.eye(301)[0])
    assert found.value == pytest.approx(0.7)
