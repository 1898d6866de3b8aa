"""Seeded families of one-input models that the library was not built on, each with an oracle."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

import bilinred as br
from tests.families.oracles import Alternating, Modal, Quadrature


@dataclass
class Case:
    """A system, and the norm to try. It is unstable if it has no `oracle`; γ* may be unknown."""

    system: br.BilinearSystem
    oracle: object
    terms: int | None = None
    gamma: float = 1.0
    critical: float | None = None


def spread(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def unit(n, index):
    return np.eye(1, n, index % n)[0]


def tridiagonal(n, below, middle, above):
    return sp.diags_array([below, middle, above], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def _first_order(rng, M, D, K, coupling, force, sensor):
    """Write M q'' + D q' + (K + coupling u) q = force u in one of the forms that people use."""
    k, identity = len(force), sp.eye_array(len(force))
    A = sp.block_array([[None, identity], [-K, -D]], format="csr")
    N = sp.block_array([[None, 0 * identity], [-coupling, None]], format="csr")
    E, B = sp.block_diag([identity, M], format="csr"), np.r_[np.zeros(k), force]
    if M.nnz == k and rng.random() < 0.5:
        inverse = sp.diags_array(1 / E.diagonal())
        A, N, B, E = inverse @ A, inverse @ N, inverse @ B, None
    order = np.arange(2 * k)
    if rng.random() < 0.5:
        order = order.reshape(2, k).T.ravel()
    A, N, E = (X if X is None else X[order][:, order] for X in (A, N, E))
    return br.BilinearSystem(A, [N], B[order], np.r_[sensor, np.zeros(k)][order], E)


def _structure(rng, M, K, force, sensor, least_damping):
    """Add Rayleigh damping, and half the time an elastic bed that the input stiffens."""
    inverses, shapes = scipy.linalg.eigh(M.toarray(), K.toarray())
    # Rounding spoils the very highest modes, which a displacement hardly shows.
    kept = inverses > 1e-15 * inverses[-1]
    squares, shapes = 1 / inverses[kept], shapes[:, kept] / np.sqrt(inverses[kept])
    lowest = math.sqrt(squares.min())
    alpha = 2 * lowest * spread(rng, least_damping, 0.1)
    beta = 2 / lowest * spread(rng, 1e-4, 1e-2)
    damping, zero = alpha + beta * squares, np.zeros(len(squares))
    bed = lowest**2 * rng.integers(2)
    A = np.array([[zero, zero + 1], [-squares, -damping]]).transpose(2, 0, 1)
    N = np.array([[zero, zero], [zero - bed, zero]]).transpose(2, 0, 1)
    b, c = np.column_stack([zero, force @ shapes]), np.column_stack([sensor @ shapes, zero])
    system = _first_order(rng, M, alpha * M + beta * K, K, bed * M, force, sensor)
    critical = math.sqrt(2 * (damping * squares).min()) / bed if bed else math.inf
    return _scaled_case(rng, system, Modal.of_blocks(A, N, b, c), critical)


def _scaled_case(rng, system, oracle, critical):
    gamma = 1.0 if critical == math.inf else critical * rng.uniform(0.2, 0.7)
    terms = [None, 2, 4][rng.integers(3)] if system.n < 1000 else 2
    return Case(system, oracle, terms, gamma, critical)


def beam(rng, n):
    """Euler-Bernoulli elements in SI units, clamped at one end or at both."""
    elements, length = n // 4, spread(rng, 0.1, 10)
    h, side = length / elements, length * spread(rng, 0.005, 0.05)
    stiffness, density = spread(rng, 1e10, 2e11) * side**4 / 12, spread(rng, 1e3, 8e3) * side**2
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    inertia = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    nodes = (2 * np.arange(elements)[:, None] + np.arange(4)).ravel()
    gather = sp.csr_array((np.ones(len(nodes)), (np.arange(len(nodes)), nodes)))
    gather = gather[:, 2 : -2 if rng.random() < 0.5 else None]
    M, K = (
        sp.csr_array(gather.T @ sp.kron(sp.eye_array(elements), factor * units * part) @ gather)
        for factor, part in ((density * h / 420, inertia), (stiffness / h**3, bending))
    )
    force, sensor = (unit(M.shape[0], 2 * int(elements * at)) for at in rng.uniform(0.2, 0.8, 2))
    return _structure(rng, M, K, force, sensor, 1e-3)


def _chain(rng, k):
    springs = spread(rng, 1e3, 1e8) * rng.uniform(0.5, 2, k + 1)
    M = sp.diags_array(spread(rng, 1e-3, 1e3) * rng.uniform(0.5, 2, k), format="csr")
    return M, tridiagonal(k, -springs[1:-1], springs[:-1] + springs[1:], -springs[1:-1])


