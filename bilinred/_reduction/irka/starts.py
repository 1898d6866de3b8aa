"""The models from which an iteration starts, all derived from a coarse balanced truncation."""

from collections.abc import Iterator

import numpy as np

from bilinred._analysis.surrogates import Surrogate
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.modal import mirrored, modal_form
from bilinred._linalg.schur import schur_poles
from bilinred._reduction.balanced import Balancing

_TERMS = 6


def starts(
    surrogate: Surrogate, order: int, terms: int | None, gamma: float
) -> Iterator[BilinearSystem]:
    """Yield the default start, then others for when the iteration stalls.

    The default has real poles spread evenly over the balanced model's time scales. It reaches
    the same optimum as that model in a few more steps, which show what the iteration does.
    Resonances are not found from the real axis, so a model with any starts from the balanced one.
    """
    if terms is None:
        terms = _TERMS if surrogate.gramians.exists(gamma) else 2
    balancing = Balancing(surrogate, terms, gamma)

    def balanced(states: slice | np.ndarray) -> BilinearSystem:
        return mirrored(modal_form(balancing.model(states)).model)

    first = balanced(slice(order))
    poles = schur_poles(first.A)
    if (abs(poles.imag) < 3 * abs(poles.real)).all():
        yield _spread(
            first, np.geomspace(abs(poles).min() / 2, 2 * abs(poles).max(), first.n), gamma
        )
    yield first
    for swap_in, swap_out in ((0, 1), (0, 2), (1, 1), (0, 3), (1, 2), (2, 1)):
        if swap_out <= order and order + swap_in < len(balancing.values):
            states = np.arange(order)
            states[-swap_out] = order + swap_in
            yield balanced(states)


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
