"""The printed algorithms, written plainly on SciPy's defaults, for systems with E = I."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import splu

import bilinred as br


def step(system, reduced, terms, gamma):
    """One step of TB-IRKA, or of B-IRKA without `terms`. Both models are unscaled."""
    poles, R = np.linalg.eig(reduced.A)
    inverse = np.linalg.inv(R)
    weights = [gamma**2 * inverse @ N @ R for N in reduced.N]
    sources = system.B @ (inverse @ reduced.B).T, system.C.T @ (reduced.C @ R)
    solve = _kronecker_bases if terms is None else _series_bases
    bases = solve(system, poles, weights, sources, terms)
    V, W = (np.linalg.qr(np.where(poles.imag < 0, X.imag, X.real))[0] for X in bases)
    left = np.linalg.solve(W.T @ V, W.T)
    N = [left @ (coupling @ V) for coupling in system.N]
    return br.BilinearSystem(left @ (system.A @ V), N, left @ system.B, system.C @ V)


def _series_bases(system, poles, weights, sources, terms):
    identity = sp.eye_array(system.n, format="csc")
    factors = [splu(-pole * identity - system.A) for pole in poles]
    for F, trans in zip(sources, "NT", strict=True):
        total = 0
        for _ in range(terms):
            X = np.column_stack([lu.solve(f, trans) for lu, f in zip(factors, F.T, strict=True)])
            total = total + X
            F = sum(
                N @ X @ U.T if trans == "N" else N.T @ X @ U
                for N, U in zip(system.N, weights, strict=True)
            )
        yield total


def _kronecker_bases(system, poles, weights, sources, _):
    matrix = sp.kron(sp.diags_array(-poles), sp.eye_array(system.n)) - sp.kron(
        sp.eye_array(len(poles)), system.A
    )
    lu = splu(
        sp.csc_array(matrix - sum(sp.kron(U, N) for N, U in zip(system.N, weights, strict=True)))
    )
    for F, trans in zip(sources, "NT", strict=True):
        yield lu.solve(F.ravel("F"), trans).reshape(F.shape, order="F")


def iterate(system, start, terms, gamma, limit):
    """Return the last model, the number of steps, and whether the poles settled to 1e-6."""
    reduced = start
    for count in range(1, limit + 1):
        old, reduced = np.linalg.eigvals(reduced.A), step(system, reduced, terms, gamma)
        new = np.linalg.eigvals(reduced.A)
        moves = abs(old[:, None] - new) / abs(new)
        if moves[linear_sum_assignment(moves)].max() < 1e-6:
            return reduced, count, True
    return reduced, limit, False
