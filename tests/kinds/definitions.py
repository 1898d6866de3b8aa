"""Small models of every kind, and their figures by the definitions, with none of our conversions.

QZ gives the finite modes of the pencil. In those, a Gramian's equation holds entry by entry, in
continuous and in discrete time. A complex model's outputs are the real and the imaginary parts.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator, eigs

import bilinred as br
from tests.helpers import full

KINDS = ("discrete", "singular", "complex", "conserved")


@dataclass(frozen=True, eq=False)
class Matrices:
    """A model as its author wrote it. `N` is stacked, and any entry may be complex."""

    A: np.ndarray
    N: np.ndarray
    B: np.ndarray
    C: np.ndarray
    E: np.ndarray
    dt: float | None

    @classmethod
    def of(cls, system):
        E = np.eye(system.n) if system.E is None else full(system.E)
        N = np.array([full(M) for M in system.N])
        return cls(full(system.A), N, system.B, system.C, E, system.dt)

    def system(self, store=np.asarray):
        E = None if np.array_equal(self.E, np.eye(len(self.E))) else store(self.E)
        make = br.from_complex if np.iscomplexobj(self.A) else br.BilinearSystem
        return make(store(self.A), [store(M) for M in self.N], self.B, self.C, E, dt=self.dt)

    def transformed(self, left, right):
        A, N, E = (left @ M @ right for M in (self.A, self.N, self.E))
        return replace(self, A=A, N=N, B=left @ self.B, C=self.C @ right, E=E)


def random_model(seed, kinds, n=7, m=2, p=2):
    """A model of these kinds whose γ* is 1.5. A conserved quantity is one that an output sees."""
    rng = np.random.default_rng(seed)

    def noise(*shape):
        real = rng.standard_normal(shape)
        return real + 1j * rng.standard_normal(shape) if "complex" in kinds else real

    if "discrete" in kinds:
        A = np.diag(np.linspace(-0.8, 0.85, n)) + 0.08 * noise(n, n) / n**0.5
    else:
        A = -np.diag(np.geomspace(1, 40, n)) + 0.4 * noise(n, n) / n**0.5
    weights = np.geomspace(1, 0.02, n)[rng.permutation(n)]
    N, B, C, E = noise(m, n, n) * weights, noise(n, m) * weights[:, None], noise(p, n), np.eye(n)
    if "conserved" in kinds:
        A[0], N[:, 0], B[0] = ("discrete" in kinds) * E[0], 0, 0
        mixing = np.eye(n) + 0.3 * noise(n, n) / n**0.5
        A, N, B = (mixing @ M for M in (A @ np.linalg.inv(mixing), N @ np.linalg.inv(mixing), B))
    if "singular" in kinds:  # three states z that follow 0 = G x + H z + K u, and feed back
        F, G, H, K = noise(n, 3), noise(3, n), noise(3, 3) - 4 * np.eye(3), noise(3, m)
        gain = F @ np.linalg.inv(H)
        A, B = np.block([[A + gain @ G, F], [G, H]]), np.vstack([B + gain @ K, K])
        N, E = np.pad(N, [(0, 0), (0, 3), (0, 3)]), np.pad(E, (0, 3))
        C = np.hstack([C, noise(p, 3)])
    model = Matrices(A, N, B, C, E, 0.1 if "discrete" in kinds else None)
    return replace(model, N=N * Definition(model).critical() / 1.5)


class Definition:
    """The modes of a model that an input reaches, and what is defined by them."""

    def __init__(self, model):
        (top, bottom), left, right = scipy.linalg.eig(
            model.A, model.E, left=True, homogeneous_eigvals=True
        )
        finite = abs(bottom) > 1e-9 * abs(top)
        poles, W, V = top[finite] / bottom[finite], left[:, finite].conj().T, right[:, finite]
        W = np.linalg.solve(W @ model.E @ V, W)
        kept = abs(poles - (model.dt is not None)) > 1e-9
        poles, W, V = poles[kept], W[kept], V[:, kept]
        N, B, C = W @ model.N @ V, W @ model.B, model.C @ V
        # What the modes leave of the pencil's transfer function is constant.
        D = model.C @ np.linalg.solve(3j * model.E - model.A, model.B) - C / (3j - poles) @ B
        if np.iscomplexobj(model.A):
            poles, B = np.r_[poles, poles.conj()], np.vstack([B, B.conj()])
            N = np.array([scipy.linalg.block_diag(M, M.conj()) for M in N])
            C = np.block([[C, C.conj()], [-1j * C, 1j * C.conj()]]) / 2
            D = np.vstack([D.real, D.imag])
        self.poles, self.N, self.B, self.C, self.D, self.dt = poles, N, B, C, D.real, model.dt

    def _divisors(self, other):
        left, right = self.poles[:, None], other.poles.conj()
        return -(left + right) if self.dt is None else 1 - left * right

    def _terms(self, other, terms, dual=False):
        """The terms of the mixed Gramian; 40 are the whole series to rounding."""
        divisors = self._divisors(other).conj() if dual else self._divisors(other)
        N, M = (one.N.conj().swapaxes(1, 2) if dual else one.N for one in (self, other))
        first = self.C.conj().T @ other.C if dual else self.B @ other.B.conj().T
        found = [first / divisors]
        while len(found) < (terms or 40):
            found.append((N @ found[-1] @ M.conj().swapaxes(1, 2)).sum(axis=0) / divisors)
        return np.array(found)

    def products(self, other, terms):
        return np.trace(self.C @ self._terms(other, terms) @ other.C.conj().T, 0, 1, 2).real

    def norm(self, terms=None):
        return self.products(self, terms).sum() ** 0.5

    def error(self, reduced, terms=None):
        other = Definition(Matrices.of(reduced))
        mixed = self.products(other, terms).sum()
        return (1 + (other.norm(terms) ** 2 - 2 * mixed) / self.norm(terms) ** 2) ** 0.5

    def critical(self):
        divisors, adjoints = self._divisors(self), self.N.conj().swapaxes(1, 2)

        def step(P):
            return (self.N @ P.reshape(divisors.shape) @ adjoints).sum(axis=0) / divisors

        operator = LinearOperator((divisors.size,) * 2, step, dtype=complex)
        start = np.eye(len(divisors)).ravel()
        return abs(eigs(operator, 1, v0=start, tol=1e-10)[0][0]) ** -0.5

    def hankel_values(self, terms=None):
        P, Q = (self._terms(self, terms, dual).sum(axis=0) for dual in (False, True))
        return np.sort(abs(np.linalg.eigvals(P @ Q)) ** 0.5)[::-1]

    def _chain(self, factors):
        X = factors[0][:, None] * self.B
        for factor in factors[1:]:
            X = factor[:, None] * np.hstack(list(self.N @ X))
        return self.C @ X

    def transfer_function(self, points):
        return self._chain([1 / (s - self.poles) for s in points]) + (
            self.D if len(points) == 1 else 0
        )

    def kernel(self, lags):
        if self.dt is None:
            return self._chain([np.exp(self.poles * lag) for lag in lags]).real
        return self._chain([self.poles ** (round(lag / self.dt) - 1) for lag in lags]).real

    def response(self, u, t, terms=None):
        """From rest, at the times `t`, which in discrete time are all the samples."""
        n, count = len(self.poles), terms or 1

        def right_side(time, x):
            X, now = x.reshape(count, n), u(time)
            coupled = X @ np.tensordot(now, self.N, 1).T
            load = self.B @ now
            driven = np.vstack([load, coupled[:-1]]) if terms else coupled + load
            return (self.poles * X + driven).ravel()

        states = [np.zeros(count * n, complex)]
        if self.dt is None:
            tolerances = {"rtol": 1e-10, "atol": 1e-13}
            states = solve_ivp(right_side, (0, t[-1]), states[0], "DOP853", t, **tolerances).y.T
        else:
            for time in t[:-1]:
                states.append(right_side(time, states[-1]))
        y = (np.reshape(states, (len(t), count, n)) @ self.C.T).real.swapaxes(0, 1)
        y[0] += np.array([u(time) for time in t]) @ self.D.T
        return y if terms else y[0]
