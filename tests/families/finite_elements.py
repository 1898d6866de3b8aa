"""Heat flow by linear finite elements on graded meshes, with several inputs and outputs."""

import math
from itertools import permutations

import numpy as np
import scipy.sparse as sp

import bilinred as br


def _mesh(rng, size, dimensions):
    """Simplices of a grid that is crowded towards one corner, stretched and jittered."""
    k = round(size ** (1 / dimensions))
    places = np.indices((k,) * dimensions).reshape(dimensions, -1).T
    inner = (places > 0) & (places < k - 1)
    even = (places + 0.15 * inner * rng.uniform(-1, 1, places.shape)) / (k - 1)
    grading = rng.uniform(1.5, 4, dimensions)
    nodes = np.expm1(grading * even) / np.expm1(grading) * rng.uniform(0.3, 1.5, dimensions)
    corners, strides = np.flatnonzero((places < k - 1).all(axis=1)), k ** np.arange(dimensions)
    cells = [corners[:, None] + np.cumsum([0, *path]) for path in permutations(strides)]
    return nodes, even, np.vstack(cells)


def heat_flow(seed, size, inputs, outputs, *, bilinear=False, dimensions=2, wind=0.0):
    """Two materials, cooled through patches of the boundary, with sensors at single nodes.

    An input is a patch's outer temperature or, if the model is `bilinear`, its film coefficient.
    """
    rng = np.random.default_rng(seed)
    nodes, even, cells = _mesh(rng, size, dimensions)
    n, count = len(nodes), dimensions + 1
    frames = np.concatenate([np.ones((len(cells), count, 1)), nodes[cells]], axis=2)
    gradients = np.linalg.inv(frames)[:, 1:]
    volumes = abs(np.linalg.det(frames))[:, None, None] / math.factorial(dimensions)
    centres = even[cells].mean(axis=1)
    is_inset = np.linalg.norm(centres - rng.uniform(0.3, 0.7, dimensions), axis=1) < 0.25
    conductivity = np.where(is_inset, 10 ** rng.uniform(-2, 2), 1.0)[:, None, None]

    def assembled(blocks):
        rows, columns = np.repeat(cells, count, axis=1).ravel(), np.tile(cells, count).ravel()
        return sp.csc_array(((volumes * blocks).ravel(), (rows, columns)), (n, n))

    E = assembled((1 + np.eye(count)) / (count * (count + 1)))
    drift = np.repeat(wind * gradients[:, :1] / count, count, axis=1)
    K = assembled(conductivity * (gradients.swapaxes(1, 2) @ gradients) + drift)
    patches = []
    for number in range(inputs):
        axis, side = number // 2 % dimensions, number % 2
        middle = rng.uniform(0.2, 0.8)
        on = (even[:, axis] == side) & (abs(even[:, axis - 1] - middle) < 0.2)
        weights = on * E.diagonal() ** (1 - 1 / dimensions)
        patches.append(weights / weights.sum() * 10 ** rng.uniform(-1, 0.5))
    A = -K - sp.diags_array(sum(patches))
    N = [sp.diags_array(-patch) for patch in patches] if bilinear else None
    C = sp.csr_array((np.ones(outputs), (range(outputs), rng.choice(n, outputs))), (outputs, n))
    return br.BilinearSystem(A, N, np.column_stack(patches), C.toarray(), E)
