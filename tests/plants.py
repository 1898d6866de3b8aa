"""Models with the ranges of their inputs and a time horizon, as engineers bring them."""

import numpy as np
import scipy.sparse as sp

import bilinred as br
from tests.helpers import oscillators, random_system


def free_line(count):
    """The Laplacian of a path whose ends are free."""
    degrees = np.r_[1.0, np.full(count - 2, 2.0), 1.0]
    return sp.diags_array([-1.0, degrees, -1.0], offsets=[-1, 0, 1], shape=(count, count))


def plate(side=20, loss=0.02):
    """Two valves cool two edges, and a heater warms a spot. Without loss it integrates."""
    x, y = (np.indices((side, side)).reshape(2, -1) + 0.5) / side
    A = -0.05 * side**2 * sp.kronsum(free_line(side), free_line(side)) - loss * sp.eye_array(
        side**2
    )
    edges = x < 1 / side, y > 1 - 1 / side, x < 0
    spot = np.exp(-50 * ((x - 0.35) ** 2 + (y - 0.6) ** 2))
    N = [sp.diags_array(-float(side) * edge) for edge in edges]
    system = br.BilinearSystem(
        A, N, np.outer(spot, [0, 0, 1]), [spot / spot.sum(), np.full(side**2, side**-2.0)]
    )
    return system, [(0, 0.5), (0, 0.5), (0, 10)], 10.0


def free_chain(masses=20):
    """A force pushes masses that are tied to nothing. The first damper is adjustable."""
    springs, force = free_line(masses).toarray(), np.eye(2 * masses)[masses]
    A = np.kron([[0, 1], [0, 0]], np.eye(masses)) - np.kron([[0, 0], [10, 0.5]], springs)
    stretch = force - np.roll(force, 1)
    N = [-np.outer(stretch, stretch), 0 * A]
    system = br.BilinearSystem(A, N, np.outer(force, [0, 1]), np.roll(force, -1))
    return system, [(0, 1), (-1, 1)], 20.0


def exchanger(cells=60):
    """A flow carries the inlet's heat along a pipe. It is far from normal."""
    upwind = cells * (sp.eye_array(cells, k=-1) - sp.eye_array(cells))
    A = 0.5 * upwind - 0.01 * cells**2 * free_line(cells) - 0.2 * sp.eye_array(cells)
    inlet, outlet = np.eye(cells)[[0, -1]]
    system = br.BilinearSystem(A, [upwind, 0 * A], np.outer(inlet, [0, 1e-3]), outlet)
    return system, [(0, 1), (0, 5e4)], 6.0


def sampled_rod(cells=40):
    """An insulated rod with a cooled end, in discrete time."""
    first, last = np.eye(cells)[[0, -1]]
    A = np.eye(cells) - 0.2 * free_line(cells).toarray()
    N = [-np.outer(last, last), 0 * A]
    system = br.BilinearSystem(
        A, N, np.outer(first, [0, 1]), np.eye(cells)[[cells // 8, cells // 2]], dt=0.01
    )
    return system, [(0, 0.3), (0, 2)], 20.0


def motor():
    """A motor's position, with cubic friction and a spring to its load."""
    text = "a'' = i - a' - 0.3 a'^3 - 5(a - b); b'' = 5(a - b) - 0.2 b'; i' = 4(u - i - a'); y = b"
    return br.carleman(text, 3, shift=0.1), [(-1, 1)], 10.0


def growing_rod(cells=50):
    """A reaction heats the rod faster than it cools."""
    A = -0.02 * cells**2 * free_line(cells) + 0.1 * sp.eye_array(cells)
    place = np.linspace(0, 1, cells)
    N = [sp.diags_array(-place), 0 * A]
    system = br.BilinearSystem(
        A, N, np.outer(place < 0.2, [0, 1]), np.eye(cells)[[2, 3 * cells // 5]]
    )
    return system, [(0, 1), (-1, 2)], 10.0


def ringing():
    return oscillators(12, 0.03), [(-0.3, 0.3)], 8.0


def random_plant():
    return random_system(3, n=24, m=2, p=2), [(-0.5, 0.2), (0, 0.4)], 5.0


def in_other_units(system, ranges, horizon, inputs=1.0, outputs=1.0, time=1.0):
    """Return the same problem, with the numbers of inputs, outputs and times so much larger."""
    inputs, outputs = np.resize(inputs, system.m), np.resize(outputs, system.p)[:, None]
    rate, dt = (1 / time, None) if system.dt is None else (1.0, system.dt * time)
    N = [rate / unit * coupling for unit, coupling in zip(inputs, system.N, strict=True)]
    B, C, D = rate * system.B / inputs, outputs * system.C, outputs * system.D / inputs
    other = br.BilinearSystem(rate * system.A, N, B, C, system.E, D, dt=dt)
    return other, np.array(ranges) * inputs[:, None], horizon * time
