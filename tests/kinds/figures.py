"""Checks of every public figure of a described model against the definitions of the original."""

from functools import cache, cached_property
from itertools import combinations

import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_allclose

import bilinred as br
from bilinred._base import routes
from tests.kinds.definitions import KINDS, Definition, random_model
from tests.kinds.descriptions import as_given

MIXTURES = [kinds for count in (0, 1, 2, 4) for kinds in combinations(KINDS, count)]
TIMES, ORDER = 0.1 * np.arange(30), 3


def signals(t):
    return np.array([0.5 * np.sin(3 * t), 0.4 * np.exp(-t)])


def _typed(size=1.0, times=1.0):
    return [f"{0.5 * size} sin({3 / times} t)", f"{0.4 * size} exp(-{1 / times} t)"]


class AnotherModel(AssertionError):
    """The figures of a reduced model are right, but the original description gives another one."""


class Case:
    """A seeded model of these `kinds`, described in this way. Odd seeds are stored as sparse."""

    def __init__(self, kinds, describe, seed, n=7):
        self.kinds, self.seed, self.n = kinds, seed, n
        self.original, self.exact = _original(kinds, seed, n)
        self.way = describe(np.random.default_rng(seed), self.original)
        self.gamma, self.t = self.way.gamma, self.way.times * TIMES
        self.inputs = _typed(self.way.inputs, self.way.times)

    @cached_property
    def system(self):
        return self.way.model.system(sp.csc_array if self.seed % 2 else np.asarray)

    @property
    def has_double_pole(self):
        """A conserved complex quantity is two real ones, and residues need simple poles."""
        return {"complex", "conserved"} <= {*self.kinds}

    def share(self, whole, projected):
        """Return the accuracy of a model that is solved whole, or that promised of a projection."""
        return whole if routes.is_solved_whole(self.system.n) else projected

    def back(self, reduced):
        """Return a reduced model in the original's units."""
        way, gain = self.way, self.way.inputs / self.way.rate
        N, D = [gain * M for M in reduced.N], way.inputs * reduced.D / way.outputs
        A, B, C = reduced.A / way.rate, gain * reduced.B, reduced.C / way.outputs
        return br.BilinearSystem(A, N, B, C, None, D, dt=self.original.dt)


@cache
def _original(kinds, seed, n):
    model = random_model(seed, kinds, n)
    return model, Definition(model)


def _assert_near(found, expected, share):
    assert_allclose(found, expected, 0, share * abs(expected).max())


def norms(case):
    system, exact, gamma, unit = case.system, case.exact, case.gamma, case.way.outputs
    close = case.share(1e-7, 1e-5)
    for terms in (None, 2):
        assert_allclose(br.h2_norm(system, terms, gamma) / unit, exact.norm(terms), close)
    assert_allclose(
        br.term_energies(system, 3, gamma) / unit**2, exact.products(exact, 3), 2 * close
    )
    assert_allclose(br.critical_scaling(system) / gamma, exact.critical(), case.share(1e-6, 0.01))
    assert br.h2_norm(system, gamma=1.05 * gamma * exact.critical()) == np.inf


def hankel_values(case):
    """Only P carries γ and the unit of time; Q has the rest."""
    unit = case.way.outputs / case.way.rate**0.5
    for terms in (None, 2):
        found = br.hankel_singular_values(case.system, terms, case.gamma) / unit
        assert_allclose(found[:5], case.exact.hankel_values(terms)[:5], case.share(1e-5, 0.02))


def poles(case):
    found = br.dominant_poles(case.system) / case.way.rate
    assert len(found) >= ORDER
    known = np.r_[case.exact.poles, [case.original.dt is not None] * ("conserved" in case.kinds)]
    assert (abs(found[:, None] - known).min(axis=1) < 1e-7).all()
    plain = br.time_horizon(Case(case.kinds, as_given, case.seed, case.n).system)
    assert 0.39 < br.time_horizon(case.system) / case.way.times / plain < 2.6  # both are rounded


