"""What an iteration is asked for, and the printed order of its steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from bilinred._analysis.accuracy import RelativeError
from bilinred._analysis.enrichment import original_test_basis, working_form
from bilinred._analysis.norms import h2_error
from bilinred._analysis.surrogates import Surrogate
from bilinred._base.errors import BilinredError
from bilinred._base.system import BilinearSystem
from bilinred._base.warnings import collecting
from bilinred._linalg.projection import Projection
from bilinred._linalg.structure import depth, series_length
from bilinred._reduction.irka.step import Iterate, irka_step
from bilinred._reduction.result import Step

# An error below a coarser accuracy than this is unknown, not absent.
_ROUNDING_LEVEL = 1e-5
# A model this far from the surrogate that it was fitted to cannot be exact.
_FAR = 1e-3
_TERMS_PAST_CRITICAL = 2


@dataclass(frozen=True)
class Problem:
    """What is reduced, and how. `has_norm` is False for B-IRKA past γ*."""

    system: BilinearSystem
    terms: int | None
    gamma: float
    tol: float
    has_norm: bool

    def step(self, current: BilinearSystem, on: Surrogate | None = None) -> Iterate:
        """Take a step on the system's own matrices, or `on` a surrogate."""
        model = working_form(self.system) if on is None else on.quick_form.model
        exact = partial(self.is_exact, on=on)
        # A series that ends, as a cascade's does, is summed: GMRES fails if its terms first grow.
        terms = self.terms or series_length(self.system)
        return irka_step(model, current, terms, self.gamma, on is not None, exact)

    def is_fixed(self, iterate: Iterate, tol: float) -> bool:
        """Tell whether a step gave a stable model, and moved it by less than `tol`."""
        return iterate.is_stable and iterate.is_fixed_point(tol, self.terms, self.gamma)

    def full_step(self, current: BilinearSystem) -> "Record":
        """Take a step on the system, which ends the run if it leaves a stable model as it is."""
        iterate = self.step(current)
        return Record(
            iterate, None, Ending.FIXED_POINT if self.is_fixed(iterate, self.tol) else None
        )

    def projection(self, iterate: Iterate, on: Surrogate | None) -> Projection:
        """Return the result of such a step with its bases in the system's states."""
        found = iterate.projection
        if on is None:
            return replace(found, left=original_test_basis(self.system, found.left))
        return on.lifted(on.quick_form.then(found))

    @property
    def measured_terms(self) -> int | None:
        """The terms of the norm in which iterates are judged; a few, where the whole has none."""
        return self.terms if self.has_norm else depth(self.system) + _TERMS_PAST_CRITICAL

    def error(self, reduced: BilinearSystem) -> RelativeError:
        """Return the error against the full model in that norm: inf where it cannot be had."""
        try:
            with collecting():  # no caller sees this figure, so its warnings concern nobody
                return h2_error(self.system, reduced, self.measured_terms, self.gamma)
        except BilinredError:
            return RelativeError(math.inf)

    def is_exact(self, reduced: BilinearSystem, on: Surrogate | None = None) -> bool:
        """Tell whether the error is below its accuracy, so that nothing is left to fix more poles.

        The error against the surrogate that a step ran `on` is much cheaper, and comes first.
        """
        if on is not None and on.error_of(reduced, self.measured_terms, self.gamma) > _FAR:
            return False
        error = self.error(reduced)
        return error.below_accuracy and error.accuracy < _ROUNDING_LEVEL


class Ending(Enum):
    """Why a step is the last."""

    FIXED_POINT = auto()  # a step on the full model moved nothing
    EXACT = auto()  # no error is left, so only rounding moves the spare poles


class Record(NamedTuple):
    """One step: its result, the surrogate that it ran `on`, and its ending if it is the last."""

    iterate: Iterate
    on: Surrogate | None = None
    ending: Ending | None = None

    @property
    def is_projected(self) -> bool:
        """Whether it ran on a projection, and not on the whole model in some form."""
        return self.on is not None and self.on.subspace is not None

    def as_step(self) -> Step:
        """Return what a caller sees of it."""
        one = self.iterate
        return Step(np.sort(one.poles), one.model, one.change, one.seconds, self.is_projected)


def printed_steps(problem: Problem, current: BilinearSystem) -> Iterator[Record]:
    """Algorithms 1 and 2 as printed: each step is on the full model, from the last one's result."""
    while True:
        iterate = problem.step(current)
        fixed = iterate.is_fixed_point(problem.tol, problem.terms, problem.gamma)
        yield Record(iterate, None, Ending.FIXED_POINT if fixed else None)
        current = iterate.model
