"""Whether the Gramian series of a dense stable system converges, and its rate of growth ρ."""

import math
from functools import cached_property

import numpy as np

from bilinred._analysis.gramians import Gramians
from bilinred._base import routes
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.arnoldi import orthogonalized
from bilinred._linalg.schur import triangularize
from bilinred._linalg.series import (
    RADIUS_TOLERANCE,
    Estimate,
    spectral_radius,
)
from bilinred._linalg.structure import feedback_loops, restricted
from bilinred._linalg.sylvester import Sylvester

# γ²ρ closer to 1 than this cannot be told from 1.
CRITICAL = 1 - 1e-9
# A proof that the series converges takes at most so many steps, and must shrink its matrix by 1%.
_PROOF_STEPS, _SHRUNK, _HOPELESS = 60, 0.99, 1e30
# In the staircase algorithm, a weaker direction is absent, and a faint one is orthogonalized again.
_ABSENT, _FAINT = 1e-13, 1e-8
# States count as hidden only if leaving them out changes no term's energy by this share.
_SAME_ENERGY = 1e-6
# The couplings are changed by this share. ρ then moves by a small part of what rounding did to it.
_SHAKE, _GAP_SAFETY = 2e-14, 50


class Convergence:
    """That of these `gramians`, for every γ. `tolerance` is that of the spectral radius."""

    def __init__(self, gramians: Gramians, tolerance: float = RADIUS_TOLERANCE) -> None:
        self.model, self._gramians, self._tolerance = gramians.model, gramians, tolerance
        # The largest γ at which convergence has been proved, and the least at which that failed.
        self._proven, self._unproven = 0.0, math.inf

    def exists(self, gamma: float) -> bool:
        """Tell whether the whole series converges for the scaled system."""
        if "radius" not in vars(self) and self.contracts(gamma):
            return True
        return gamma**2 * self.radius.value < CRITICAL

    def contracts(self, gamma: float) -> bool:
        """Tell whether a few steps prove that the series converges."""
        if self._proven < gamma < self._unproven:
            if self._contracts(gamma):
                self._proven = gamma
            else:
                self._unproven = gamma
        return gamma <= self._proven

    @cached_property
    def radius(self) -> Estimate:
        """ρ, the spectral radius of the step, on the states that take part in the response."""
        return self._largest_radius(self._loops)

    @cached_property
    def checked_radius(self) -> Estimate:
        """ρ, with an accuracy that allows for how far a little more rounding moves it.

        Rounding splits a multiple eigenvalue by its root, as for equal lags in a rotated basis.
        """
        value, accuracy = self.radius
        moved = self._largest_radius([_shaken(loop) for loop in self._loops]).value
        gap = abs(value - moved) / (max(value, moved) or 1.0)
        return Estimate(value, max(accuracy, min(_GAP_SAFETY * gap, 1.0)))

    def _largest_radius(self, loops: list[BilinearSystem]) -> Estimate:
        radii = (
            spectral_radius(Sylvester(loop, loop).step, np.eye(loop.n), self._tolerance)
            for loop in loops
        )
        return max(radii, default=Estimate(0.0, 0.0))

    @cached_property
    def _loops(self) -> list[BilinearSystem]:
        model = self.model
        if not model.is_linear and routes.is_solved_whole(model.n):
            model = self._without_hidden_states()
        return [restricted(model, states) for states in feedback_loops(model)]

    def _without_hidden_states(self) -> BilinearSystem:
        """Project out the states that no input reaches or no output sees."""
        model = self.model
        A, N, B, C = model.A, list(model.N), model.B, model.C
        for dual in (False, True):
            Q = _invariant_span([M.T if dual else M for M in (A, *N)], C.T if dual else B)
            if not Q.shape[1]:
                return assemble(model.A, model.N, 0 * model.B, model.C)
            A, N, B, C = Q.T @ A @ Q, [Q.T @ M @ Q for M in N], Q.T @ B, C @ Q
        if len(A) == model.n:
            return model
        # In a stiff or badly scaled model, a weak link can pass for none. The energies tell.
        core = triangularize(assemble(A, N, B, C)).model
        if core.A.diagonal().max() >= 0:
            return model
        count = model.n - core.n + 8
        ours, theirs = (one.log_energies(count, 1.0) for one in (self._gramians, Gramians(core)))
        return core if np.allclose(ours, theirs, rtol=0, atol=_SAME_ENERGY) else model

    def _contracts(self, gamma: float) -> bool:
        """Prove γ²ρ < 1 in a few steps, if a power of the step shrinks some X > 0."""
        X = np.eye(self.model.n) / np.sqrt(abs(self.model.A.diagonal()))
        unit = np.outer(X.diagonal(), X.diagonal()) ** -0.5
        sizes = []
        for count in range(1, _PROOF_STEPS + 1):
            X = gamma**2 * self._gramians.step(X)
            sizes.append(float(np.linalg.norm(X * unit)))
            if sizes[-1] < _SHRUNK:
                return True
            # Give up as soon as the recent rate of decay cannot get there in time.
            rate = min(sizes[-1] / sizes[-5], 1.0) if count > 8 else 0.0
            if not (sizes[-1] < _HOPELESS and sizes[-1] * rate ** ((_PROOF_STEPS - count) / 4) < 1):
                break
        return False


def _shaken(model: BilinearSystem) -> BilinearSystem:
    """Return the model with noise in the entries of its couplings that are not zero."""
    noise = _SHAKE * np.random.default_rng(0).standard_normal((model.n, model.n))
    N = [M + abs(M).max() * noise * (M != 0) for M in model.N]
    return assemble(model.A, N, model.B, model.C)


def _invariant_span(matrices: list[Array], start: Array) -> Array:
    matrices = [M / np.linalg.norm(M) for M in matrices if M.any()]
    Q, new = start[:, :0], start / (np.linalg.norm(start) or 1.0)
    while Q.shape[1] < len(Q):
        new = orthogonalized(new, Q.T)[0]
        vectors, strengths, _ = np.linalg.svd(new, full_matrices=False)
        new = vectors[:, strengths > _ABSENT][:, : len(Q) - Q.shape[1]]
        if not new.size:
            break
        Q = np.hstack([Q, new])
        if strengths.min() < _FAINT:
            Q = np.linalg.qr(Q)[0]
        new = np.hstack([M @ new for M in matrices])
    return Q