def residues(case):
    if case.has_double_pole:
        return
    for terms in (None, 2):
        found = br.pole_residue_norm(case.system.scaled(case.gamma), terms) / case.way.outputs
        assert_allclose(found, case.exact.norm(terms), 1e-6)


def volterra_terms(case):
    way, points, lags = case.way, np.array([0.3 + 2j, 1.5, 2j]), np.array([0.2, 0.1, 0.3])
    for k in (1, 2, 3):
        unit = way.outputs / way.inputs**k
        found = br.transfer_function(case.system, way.rate * points[:k]) / unit
        _assert_near(found, case.exact.transfer_function(points[:k]), 1e-8)
        found = br.volterra_kernel(case.system, way.times * lags[:k]) / unit / way.rate**k
        _assert_near(found, case.exact.kernel(lags[:k]), 1e-7)


def responses(case):
    system, unit, expected = case.system, case.way.outputs, case.exact.response(signals, TIMES)
    _assert_near(br.simulate(system, case.inputs, case.t) / unit, expected, 1e-6)
    _assert_near(
        br.simulate_states(system, case.inputs, case.t) @ system.C.T / unit, expected, 1e-6
    )
    found = br.term_responses(system, case.inputs, case.t, 2) / unit
    _assert_near(found, case.exact.response(signals, TIMES, 2), 1e-5)


METHODS = {
    "birka": (None, lambda s, g: br.birka(s, ORDER, g)),
    "tbirka": (2, lambda s, g: br.tbirka(s, ORDER, 2, g)),
    "balanced": (None, lambda s, g: br.balanced_truncation(s, ORDER, None, g)),
    "refined": (2, lambda s, g: br.refine(s, br.balanced_truncation(s, ORDER, 2, g))),
    "subsystem": (2, lambda s, _: br.subsystem_interpolation(s, ORDER)),
}


@cache
def _error_as_given(kinds, seed, n, method):
    case, (terms, run) = Case(kinds, as_given, seed, n), METHODS[method]
    result = run(case.system, 1.0)
    return None if _is_one_sided(result) else br.h2_error(case.system, result.reduced, terms)


def _is_one_sided(result):
    """Testing with W = V means something else once the equations are written otherwise."""
    return result.message.count("One-sided")


def _reduction(method):
    def check(case):
        (terms, run), system, gamma = METHODS[method], case.system, case.gamma
        result = run(system, gamma)
        reduced, back = result.reduced, case.back(result.reduced)
        error = br.h2_error(system, reduced, terms, gamma)
        assert_allclose(back.D, case.exact.D, 1e-8, 1e-8)
        if error < np.inf:
            assert_allclose(error, case.exact.error(back, terms), case.share(1e-6, 0.02))
        if method == "birka" and result.converged:
            assert br.optimality_report(system, reduced, terms, gamma).largest < 1e-3
        if method == "tbirka":
            _other_measures(case, reduced, back, error)
        plain = _error_as_given(case.kinds, case.seed, case.n, method)
        if not (plain is None or _is_one_sided(result) or np.isclose(error, plain, 1e-3, 0)):
            raise AnotherModel(f"Its error is {float(error):.4g}, and as given {float(plain):.4g}.")

    check.__name__ = method
    return check


def _other_measures(case, reduced, back, error):
    system, gamma = case.system, case.gamma
    if not case.has_double_pole:
        assert_allclose(
            br.pole_residue_error(system, reduced, 2, gamma), error, case.share(1e-5, 0.02)
        )
    full = case.exact.response(signals, TIMES)
    gaps = abs(full - br.simulate(back, _typed(), TIMES))
    found = br.output_errors(system, reduced, case.inputs, case.t)
    assert_allclose(found, gaps.max(axis=0) / abs(full).max(axis=0), 1e-3)
    [cell] = br.sweep(system, [br.Setting("tbirka", ORDER, 2, gamma)], br.H2Yardstick(2, gamma))
    assert_allclose(cell.error, error, 1e-6)


CHECKS = [norms, hankel_values, poles, residues, volterra_terms, responses]
CHECKS += map(_reduction, METHODS)
