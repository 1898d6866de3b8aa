"""The models that the page offers, with their texts, limits and opening settings."""

import hashlib
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from bilinred import carleman, models
from bilinred._base.system import BilinearSystem
from bilinred._base.warnings import collecting
from bilinred._conversions.algebraic import regular_form
from bilinred._equations.equilibrium import ANY_SHIFT
from bilinred._equations.system import CarlemanSystem
from bilinred._reduction.parametric.system import ParametricSystem
from bilinred.dashboard.state.limits import MAX_DEGREE
from bilinred.dashboard.state.parameters import Parameter, centred, with_parameters

UPLOAD, EQUATION, MATRICES = "upload", "equation", "matrices"
# The name and value of each: numbers, and the text of a model that is typed.
Arguments = tuple[tuple[str, Any], ...]
# From this many states on, a model's jobs take long enough to get a queue of their own.
LARGE_STATES = 3000


@dataclass(frozen=True)
class Argument:
    """An argument of a model's function. It is whole if its default is."""

    name: str
    label: str
    help: str
    default: float
    low: float
    high: float


@dataclass(frozen=True)
class Entry:
    """What the page knows of a model before building it.

    `presets` are the decaying and the oscillating input, `norm` is the γ of the fixed H2
    error measure, and `compare` the methods that are compared at first. `states` takes the
    arguments of the model's function, which has the entry's name in `bilinred.models`.
    With `parameters`, those are the first inputs. If it is `started`, the last is held at 1.
    A model that is not stable opens with a `shift`.
    """

    label: str
    about: str
    equation: str
    order: int
    terms: int
    gamma: float
    norm: float
    states: Callable[..., int] | None = None
    arguments: tuple[Argument, ...] = ()
    horizon: float = 4.0
    presets: tuple[tuple[str, ...], tuple[str, ...]] = (("e^-t",), ("sin(20t)",))
    compare: tuple[str, ...] = ("2", "4", "birka")
    outputs: int = 1
    nonlinear: bool = False
    parametric: bool = False
    parameters: tuple[Parameter, ...] = ()
    started: bool = False
    dt: float | None = None
    shift: float = 0.0

    @property
    def step_preset(self) -> tuple[str, ...]:
        """A unit step in each input that the presets vary; the others are parameters."""
        return tuple(a if a == b else "step(t)" for a, b in zip(*self.presets, strict=True))


def degree_argument(default: int) -> Argument:
    text = "The highest power that the bilinear model keeps. A higher one suits small inputs."
    return Argument("degree", "Degree", text, default, 1, MAX_DEGREE)


def _lifted_states(nodes: int, degree: int, **_: float) -> int:
    return nodes + nodes**2 if degree == 2 else math.comb(nodes + degree, degree) - 1


def _grid(default: int, high: int, paper: int) -> Argument:
    text = f"Nodes along each side, so n is its square; the paper has {paper}."
    return Argument("grid", "Grid", text, default, 2, high)


_NODES = Argument("nodes", "Nodes", "At degree 2 there are nodes + nodes² states.", 30, 2, 100)
_FILMS = tuple(
    Parameter(1.0, 1e4, 100.0, 3000.0, f"The film coefficient of the {face}, in W/(m² K).")
    for face in ("top", "bottom", "sides")
)

