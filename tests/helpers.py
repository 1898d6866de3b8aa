"""Random systems, and dense Kronecker solves that share no code with the library."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st
from scipy.linalg import block_diag

from bilinred import BilinearSystem


def full(matrix):
    return matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)


def explicit(system):
    """Dense (A, N, B, C) with E multiplied out."""
    E = np.eye(system.n) if system.E is None else full(system.E)
    A, B, *N = (np.linalg.solve(E, full(M)) for M in (system.A, system.B, *system.N))
    return A, N, B, system.C


def _kronecker_parts(A, N, S, U):
    linear = np.kron(A, np.eye(len(S))) + np.kron(np.eye(len(A)), S)
    return linear, sum(np.kron(coupling, weights) for coupling, weights in zip(N, U, strict=True))


def kronecker_sylvester(A, N, S, U, F, terms=None):
    """Solve A X + X S' + sum N X U' + F = 0, or sum the first terms of its series."""
    linear, coupling = _kronecker_parts(A, N, S, U)
    if terms is None:
        return np.linalg.solve(linear + coupling, -F.ravel()).reshape(F.shape)
    total, source = 0, F.ravel()
    for _ in range(terms):
        term = np.linalg.solve(linear, -source)
        total, source = total + term, coupling @ term
    return total.reshape(F.shape)


def kronecker_gramian(system, terms=None):
    A, N, B, _ = explicit(system)
    return kronecker_sylvester(A, N, A, N, B @ B.T, terms)


def kronecker_square(system, terms=None):
    """The squared norm. For a small difference of systems, rounding can make it negative."""
    return np.trace(system.C @ kronecker_gramian(system, terms) @ system.C.T)


def kronecker_norm(system, terms=None):
    return np.sqrt(kronecker_square(system, terms))


def kronecker_radius(system):
    A, N, _, _ = explicit(system)
    return abs(np.linalg.eigvals(np.linalg.solve(*_kronecker_parts(A, N, A, N)))).max()


def random_system(seed, n=6, m=1, p=1, *, rho=0.3, mass=False, feedthrough=False, sparse=False):
    """A stable non-symmetric system whose Gramian series has the spectral radius rho."""
    rng = np.random.default_rng(seed)
    skew = rng.standard_normal((n, n))
    rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
    A = 0.5 * (skew - skew.T) - rotation @ np.diag(np.geomspace(1, 30, n)) @ rotation.T
    N = rng.standard_normal((m, n, n))
    B, C = rng.standard_normal((n, m)), rng.standard_normal((p, n))
    N = N * np.sqrt(rho / kronecker_radius(BilinearSystem(A, N, B, C)))
    E = np.eye(n) + 0.3 * rng.standard_normal((n, n)) / np.sqrt(n) if mass else None
    if mass:
        A, N, B = E @ A, E @ N, E @ B
    D = rng.standard_normal((p, m)) if feedthrough else None
    return BilinearSystem(sp.csc_array(A) if sparse else A, N, B, C, E, D)


seeds = st.integers(0, 10_000)


def difference(first, second):
    """The system whose output is that of `first` less that of `second`."""
    (A1, N1, B1, C1), (A2, N2, B2, C2) = explicit(first), explicit(second)
    N = [block_diag(one, other) for one, other in zip(N1, N2, strict=True)]
    return BilinearSystem(block_diag(A1, A2), N, np.vstack([B1, B2]), np.hstack([C1, -C2]))


def oscillators(count, damping):
    """A sparse, non-symmetric model with `count` resonances over two decades."""
    rng, frequencies = np.random.default_rng(0), np.geomspace(1, 100, count)
    A = sp.block_diag([w * sp.csc_array([[-damping, 1], [-1, -damping]]) for w in frequencies])
    N = sp.diags_array([0.5, -0.3], offsets=[2, -1], shape=A.shape) * np.sqrt(damping)
    decay = np.exp(-np.arange(2 * count) / 12)
    return BilinearSystem(
        A, [N], decay * rng.standard_normal(2 * count), rng.standard_normal(2 * count)
    )


def assert_same_system(first, second):
    assert (first.E is None) == (second.E is None)
    for name in ("A", "B", "C", "D", *["E"] * (first.E is not None)):
        np.testing.assert_array_equal(full(getattr(first, name)), full(getattr(second, name)))
    np.testing.assert_array_equal([full(N) for N in first.N], [full(N) for N in second.N])
