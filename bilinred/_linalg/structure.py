"""What the zeros of a model's matrices prove, whatever their other entries are."""

from graphlib import TopologicalSorter

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from bilinred._base.cache import per_model, transient
from bilinred._base.indices import narrow
from bilinred._base.matrices import Array, Matrix
from bilinred._base.system import BilinearSystem, assemble, cancellation_of

# With a basis of their own for more parts than this, a projection would be no smaller.
_MOST_STAGES = 100


def pattern(*matrices: Matrix | None) -> Matrix:
    """Return a sparse matrix with a one wherever any of these is not zero."""
    first, *others = (sp.csr_array(matrix != 0) for matrix in matrices if matrix is not None)
    return sum(others, first).astype(float)


def diagonal_blocks(A: Matrix, E: Matrix | None) -> list[Array]:
    """Return the states of each irreducible block, in an order that makes the pencil upper
    block triangular. The poles are those of the blocks."""
    if not sp.issparse(A) and A.all():
        return [np.arange(len(A))]
    return groups(_ordered_components(pattern(A, E)))


def groups(labels: Array) -> list[Array]:
    """Return the indices that have each label, from 0 on."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


@per_model
def first_terms(system: BilinearSystem) -> tuple[Array, Array]:
    """Return how many couplings N_k lie between the inputs and each state, and between each
    state and the outputs; inf where there is no path at all."""
    # A path through A alone costs less than one coupling, however long it is.
    linear, coupled = pattern(system.A, system.E), pattern(*system.N)
    costs = linear / (2 * system.n) + (coupled - coupled.multiply(linear))
    depths = []
    for graph, ports in ((costs.T, system.B), (costs, system.C.T)):
        sources = np.flatnonzero(ports.any(axis=1))
        if len(sources):
            depths.append(np.floor(dijkstra(narrow(graph), indices=sources, min_only=True)))
        else:
            depths.append(np.full(system.n, np.inf))
    return depths[0], depths[1]


def active_states(system: BilinearSystem) -> Array:
    """Return the states that lie on some path from an input to an output."""
    reached, seen = first_terms(system)
    return np.flatnonzero(reached + seen < np.inf)


def depth(system: BilinearSystem) -> int:
    """Return the number of Volterra terms by which every active state can have taken part."""
    reached, seen = first_terms(system)
    return 1 + int((reached + seen)[active_states(system)].max(initial=0))


@per_model
def series_length(system: BilinearSystem) -> int | None:
    """Return the number of terms after which the series ends, or None if a coupling feeds back."""
    if system.is_linear:
        return 1
    if feedback_loops(system):
        return None
    active = active_states(system)
    if not len(active):
        return 1
    linear, coupled = (
        graph[active][:, active] for graph in (pattern(system.A, system.E), pattern(*system.N))
    )
    labels = _ordered_components(linear + coupled)
    links = (linear + 2 * coupled).tocoo()
    edges = np.unique(
        np.column_stack([labels[links.col], labels[links.row], links.data >= 2]), axis=0
    )
    terms = [1] * (labels.max() + 1)
    for source, target, is_coupling in edges[::-1].tolist():
        terms[target] = max(terms[target], terms[source] + is_coupling)
    return max(terms)


def _ordered_components(graph: Matrix) -> Array:
    """Label the strong components so that every entry has a row label up to its column label."""
    count, labels = connected_components(graph, connection="strong")
    links = graph.tocoo()
    rows, columns = labels[links.row], labels[links.col]
    # SciPy's labels come in such an order, but it does not promise that.
    if (rows >= columns).all():
        return count - 1 - labels
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(count), ()))
    for row, column in set(zip(rows.tolist(), columns.tolist(), strict=True)):
        if row != column:
            sorter.add(column, row)
    return np.argsort(list(sorter.static_order()))[labels]


def restricted(system: BilinearSystem, states: Array) -> BilinearSystem:
    """Return the model on these states, with ports that reach and see all of its modes."""
    if len(states) == system.n:
        return system
    A, E, *N = (M if M is None else M[states][:, states] for M in (system.A, system.E, *system.N))
    rng = np.random.default_rng(0)
    B, C = rng.standard_normal((len(states), system.m)), rng.standard_normal((1, len(states)))
    cancelled = (whole := cancellation_of(system)) and whole.among(states)
    return transient(assemble(A, N, B, C, E, cancellation=cancelled))


def feedback_loops(system: BilinearSystem) -> list[Array]:
    """Return the sets of active states that feed themselves through a coupling.

    In the long run the Volterra terms grow at the rate of the strongest one.
    """
    if not sp.issparse(system.A) and any(N.all() for N in system.N):
        return [np.arange(system.n)] if system.B.any() and system.C.any() else []
    coupled = pattern(*system.N).tocoo()
    labels = _ordered_components(pattern(system.A, system.E) + coupled)
    closed = labels[coupled.row][labels[coupled.row] == labels[coupled.col]]
    parts = groups(labels)
    return [parts[label] for label in np.intersect1d(closed, labels[active_states(system)])]


def stages(system: BilinearSystem) -> list[Array]:
    """Return the few parts, such as a cascade's stages, that a basis should keep apart.

    A projection that mixed them would leak energy from strong Volterra terms into weak ones.
    """
    if not system.is_linear and sp.issparse(system.A):
        graph = pattern(system.A, system.E)
        for connection in ("strong", "weak"):
            count, labels = connected_components(graph, connection=connection)
            if 2 < count <= _MOST_STAGES:
                return groups(labels)
    return []
