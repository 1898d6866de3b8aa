"""What the states of each built-in model stand for, and where they lie."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bilinred._base.matrices import Array, Matrix
from bilinred._conversions.algebraic import elimination_of
from bilinred.dashboard.state.catalog import Model


@dataclass(frozen=True, eq=False)
class Geometry:
    """A field at the `nodes` of a line, or with a second of the `axes` on their square.

    It is ``rest + readout @ x`` for the state x. `well` is a potential.
    """

    quantity: str
    axes: tuple[str, ...]
    nodes: Array
    readout: Matrix
    rest: Array | float = 0.0
    well: Array | None = None


def geometry_of(model: Model) -> Geometry | None:
    """Return the field that the states stand for, if the model has one."""
    system, count = model.build(), dict(model.arguments).get("nodes", 0)
    states, side = sp.eye_array(system.n, format="csr"), math.isqrt(system.n)
    match model.name:
        case "burgers":  # the states after these are their products
            return Geometry("Velocity v", ("Position ξ",), _inner_nodes(count), states[:count])
        case "rc_ladder":
            return Geometry("Voltage v", ("Node",), np.arange(1.0, count + 1), states[:count])
        case "heat":
            return Geometry("Temperature", ("ξ", "η"), _inner_nodes(side), states)
        case "convection_diffusion":
            return Geometry("Concentration", ("ξ", "η"), _inner_nodes(side), states)
        case "double_well":  # the density matrix has the populations on its diagonal
            return Geometry("Population change", ("Level",), np.arange(side), states[:: side + 1])
        case "fokker_planck":  # the flux through a face has the input term (B + N x) u = −ρ u
            faces = 4 * _inner_nodes(system.n) - 2
            rest, well = -system.B[:, 0], (faces**2 - 1) ** 2 - faces
            return Geometry("Density ρ", ("Position ξ",), faces, -system.N[0], rest, well)
    return None


def _inner_nodes(count: int) -> Array:
    return np.arange(1, count + 1) / (count + 1)


def field_script(model: Model, stride: int) -> list[str]:
    """Return the Python that maps the states `x` and `lifted` as `Geometry.readout` does."""
    if model.system is not None and elimination_of(model.system):
        return [
            "# The algebraic states also take a share of the inputs at once.",
            "D = np.vstack([br.simulate_states(system, u, [0]) for u in np.eye(system.m)]).T",
            "share = br.BilinearSystem([[-0.5]], None, 0 * D[:1], 0 * D[:, :1], D=D, dt=system.dt)",
            f"lifted += br.simulate(share, inputs, t[::{stride}])",
        ]
    if nodes := dict(model.arguments).get("nodes"):
        return [f"x, lifted = (states[:, :{nodes}] for states in (x, lifted))"]
    if levels := dict(model.arguments).get("levels"):
        return [f"x, lifted = (states[:, ::{levels + 1}] for states in (x, lifted))"]
    if model.name == "fokker_planck":
        return ["x, lifted = (-(system.N[0] @ states.T).T for states in (x, lifted))"]
    return []
