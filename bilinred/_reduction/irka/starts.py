"""The models from which an iteration starts, all derived from a coarse balanced truncation."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from bilinred._analysis.radius import has_norm
from bilinred._analysis.surrogates import Surrogate
from bilinred._base.matrices import TINY
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.modal import mirrored, modal_form
from bilinred._linalg.schur import poles_of
from bilinred._linalg.structure import depth
from bilinred._reduction.balanced import Balancing
from bilinred._reduction.irka.growth import with_best_pole
from bilinred._reduction.irka.modes import Modes
from bilinred._reduction.irka.problem import Problem

# The Gramians of B-IRKA's start have so many terms.
_TERMS = 6
# A pole whose frequency is this many times its decay rate is a resonance.
_RESONANT = 3


class Starts:
    """`default` has real poles spread evenly over the time scales of the `balanced` model.

    It mostly reaches the same optimum in a few more steps, which show what the iteration does.
    Resonances are not found from the real axis, so a model with any starts from the balanced one.
    All have the `order` asked for, unless a balanced model with fewer states is exact.
    """

    def __init__(self, problem: Problem, surrogate: Surrogate, order: int) -> None:
        terms, gamma = problem.terms, problem.gamma
        if terms is None:
            terms = _TERMS if has_norm(surrogate, gamma) else 2
            terms = max(terms, depth(surrogate.system))  # a cascade's output can come late
        # The terms and the scaling by which modes and states are ranked.
        self.norm = terms, gamma
        self.order, self._surrogate = order, surrogate
        self._balancing = Balancing.of(surrogate, terms, gamma)
        self.default = self.balanced = self._truncation(slice(order))
        if self.balanced.n < order and problem.is_exact(self.balanced):
            self.order = order = self.balanced.n
        poles = poles_of(self.balanced)
        self._rates = abs(poles).min() / 2, 2 * abs(poles).max()
        if self.balanced.n < order or (abs(poles.imag) < _RESONANT * abs(poles.real)).all():
            rates = np.geomspace(*self._rates, order)
            self.default = _spread(self.balanced, rates, gamma, np.random.default_rng(0))

    def random(self) -> Iterator[BilinearSystem]:
        """Yield seeded starts without end: real poles, or sets of modes drawn by their weights."""
        rng, modes = np.random.default_rng(0), Modes(self._surrogate.model, *self.norm)
        low, high = np.log(self._rates)
        for number in count():
            # The least of exponential variates over the weights is a draw without replacement.
            waits = rng.exponential(size=len(modes.weights)) / (modes.weights + TINY)
            if self.order == 1 or (number % 2 and self.default is not self.balanced):
                rates = np.exp(np.sort(rng.uniform(low, high, self.order)))
                yield _spread(self.balanced, rates, self.norm[1], rng)
                continue
            start = modes.model(np.argsort(waits).tolist(), self.order)
            while start.n < self.order:
                start = with_best_pole(self._surrogate.model, start, 1)
            yield start

    def after(self, start: BilinearSystem) -> Iterator[BilinearSystem]:
        """Yield the models from which a run goes on each time that it stalls."""
        if start is not self.balanced:
            yield self.balanced
        order = self.order
        for swap_in, swap_out in ((0, 1), (0, 2), (1, 1), (0, 3), (1, 2), (2, 1)):
            if swap_out <= order and order + swap_in < len(self._balancing.values):
                states = np.arange(order)
                states[-swap_out] = order + swap_in
                yield self._truncation(states)

    def _truncation(self, states: slice | np.ndarray) -> BilinearSystem:
        return mirrored(modal_form(self._balancing.truncation(states).model).model)


def _spread(
    like: BilinearSystem, rates: np.ndarray, gamma: float, rng: np.random.Generator
) -> BilinearSystem:
    """Return a model with these decay rates, a weak coupling, and a small gain."""
    r, roots = len(rates), np.sqrt(rates)

    def directions(*shape: int) -> np.ndarray:
        return rng.choice([-1, 1], shape) * rng.uniform(0.5, 1, shape)

    # Each mode's share of the squared norm is about (|b| |c|)² / rate.
    shares = np.linalg.norm(like.B, axis=1) * np.linalg.norm(like.C, axis=0)
    gain = (shares / np.sqrt(abs(like.A.diagonal()))).min() / r
    size = np.sqrt(gain * roots) if gain else np.sqrt(roots)
    weak = 0.1 * np.sqrt(np.outer(roots, roots)) / (r * gamma)
    N = [weak * directions(r, r) * coupling.any() for coupling in like.N]
    B, C = size[:, None] * directions(r, like.m), size * directions(like.p, r)
    return assemble(np.diag(-rates), N, B, C, None, like.D)