def spring_chain(rng, n):
    """Unequal masses and springs between two walls."""
    k = n // 2
    return _structure(rng, *_chain(rng, k), *(unit(k, rng.integers(k)) for _ in range(2)), 1e-3)


def rlc_line(rng, n):
    """A lossy line in henries and farads, whose leakage the input may vary."""
    k, L, C = n // 2, spread(rng, 1e-10, 1e-6), spread(rng, 1e-14, 1e-10)
    R = math.sqrt(L / C) * spread(rng, 1 / k, 3)
    G, leak = R * C / L * spread(rng, 1e-3, 1) * rng.integers(2), R * C / L * rng.integers(2)
    D, identity = tridiagonal(k, 0.0, 1.0, -1.0), sp.eye_array(k)
    A = sp.block_array([[-G * identity, -D.T], [D, -R * identity]], format="csr")
    N, masses = sp.diags_array(np.repeat([-leak, 0.0], k)), np.repeat([C, L], k)
    B, sensor = unit(2 * k, 0), unit(2 * k, rng.integers(k // 8 + 1))
    if rng.random() < 0.5:
        system = br.BilinearSystem(A, [N], B, sensor, sp.diags_array(masses))
    else:
        inverse = sp.diags_array(1 / masses)
        system = br.BilinearSystem(inverse @ A, [inverse @ N], inverse @ B, sensor)
    angles = (np.arange(k) + 0.5) * np.pi / (k + 0.5)
    shapes = np.cos(np.outer(np.arange(k) + 0.5, angles)) / math.sqrt(k / 2 + 0.25)
    rates, zero = 2 * np.sin(angles / 2) / math.sqrt(L * C), np.zeros(k)
    blocks = np.array([[zero - G / C, -rates], [rates, zero - R / L]]).transpose(2, 0, 1)
    couplings = np.array([[zero - leak / C, zero], [zero, zero]]).transpose(2, 0, 1)
    b, c = np.column_stack([shapes[0] / C, zero]), np.column_stack([sensor[:k] @ shapes, zero])
    # A mode's voltage has this variance for a unit source.
    variances = (rates**2 + (R / L) * (R / L + G / C)) / (
        2 * (R / L + G / C) * (rates**2 + R * G / (L * C))
    )
    critical = C / (leak * math.sqrt(variances.max())) if leak else math.inf
    return _scaled_case(rng, system, Modal.of_blocks(blocks, couplings, b, c), critical)


def convection(rng, n):
    """Transport along a pipe, far from normal, by central or upwind differences."""
    speed, diffusion = (
        spread(rng, 0.01, 100) * n,
        spread(rng, 0.3, 30) * n / spread(rng, n / 8, 2 * n),
    )
    diffusion *= speed
    upwind = speed / 2 * rng.integers(2)
    A = tridiagonal(
        n, diffusion + upwind + speed / 2, -2 * (diffusion + upwind), diffusion + upwind - speed / 2
    )
    b, c = unit(n, 0) * speed, unit(n, rng.integers(n // 4, n))
    oracle = Quadrature(A, b, c, (speed / n, 4 * (diffusion + speed)), 150)
    return Case(br.BilinearSystem(A, None, b, c), oracle, critical=math.inf)


def cascade(rng, n):
    """From 2 to 20 rods, each heated by the last through the input; few reach the output."""
    count = int(rng.integers(2, 21))
    k = max(n // count, 3)
    speeds, index = spread(rng, 0.3, 3, count), np.arange(1, k + 1)
    rod = (k + 1) ** 2 * tridiagonal(k, 1.0, -2.0, 1.0)
    poles = -4 * (k + 1) ** 2 * np.sin(index * np.pi / (2 * k + 2)) ** 2
    shapes = np.sin(np.outer(index, index) * np.pi / (k + 1)) * math.sqrt(2 / (k + 1))
    feedback = rng.integers(2) * rng.uniform(0.5, 1.2)
    links = np.diag(spread(rng, 2, 12, count - 1), -1) + feedback * np.eye(count)
    N = sp.kron(sp.csr_array(links), sp.eye_array(k), format="csr")
    first, seen = unit(count, 0), (rng.random(count) < 0.2) + unit(count, -1)
    b, c = rng.uniform(0, 1, (2, k))
    system = br.BilinearSystem(
        sp.kron(sp.diags_array(speeds), rod), [N], np.kron(first, b), np.kron(seen, c)
    )
    oracle = Modal(np.kron(speeds, poles), N, np.kron(first, b @ shapes), np.kron(seen, c @ shapes))
    critical = math.sqrt(-2 * poles[0] * speeds.min()) / feedback if feedback else math.inf
    return Case(system, oracle, None if n < 1000 or not feedback else count + 1, 1.0, critical)


def carleman(rng, n):
    """Reaction and diffusion, v' = A1 v + a v² + c v³ + b u, lifted to the third order."""
    k = round(n ** (1 / 3) - 1 / 3)
    A1 = spread(rng, 0.05, 2) * (k + 1) ** 2 * tridiagonal(k, 1.0, -2.0, 1.0)
    rates = -np.linalg.eigvalsh(A1.toarray())
    nodes, b = np.arange(k), sp.csr_array(rng.uniform(0, 1, (k, 1)))
    A2, A3 = (
        sp.csr_array((rng.uniform(-1, 1, k) * rates[-1], (nodes, nodes * stride)), (k, k**power))
        for power, stride in ((2, k + 1), (3, k * k + k + 1))
    )

    def lifted(M, order):
        return sum(
            sp.kron(sp.kron(sp.eye_array(k**i), M), sp.eye_array(k ** (order - 1 - i)))
            for i in range(order)
        )

    A = sp.block_array(
        [[A1, A2, A3], [None, lifted(A1, 2), lifted(A2, 2)], [None, None, lifted(A1, 3)]]
    ).tocsr()
    N = sp.block_array(
        [
            [None, None, sp.csr_array((k, k**3))],
            [lifted(b, 2), None, None],
            [None, lifted(b, 3), None],
        ]
    ).tocsr()
    B, C = (np.pad(port, (0, k**2 + k**3)) for port in (b.toarray()[:, 0], np.ones(k) / k))
    oracle = Alternating(A, N, B, C, (rates[-1], 3 * rates[0]))
    gamma = math.sqrt(rates[-1]) * spread(rng, 0.2, 1)
    return Case(br.BilinearSystem(A, [N], B, C), oracle, int(rng.integers(2, 5)), gamma)


def decay_chain(rng, n):
    """Nuclides that decay one into the next, at rates up to 18 decades apart."""
    slowest, fastest = spread(rng, 1e-13, 1e-6), spread(rng, 1, 1e5)
    rates = spread(rng, slowest, fastest, n)
    A = tridiagonal(n, rates[:-1] * rng.uniform(1 - 3 / n, 1, n - 1), -rates, 0.0)
    b = unit(n, 0)
    c = [rates, unit(n, rng.integers(n)), np.ones(n)][rng.integers(3)]
    oracle = Quadrature(A, b, c, (slowest / n, fastest), 40)
    A = A.toarray() if n < 300 and rng.random() < 0.5 else A
    return Case(br.BilinearSystem(A, None, b, c), oracle, critical=math.inf)


def full_matrix(rng, n):
    """Known modes in a random, skewed basis, with every entry stored in a sparse matrix."""
    poles = -np.sort(spread(rng, 1, spread(rng, 1e2, 1e6), n))
    basis = np.eye(n) + rng.standard_normal((n, n)) * (0.5 / math.sqrt(n))
    inverse, gains = np.linalg.inv(basis), rng.uniform(-1, 1, n) * rng.integers(2)
    b, c = rng.standard_normal((2, n))
    A, N = (sp.csc_array((basis * diagonal) @ inverse) for diagonal in (poles, gains))
    critical = (gains**2 / (-2 * poles)).max() ** -0.5 if gains.any() else math.inf
    system = br.BilinearSystem(A, [N], basis @ b, c @ inverse)
    return _scaled_case(rng, system, Modal(poles, sp.diags_array(gains), b, c), critical)


def unstable(rng, n):
    """A damped chain, with one light mass on a soft spring whose damping is negative."""
    k = n // 2
    M, K = _chain(rng, k)
    at, lowest = rng.integers(k - 1), math.sqrt(K[0, 0] / M[0, 0]) / k
    frequency, mass = lowest * spread(rng, 3, k), 1e-6 * M[0, 0]
    link = sp.csr_array(np.r_[unit(k, at), -1.0][None])
    D = sp.block_diag(
        [0.2 * lowest * M + 0.1 / frequency * K, [[-mass * frequency * spread(rng, 0.005, 0.1)]]]
    )
    M, K = (
        sp.block_diag([M, [[mass]]]),
        sp.block_diag([K, [[0.0]]]) + mass * frequency**2 * link.T @ link,
    )
    return Case(_first_order(rng, M.tocsr(), D, K, 0 * K, unit(k + 1, 0), unit(k + 1, 1)), None)


FAMILIES = [
    beam, spring_chain, rlc_line, convection, cascade, carleman, decay_chain, full_matrix, unstable,
]  # fmt: skip


def case(family, n, seed):
    return family(np.random.default_rng([FAMILIES.index(family), n, seed]), n)