CATALOG = {
    "burgers": Entry(
        "Burgers equation",
        "A viscous flow driven at its left end, made bilinear by Carleman's method. "
        "The output is the mean velocity.",
        r"v_t + v\,v_\xi = \nu\,v_{\xi\xi},\quad v(0,t) = u(t)",
        order=9,
        terms=2,
        gamma=1.0,
        norm=0.3,
        compare=("2", "4", "balanced"),  # at this γ, B-IRKA has no norm to minimise
        nonlinear=True,
        states=_lifted_states,
        arguments=(
            _NODES,
            Argument(
                "viscosity", "Viscosity ν", "The inverse of the Reynolds number.", 0.01, 0.002, 1.0
            ),
            degree_argument(2),
        ),
    ),
    "heat": Entry(
        "Heat transfer",
        "A plate, heated by u4. With the paper's signs, u1 to u3 draw heat out, so its mean "
        "temperature can go negative.",
        r"x_t = \Delta x,\quad n\cdot\nabla x = 0.8\,u_i\,(x-1)",
        order=12,
        terms=4,
        gamma=0.5,
        norm=0.5,
        states=lambda grid: grid**2,
        arguments=(_grid(40, 150, 100),),
        presets=(("e^-t",) * 4, ("sin(20t)",) * 4),
    ),
    "fokker_planck": Entry(
        "Fokker-Planck equation",
        "A Brownian particle in a double well that the input tilts. The output is the change in "
        "its chance to be near x = 1.",
        r"\rho_t = \tfrac23\,\rho_{\xi\xi} + \big(\rho\,(V'(\xi) - u)\big)_\xi",
        order=12,
        terms=13,
        gamma=1.0,
        norm=1.0,
        compare=("2", "13", "birka"),
        states=lambda cells: cells - 1,
        arguments=(
            Argument(
                "cells", "Cells", "Finite volumes on [-2, 2]; the paper has 500.", 500, 76, 5000
            ),
        ),
    ),
    "rc_ladder": Entry(
        "RC ladder",
        "Capacitors joined by diodes, made bilinear by Carleman's method. A current goes in, the "
        "first voltage comes out.",
        r"v' = -D^{T} g(Dv) + e_1 u,\ \ g = e^{40d} + d - 1",
        order=8,
        terms=2,
        gamma=0.5,
        norm=0.5,
        nonlinear=True,
        states=_lifted_states,
        arguments=(_NODES, degree_argument(2)),
    ),
    "convection_diffusion": Entry(
        "Convection-diffusion",
        "Linear, with two velocities as parameters. Taking them as inputs 1 and 2 makes it "
        "bilinear; input 3 is the source.",
        r"x_t = p_0\,\Delta x + p_1\,x_{\xi} + p_2\,x_{\eta} + u",
        order=12,
        terms=2,
        gamma=1.0,
        norm=1.0,
        parametric=True,
        compare=("2", "3", "6", "birka"),
        states=lambda grid, p0: grid**2,
        arguments=(
            _grid(20, 60, 20),
            Argument("p0", "Diffusion p0", "The paper uses 1 and 0.5.", 1.0, 0.1, 2.0),
        ),
        presets=(("0.5", "1", "e^-t"), ("0.5", "1", "sin(20t)")),
    ),
    "double_well": Entry(
        "Quantum double well",
        "A laser drives a damped quantum particle. The outputs are the changes of population: "
        "left well, right well, above. Its linear part is zero.",
        r"\rho_t = -i\,[H - u\,x,\ \rho] + \mathcal{D}\rho",
        order=12,
        terms=2,
        gamma=0.1,
        norm=0.1,
        outputs=3,
        horizon=100.0,
        states=lambda levels: levels**2,
        arguments=(Argument("levels", "Levels", "Energy levels, so n is its square.", 21, 12, 30),),
        presets=(("e^(-t/25)",), ("sin(0.2t)",)),
    ),
    "thermal_block": Entry(
        "Thermal block",
        "A chip in resin, with the film coefficients of three faces as parameters. Its power goes "
        "in; its own and the top's temperature come out.",
        r"c\,x_t = \nabla\cdot k\nabla x + u,\ \ k\,\partial_n x = -p_i\,x",
        order=12,
        terms=4,
        gamma=0.3,
        norm=0.3,
        parametric=True,
        parameters=_FILMS,
        outputs=2,
        horizon=200.0,
        states=lambda grid: grid**2,
        arguments=(
            Argument("grid", "Grid", "Cells along each side, so n is its square.", 20, 5, 100),
        ),
        presets=(with_parameters(_FILMS, "exp(-t/50)"), with_parameters(_FILMS, "sin(0.4t)")),
    ),
}


@dataclass(frozen=True)
class Model:
    """A small, comparable handle on a system: a recipe, or a system known by its fingerprint."""

    name: str
    arguments: Arguments = ()
    system: BilinearSystem | None = field(default=None, compare=False, repr=False)
    states: int | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, system: BilinearSystem) -> "Model":
        name = system._fingerprint
        if isinstance(system, CarlemanSystem):  # different equations can have the same form
            name += hashlib.sha256(pickle.dumps(system.original)).hexdigest()
        return cls(name, (), system)

    @property
    def n(self) -> int:
        """The number of states, without building the model."""
        if self.system is not None:
            return self.system.n
        if self.states is not None:
            return self.states
        states = CATALOG[self.name].states
        assert states is not None, "only an upload's entry has no formula for its size"
        return states(**dict(self.arguments))

    @property
    def highest_order(self) -> int:
        """The number of states that are not algebraic."""
        return self.n if self.system is None else regular_form(self.system).n

    def build(self) -> BilinearSystem:
        return self.system or _build(self.name, self.arguments)


@lru_cache(maxsize=6)
def _build(name: str, arguments: Arguments) -> BilinearSystem:
    if name == EQUATION:
        with collecting():  # the page has its own words for the equilibrium
            return carleman(**dict(arguments), shift=ANY_SHIFT)
    function: Callable[..., BilinearSystem] = getattr(models, name)
    system, parameters = function(**dict(arguments)), CATALOG[name].parameters
    return centred(ParametricSystem.from_bilinear(system), parameters) if parameters else system
