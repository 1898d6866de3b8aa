"""The full model's field beside that of V x_r, frame by frame."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

import bilinred as br
from bilinred._base.matrices import Array
from bilinred._base.progress import stage
from bilinred._conversions.algebraic import elimination_of
from bilinred._equations.system import CarlemanSystem, with_original
from bilinred._simulation.samples import inputs_at
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.views.field.geometry import Geometry, geometry_of
from bilinred.dashboard.workers.tasks import Signal, reduction

# More nodes than these would lengthen the download, and not be seen.
_MOST_ON_A_LINE, _MOST_ON_A_SIDE = 250, 40


@dataclass(frozen=True, eq=False)
class Fields:
    """One frame per row, at the `nodes` that are drawn; `basis` has the columns of V likewise.

    `nonlinear` is the solution of the equation that a Carleman model approximates.
    """

    quantity: str
    axes: tuple[str, ...]
    nodes: Array
    full: Array
    reduced: Array
    basis: Array
    well: Array | None
    nonlinear: Array | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """`errors` are each frame's largest, over the largest value of all; NaN if that is zero.

    They count every node, and leave out the field at rest. `peak` is the frame of that value.
    `gap` is the full field's error against the nonlinear equation's, if that was solved.
    """

    t: Array
    errors: Array
    peak: int
    fields: Fields | None
    gap: float


def frame_stride(signal: Signal) -> int:
    """Return how many samples make a frame: there are 101 frames, or 201 for a fast input."""
    return max(4, (signal.samples - 1) // 200)


def comparison(
    model: Model, setting: br.Setting, signal: Signal, samples: int, nonlinear: bool
) -> Comparison:
    """Compare the fields, or without a geometry the states, over the first `samples` times."""
    result, t = reduction(model, setting), signal.times()[: samples : frame_stride(signal)]
    assert result.V is not None, "only refining drops the basis"
    geometry, fields, exact, gap = geometry_of(model), None, None, math.nan
    with stage("Simulating the states"):
        full = _full_states(model, signal.inputs, tuple(t))
        reduced = br.simulate_states(result.reduced, signal.inputs, t) @ result.V.T
        if elimination := elimination_of(model.build()):
            reduced += inputs_at(result.reduced, signal.inputs, t) @ elimination.passed.T
        if nonlinear and geometry:
            exact = _nonlinear_states(model, signal.inputs, tuple(t))
    if geometry:
        full, reduced, basis = (rows @ geometry.readout.T for rows in (full, reduced, result.V.T))
        fields = _thinned(geometry, full, reduced, basis, exact)
    if exact is not None and exact.any():
        gap = float(abs(full - exact).max() / abs(exact).max())
    sizes = abs(full).max(axis=1)
    errors = abs(full - reduced).max(axis=1) / (sizes.max() or np.nan)
    return Comparison(t, errors, int(sizes.argmax()), fields, gap)


@lru_cache(maxsize=1)
def _full_states(model: Model, inputs: tuple[str, ...], t: tuple[float, ...]) -> Array:
    return br.simulate_states(model.build(), inputs, t)


@lru_cache(maxsize=1)
def _nonlinear_states(model: Model, inputs: tuple[str, ...], t: tuple[float, ...]) -> Array:
    """Solve the equation of a Carleman model, with each of its own states as an output."""
    system = model.build()
    assert isinstance(system, CarlemanSystem)
    nodes = np.eye(system.original.nodes, system.n)
    observed = br.BilinearSystem(system.A, system.N, system.B, nodes)
    return br.nonlinear_response(with_original(observed, system.original), inputs, t)


def _thinned(
    geometry: Geometry, full: Array, reduced: Array, basis: Array, nonlinear: Array | None
) -> Fields:
    count, is_line = len(geometry.nodes), len(geometry.axes) == 1
    most = _MOST_ON_A_LINE if is_line else _MOST_ON_A_SIDE
    kept = np.linspace(0, count - 1, min(count, most)).round().astype(int)

    def drawn(rows: Array) -> Array:
        return rows[:, kept] if is_line else rows.reshape(-1, count, count)[:, kept][:, :, kept]

    return Fields(
        geometry.quantity,
        geometry.axes,
        geometry.nodes[kept],
        drawn(geometry.rest + full),
        drawn(geometry.rest + reduced),
        drawn(basis),
        None if geometry.well is None else geometry.well[kept],
        None if nonlinear is None else drawn(nonlinear),
    )
