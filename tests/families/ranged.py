"""Parametric models of several kinds, and errors that share no code with the library."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import bilinred as br
from tests.helpers import explicit


def thermal(grid):
    return br.ParametricSystem.from_bilinear(br.models.thermal_block(grid))


def flow_sensor(rows):
    """A heater between two sensors in a wall. Their difference is faint without flow."""
    columns, h = 3 * rows, 1 / rows
    x = np.tile((np.arange(columns) + 0.5) * h, rows)
    y = np.repeat((np.arange(rows) + 0.5) * h, columns)
    second = [
        sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(k, k)) for k in (columns, rows)
    ]
    first = sp.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(columns, columns))
    flow = sp.diags_array(600 * ((y - 0.25) * (1 - y)).clip(0)) @ sp.kron(sp.eye_array(rows), first)

    def patch(centre):
        weights = np.exp(-(((x - centre) / 0.1) ** 2) - ((y - 0.2) / 0.08) ** 2)
        return weights / weights.sum()

    return br.ParametricSystem(
        sp.kronsum(*second) / h**2,
        [-flow / h],
        patch(1.2),
        patch(1.5) - patch(0.905),
        sp.diags_array(np.where(y < 0.25, 20.0, 1.0)),
        ranges=[(0, 1)],
    )


def damped_chain(masses):
    """Springs and masses, with a damper at one end and a spring at the other as parameters."""
    K = 400 * sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(masses, masses))
    A0 = sp.block_array(
        [[None, sp.eye_array(masses)], [-K, -0.02 * K - 0.1 * sp.eye_array(masses)]]
    )
    damper, spring = (
        sp.csc_array(([-1.0], ([row], [column])), A0.shape)
        for row, column in ((masses, masses), (2 * masses - 1, masses - 1))
    )
    states = np.eye(2 * masses)
    return br.ParametricSystem(
        A0, [damper, spring], states[masses + 3], states[masses - 4], ranges=[(0.1, 30), (0, 400)]
    )


def fresh_points(ranges, count, seed=0):
    """Random points that crowd towards the ends of each range."""
    places = np.random.default_rng(seed).beta(0.4, 0.4, (count, len(ranges)))
    low, high = np.transpose(ranges)
    wide = (low > 0) & (high > 10 * low)
    ratio = np.where(wide, high / np.where(wide, low, 1), 1)
    return np.where(wide, low * ratio**places, low + (high - low) * places)


def lyapunov_error(full, small):
    """The relative H2 error of a small linear system; inf if it is unstable."""
    (A, _, B, C), (a, _, b, c) = explicit(full), explicit(small)
    if np.linalg.eigvals(a).real.max() >= 0:
        return np.inf
    B, difference = np.vstack([B, b]), np.hstack([C, -c])
    P = scipy.linalg.solve_continuous_lyapunov(scipy.linalg.block_diag(A, a), -B @ B.T)
    whole = np.trace(C @ P[: full.n, : full.n] @ C.T)
    return np.sqrt(abs(np.trace(difference @ P @ difference.T)) / whole)


def quadrature_error(full, small, per_decade=6):
    """The same for a large, well-damped one, by the trapezoidal rule in log ω."""
    poles = np.linalg.eigvals(small.A)
    if poles.real.max() >= 0:
        return np.inf
    low, high = np.log10(abs(poles).min()) - 3, np.log10(abs(poles).max()) + 3
    E, squares = sp.eye_array(full.n) if full.E is None else full.E, np.zeros(2)
    for w in np.logspace(low, high, int(per_decade * (high - low))):
        lu = splu(
            sp.csc_array(1j * w * E - full.A), "MMD_AT_PLUS_A", options={"SymmetricMode": True}
        )
        H = full.C @ lu.solve(full.B + 0j)
        gap = H - small.C @ np.linalg.solve(1j * w * np.eye(small.n) - small.A, small.B)
        squares += w * np.array([np.linalg.norm(gap), np.linalg.norm(H)]) ** 2
    return np.sqrt(squares[0] / squares[1])
