"""The models from which an iteration starts, all derived from a coarse balanced truncation."""

from collections.abc import Iterator

import numpy as np

from bilinred._analysis.radius import has_norm
from bilinred._analysis.surrogates import Surrogate
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.modal import mirrored, modal_form
from bilinred._linalg.schur import schur_poles
from bilinred._linalg.structure import depth
from bilinred._reduction.balanced import Balancing

_TERMS = 6


class Starts:
    """`default` has real poles spread evenly over the time scales of the `balanced` model.

    It mostly reaches the same optimum in a few more steps, which show what the iteration does.
    Resonances are not found from the real axis, so a model with any starts from the balanced one.
    """

    def __init__(self, surrogate: Surrogate, order: int, terms: int | None, gamma: float) -> None:
        if terms is None:
            terms = _TERMS if has_norm(surrogate, gamma) else 2
            terms = max(terms, depth(surrogate.system))  # a cascade's output can come late
        self._balancing, self._order = Balancing(surrogate, terms, gamma), order
        self.default = self.balanced = self._truncation(slice(order))
        poles = schur_poles(self.balanced.A)
        if (abs(poles.imag) < 3 * abs(poles.real)).all():
            rates = np.geomspace(abs(poles).min() / 2, 2 * abs(poles).max(), self.balanced.n)
            self.default = _spread(self.balanced, rates, gamma)

    def after(self, start: BilinearSystem) -> Iterator[BilinearSystem]:
        """Yield the models from which a run goes on each time that it stalls."""
        if start is not self.balanced:
            yield self.balanced
        order = self._order
        for swap_in, swap_out in ((0, 1), (0, 2), (1, 1), (0, 3), (1, 2), (2, 1)):
            if swap_out <= order and order + swap_in < len(self._balancing.values):
                states = np.arange(order)
                states[-swap_out] = order + swap_in
                yield self._truncation(states)

    def _truncation(self, states: slice | np.ndarray) -> BilinearSystem:
        return mirrored(modal_form(self._balancing.model(states)).model)


def _spread(like: BilinearSystem, rates: np.ndarray, gamma: float) -> BilinearSystem:
    """Return a model with these decay rates, a weak coupling, and a small gain."""
    r, rng, roots = like.n, np.random.default_rng(0), np.sqrt(rates)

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
