"""The baseline for the fast path on large models: plain steps on a growing surrogate.

This is R-IRKA (Lin and Simoncini, J. Sci. Comput., 2026) with the bilinear step. It has no
extrapolation and never begins again. It shares the library's check of stability, step, first
surrogate and start.
"""

import time
from typing import NamedTuple

import numpy as np

import bilinred as br
from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import Surrogate
from bilinred._base.cache import forget_models
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.core import converted
from bilinred._linalg.modal import mirrored
from bilinred._reduction.irka.acceleration import first_surrogate
from bilinred._reduction.irka.problem import Problem
from bilinred._reduction.irka.starts import Starts
from tests.families.floor import error_of

TOLERANCE, STEPS_PER_ROUND, ROUNDS = 1e-6, 300, 30


class Outcome(NamedTuple):
    settled: bool  # converged, or exact with fewer states
    error: br.RelativeError
    full_steps: int
    steps: int
    seconds: float


@single_blas_thread
def _plain_steps(system, order, terms, gamma):
    system = require_stable(converted(system)).system
    problem, surrogate = (
        Problem(system, terms, gamma, TOLERANCE, True),
        first_surrogate(system, order),
    )
    current, subspace, steps = Starts(problem, surrogate, order).default, surrogate.subspace, 0
    settled, rounds = False, 0
    while rounds < ROUNDS:
        for _ in range(STEPS_PER_ROUND):
            iterate, steps = problem.step(current, surrogate), steps + 1
            current = mirrored(iterate.model)
            if iterate.change < TOLERANCE / 2:
                break
        full, rounds = problem.step(current), rounds + 1
        current = mirrored(full.model)
        if settled := full.is_stable and full.change < TOLERANCE:
            break
        for part in (part for parts in full.parts for part in parts):
            sizes = np.linalg.norm(subspace.units * part, axis=0)
            for _ in range(2):  # one pass resolves six digits
                subspace = subspace.extended(part / np.where(sizes, sizes, 1), 1e-11)[0]
        surrogate = Surrogate(system, subspace.schur_form(), subspace)
    return settled, current, rounds, steps + rounds


def _fast_steps(*run):
    result = br.Iteration(*run).result
    settled = result.converged or "already reproduce" in result.message
    return settled, result.reduced, sum(not s.preview for s in result.history), len(result.history)


def _timed(method, run):
    """The processor time counts all that a cold run prepares."""
    forget_models()
    began = time.process_time()
    try:
        settled, reduced, full_steps, steps = method(*run)
    except br.NumericalError:
        return Outcome(False, br.RelativeError(np.inf), 0, 0, time.process_time() - began)
    seconds = time.process_time() - began
    return Outcome(settled, error_of(run, reduced), full_steps, steps, seconds)


def plain(run):
    return _timed(_plain_steps, run)


def fast(run):
    return _timed(_fast_steps, run)
