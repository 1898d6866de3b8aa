"""One run of the fast path beside the printed algorithm, on a model that neither was built on."""

import math
import warnings
from typing import NamedTuple

import numpy as np

import bilinred as br
from bilinred import textbook
from tests.families import converted, field, models
from tests.families.diffusions import fokker_planck_2d

KINDS = {
    **{family.__name__: family for family in models.FAMILIES if family is not models.unstable},
    **{
        one.__name__: one
        for one in (field.advection, field.lindblad, field.companion, field.building)
    },
    "fokker_planck_2d": lambda rng, n: fokker_planck_2d(round(n**0.5) + 3),
    **{one.__name__: one for one in (converted.sampled, converted.circuit, converted.waves)},
}
ORDERS = (2, 4, 6, 9, 12, 16)


class Run(NamedTuple):
    system: br.BilinearSystem
    order: int
    terms: int | None
    gamma: float


class Outcome(NamedTuple):
    converged: bool  # to a stable model of the order asked for
    error: br.RelativeError


def draw(kind, seed, largest=300):
    """Return a model of 40 to `largest` states, dense or sparse, with a setting for it."""
    rng = np.random.default_rng([list(KINDS).index(kind), seed])
    made = KINDS[kind](rng, int(models.spread(rng, 40, largest)))
    system = getattr(made, "system", made)
    if isinstance(made, models.Case):
        terms, gamma = made.terms, made.gamma
    else:
        terms = [None, 2, 4][rng.integers(3)]
        gamma = 1.0 if system.is_linear else rng.uniform(0.2, 0.7) * br.critical_scaling(system)
    if terms is None and kind == "full_matrix":  # its Kronecker matrix would be full too
        terms = 3
    stored = field.as_dense(system) if rng.random() < 0.4 else field.as_sparse(system)
    return Run(stored, min(ORDERS[seed % len(ORDERS)], system.n - 2), terms, gamma)


def printed(run):
    """The textbook's outcome, from the start of ``accelerate=False``."""
    system, order, terms, gamma = run
    start = br.Iteration(*run, accelerate=False).start
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if terms or system.is_linear:
                reduced = textbook.tbirka(system, start, 1 if system.is_linear else terms, gamma)
            else:
                reduced = textbook.birka(system, start, gamma)
        except br.BilinredError:
            return Outcome(False, br.RelativeError(math.inf))
    settled = not any("Not converged" in str(warning.message) for warning in caught)
    stable = np.linalg.eigvals(reduced.A).real.max() < 0
    return Outcome(settled and stable and reduced.n == order, error_of(run, reduced))


def fast(run):
    result = br.Iteration(*run).result
    return Outcome(result.converged, error_of(run, result.reduced))


def error_of(run, reduced):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BilinredWarning)  # the accuracy is used instead
        return br.h2_error(run.system, reduced, run.terms, run.gamma)


def is_worse(ours, theirs, factor=1.05):
    """Tell whether our error is above `factor` times theirs by more than the two are known to."""
    return ours.error - ours.error.accuracy > factor * (theirs.error + theirs.error.accuracy)
