"""What an iteration is asked for, and the printed order of its steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from bilinred._analysis.enrichment import working_form
from bilinred._analysis.norms import RelativeError, h2_error
from bilinred._base.errors import BilinredError
from bilinred._base.reservations import collecting
from bilinred._base.system import BilinearSystem
from bilinred._reduction.irka.step import Iterate, irka_step


@dataclass(frozen=True)
class Problem:
    """What is reduced, and how. `has_norm` is False for B-IRKA past γ*."""

    system: BilinearSystem
    terms: int | None
    gamma: float
    tol: float
    has_norm: bool

    def step(self, model: BilinearSystem, current: BilinearSystem) -> Iterate:
        """Take a step on the system, or on a surrogate in Schur form."""
        if model is self.system:
            return irka_step(working_form(model), current, self.terms, self.gamma)
        return irka_step(model, current, self.terms, self.gamma, triangular=True)

    def error(self, reduced: BilinearSystem) -> RelativeError:
        """Return the error by which iterates are ranked: inf where it cannot be had."""
        if not self.has_norm:
            return RelativeError(math.inf)
        try:
            with collecting():  # no caller sees this figure, so its doubts concern nobody
                return h2_error(self.system, reduced, self.terms, self.gamma)
        except BilinredError:
            return RelativeError(math.inf)


class Ending(Enum):
    """Why a step is the last."""

    STEADY = auto()  # a step on the full model moved nothing
    UNDETERMINED = auto()  # the model is exact, and only rounding moves its spare poles


class Taken(NamedTuple):
    """One step: its result, whether it ran on a surrogate, and its ending if it is the last."""

    iterate: Iterate
    preview: bool
    ending: Ending | None = None


def printed_steps(problem: Problem, current: BilinearSystem) -> Iterator[Taken]:
    """Algorithms 1 and 2 as printed: each step is on the full model, from the last one's result."""
    while True:
        iterate = problem.step(problem.system, current)
        steady = iterate.is_steady(problem.tol, problem.terms)
        yield Taken(iterate, False, Ending.STEADY if steady else None)
        current = iterate.model
