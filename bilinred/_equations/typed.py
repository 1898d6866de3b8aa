"""The Carleman form of differential equations that are typed as text."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._base.checks import checked_shift
from bilinred._base.errors import InputError, NumericalError, UnstableError
from bilinred._base.matrices import Array, Matrix
from bilinred._base.system import BilinearSystem, with_held_input
from bilinred._base.warnings import warn
from bilinred._equations.equations import Equations
from bilinred._equations.equilibrium import stable_equilibrium
from bilinred._equations.functions import as_function
from bilinred._equations.lifting import Monomials, count_states, lift
from bilinred._equations.reading import read_equations
from bilinred._equations.system import NonlinearEquation, with_original
from bilinred._equations.taylor import Expansion, Series, point_text, require_affordable
from bilinred._equations.vocabulary import CONSTANTS


def carleman(
    text: str, degree: int = 2, *, about: Any = None, shift: float = 0.0
) -> BilinearSystem:
    """Build a bilinear model of nonlinear differential equations, by Carleman linearization.

    The equations are expanded in Taylor series about a stable equilibrium, at which the model
    starts. Its states are the monomials of degree 1 to `degree` in the distances from there, so
    the output's error shrinks like the input's size to the power ``degree + 1``.
    `nonlinear_response` solves the equations themselves.

    Parameters
    ----------
    text : str
        Equations parted by new lines or semicolons, of up to 10,000 characters and 200 states.
        ``x' =``, ``x'' =`` and ``dx/dt =`` define states, ``k = 2`` a constant, ``f(z) = z^3``
        a function, and y, y1, y2, ... the outputs. The inputs are u, or u1, u2, ... Expressions are
        written as in `parse_input`, or in LaTeX. The text is parsed, and never evaluated as code;
        `format_equations` shows how it is read.
    degree : int
        From 1, the linearization, to 12.
    about : dict or sequence of numbers, optional
        A guess at the equilibrium, as in ``{"x": 1}``; states that are left out are zero. It
        overrules a line ``about x = 1`` in the text. By default zero is used if it is an
        equilibrium, and else a stable one is sought from there.
    shift : float
        If there is no stable equilibrium, take one whose model is stable with this shift, as for a
        motor's position. The model is not changed, so give the reduction a shift too.

    Returns
    -------
    BilinearSystem
        Sparse, with ``comb(n + degree, degree) - 1`` states for n states of the equations. If an
        output is not zero at the equilibrium, one more input, last, adds that value through D.
        It is held at 1 where a simulation leaves it out.

    Raises
    ------
    InputError
        With the place of the mistake, if a name is unknown, an input is not affine or a function
        is not smooth at the equilibrium. Also if there is no input, output or equilibrium, or the
        model would have over a million states.
    UnstableError
        If the equilibrium is not asymptotically stable. The message names a shift that works.

    Warns
    -----
    BilinredWarning
        If the equilibrium or an output there is not zero, with their values. Also if the text has
        a second reading, or a state that reaches no output had to be left out.

    References
    ----------
    .. [1] W. J. Rugh, Nonlinear System Theory: The Volterra/Wiener Approach, 1981.

    Examples
    --------
    >>> carleman("theta'' = -sin(theta) - 0.5 theta' + u; y = theta", degree=3)
    <BilinearSystem: 9 states, 1 input, 1 output; bilinear, sparse>
    """
    equations = read_equations(text)
    count_states(len(equations.states), degree, len(equations.inputs) + len(equations.outputs))
    equations, point, notes = _with_equilibrium(equations, about, degree, checked_shift(shift))
    n, m = len(equations.states), len(equations.inputs)
    require_affordable(equations, point, degree)
    expansion, monomials = Expansion(equations, point, degree), Monomials(n, degree)
    drift, *fields = _by_input([expansion.series[name] for name in equations.slopes], monomials, m)
    observed, *direct = _by_input([expansion.series[y] for y in equations.outputs], monomials, m)
    # What Newton's method left of the slopes at the equilibrium is rounding.
    drift = sp.hstack([sp.csr_array((n, 1)), drift[:, 1:]], format="csr")
    A, N, B, _ = lift(monomials, drift, fields)
    D = np.hstack([part[:, :1].toarray() for part in direct])
    levels = expansion.values(equations.outputs)
    if point.any():
        notes.append(
            f"The model is expanded about the equilibrium {point_text(equations, point)}, "
            "and starts there."
        )
    if levels.any():
        N, B, D = [*N, sp.csc_array(A.shape)], np.pad(B, ((0, 0), (0, 1))), np.c_[D, levels]
        at_rest = zip(equations.outputs, levels, strict=True)
        notes.append(
            f"At rest {', '.join(f'{name} = {level:.6g}' for name, level in at_rest)}, which one "
            "more input adds: the last, held at 1."
        )
    if notes:
        warn(" ".join(notes))
    system = BilinearSystem(A, N, B, observed[:, 1:], None, D)
    system = with_held_input(system) if levels.any() else system
    return with_original(system, TypedEquation(equations, point, levels))


def _with_equilibrium(
    equations: Equations, about: Any, degree: int, shift: float
) -> tuple[Equations, Array, list[str]]:
    """If there is no stable one, try without the states that reach no output, then with a shift."""
    notes, observed = [f"{doubt}." for doubt in equations.doubts], equations.observed()
    try:
        return equations, stable_equilibrium(equations, about, degree), notes
    except (InputError, UnstableError):
        if observed.states in ([], equations.states):
            if not shift:
                raise
            return equations, stable_equilibrium(equations, about, degree, shift), notes
    if isinstance(about, Mapping):
        about = {
            name: value
            for name, value in about.items()
            if name in observed.states or name not in equations.states
        }
    elif about is not None and np.size(about) == len(equations.states):
        about = np.ravel(about)[np.isin(equations.states, observed.states)]
    idle = [state for state in equations.states if state not in observed.states]
    notes.append(f"No output depends on {', '.join(idle)}, which the model leaves out.")
    return observed, stable_equilibrium(observed, about, degree, shift), notes


def _by_input(series: list[Series], monomials: Monomials, inputs: int) -> list[Matrix]:
    """Split series that are affine in the inputs into the part without any, and each factor."""
    n, width = monomials.variables, monomials.degree
    rows, factors, values = [], [], []
    for row, one in enumerate(series):
        for monomial, value in one.items():
            k = max(0, monomial[-1] - n) if monomial else 0
            states = monomial[:-1] if k else monomial
            rows.append(k * len(series) + row)
            factors.append((0,) * (width - len(states)) + states)
            values.append(value)
    count = len(series)
    stacked = monomials.polynomials((inputs + 1) * count, *map(np.array, (rows, factors, values)))
    stacked.eliminate_zeros()
    return [stacked[k * count : (k + 1) * count] for k in range(inputs + 1)]


class TypedEquation(NonlinearEquation):
    """The `equations` in the distances v from the equilibrium `point`, with outputs `levels`."""

    def __init__(self, equations: Equations, point: Array, levels: Array) -> None:
        self.equations, self.point, self.levels = equations, point, levels
        self.nodes, self._slopes = len(point), equations.slopes
        self.offset = float(abs(point).max())
        self._functions = [
            (name, as_function(node, operator.itemgetter, []))
            for name, node in equations.definitions.items()
        ]

    def _values(self, states: Any, u: Any) -> dict[str, Any]:
        values = {name: np.float64(value) for name, value in CONSTANTS.items()}
        values.update(zip(self.equations.states, states, strict=True))
        values.update(zip(self.equations.inputs, map(np.float64, u), strict=False))
        for name, function in self._functions:
            values[name] = function(values)
        return values

    def slope(self, v: Array, u: Any) -> Array:
        values = self._values(self.point + v, u)
        slopes = np.array([values[name] for name in self._slopes])
        if np.isnan(slopes).any() and np.isfinite(v).all():
            raise self._undefined(v)
        return slopes

    def outputs(self, states: Array, C: Array) -> Array:
        values = self._values((self.point + states).T, np.zeros(len(self.equations.inputs)))
        y = np.column_stack([values[y] + np.zeros(len(states)) for y in self.equations.outputs])
        if not np.isfinite(y).all():
            raise self._undefined(states[np.isfinite(y).all(axis=1).argmin()])
        return np.asarray(y - self.levels)

    def _undefined(self, v: Array) -> NumericalError:
        where = point_text(self.equations, self.point + v)
        return NumericalError(
            f"The response reaches {where}, where the equations have no value. Try a weaker input."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return TypedEquation, (self.equations, self.point, self.levels)
