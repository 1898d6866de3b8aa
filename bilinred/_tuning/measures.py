"""Fixed measures of error, by which different settings can be compared."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bilinred._analysis.accuracy import norm_name
from bilinred._analysis.norms import h2_error
from bilinred._base.cache import keep, per_model
from bilinred._base.errors import BlowUpError, InputError
from bilinred._base.matrices import Array, real_matrix
from bilinred._base.printing import printable
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._conversions.core import zero_model
from bilinred._simulation.peaks import output_sizes, outputs_at_rest
from bilinred._simulation.responses import simulate

Measure = Callable[[BilinearSystem], float]
# The full model's responses are cached, as every cell of a sweep is compared with the same one.
_RESPONSES_KEPT = 12


@dataclass(frozen=True)
class H2Yardstick:
    """An error measure for sweeps: the relative `h2_error` in one norm, whatever the setting's is.

    Parameters
    ----------
    terms : int, optional
        The number of Volterra terms; by default the whole series.
    gamma : float
        The scaling γ of the inputs.
    shift : float
        As for `tbirka`.

    Examples
    --------
    >>> print(H2Yardstick(terms=2, gamma=0.5))
    relative error in the 2-term H2 norm at γ = 0.5
    """

    terms: int | None = None
    gamma: float = 1.0
    shift: float = 0.0

    def measure(self, system: BilinearSystem) -> Measure:
        """Return the error as a function of the reduced model.

        Parameters
        ----------
        system : BilinearSystem
            The full model.

        Returns
        -------
        callable
            From a reduced `BilinearSystem` to its error.

        Raises
        ------
        InputError
            If `terms` or `gamma` is out of range.
        UnstableError
            If the system has no such norm.

        Examples
        --------
        >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
        >>> other = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.2])
        >>> round(H2Yardstick().measure(system)(other), 6)
        0.1
        """
        system = require_system("system", system)
        measure = partial(h2_error, system, terms=self.terms, gamma=self.gamma, shift=self.shift)
        # Raises now, and not once per cell, if the system has no such norm.
        measure(zero_model(system))
        return measure

    def __str__(self) -> str:
        return printable(f"relative error in the {norm_name(self.terms, self.gamma, self.shift)}")


@dataclass(frozen=True, eq=False)
class OutputYardstick:
    """An error measure for sweeps: the largest output error over the largest output.

    Parameters
    ----------
    inputs, t
        The inputs and the times, as for `simulate`.
    per_output : bool
        Take the worst of `output_errors` instead, so that a large output cannot hide a small one.
    from_rest : bool
        Measure the outputs' sizes from their values at rest, as `output_errors` can.

    Examples
    --------
    >>> print(OutputYardstick(["e^-t"], [0, 1, 2]))
    largest output error over largest output
    """

    inputs: Any
    t: Any
    per_output: bool = False
    from_rest: bool = False

    def measure(self, system: BilinearSystem) -> Measure:
        """Return the error as a function of the reduced model.

        Parameters
        ----------
        system : BilinearSystem
            The full model.

        Returns
        -------
        callable
            From a reduced `BilinearSystem` to its error, which is inf if it blows up.

        Raises
        ------
        InputError
            If the inputs or times cannot be used, or the output is zero.
        NumericalError
            If the full model blows up, or cannot be simulated.

        Examples
        --------
        >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
        >>> other = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.2])
        >>> round(OutputYardstick(["e^-t"], [0, 1, 2]).measure(system)(other), 4)
        0.1
        """
        full = _cached_response(require_system("system", system), self.inputs, self.t)
        sizes = output_sizes(system, full, self.from_rest)
        if np.isnan(sizes).all():
            raise InputError("The output is zero for this input, so no relative error exists.")
        if not self.per_output:
            sizes = np.full(system.p, abs(full - outputs_at_rest(system) * self.from_rest).max())
        return partial(_worst_error, full, sizes, self.inputs, self.t)

    def __str__(self) -> str:
        if self.per_output:
            return "largest error of an output over its own largest value"
        return "largest output error over largest output"


def output_errors(
    system: BilinearSystem, reduced: BilinearSystem, inputs: Any, t: Any, *, from_rest: bool = False
) -> Array:
    """Return each output's largest error at the times `t`, over its own largest value.

    Parameters
    ----------
    system, reduced : BilinearSystem
    inputs, t
        The inputs and the times, as for `simulate`.
    from_rest : bool
        For a system with a held input, divide by the largest change from the output's value at
        rest, as the dashboard does. Otherwise an offset, such as 293 K, makes any error look small.

    Returns
    -------
    (p,) array
        NaN for an output that these `inputs` leave at zero, and inf if `reduced` blows up.

    Raises
    ------
    InputError
        If the models' inputs or outputs differ, or the inputs or times cannot be used.
    NumericalError
        If the full model blows up, or either cannot be simulated.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], None, [1.0], [[1000.0], [1.0]])
    >>> other = BilinearSystem([[-1.0]], None, [1.0], [[1001.0], [1.2]])
    >>> output_errors(system, other, "e^-t", [0, 1, 2]).round(4)
    array([0.001, 0.2  ])
    """
    require_same_ports(require_system("system", system), "reduced", reduced)
    full = _cached_response(system, inputs, t)
    return _simulated_errors(full, output_sizes(system, full, from_rest), inputs, t, reduced)


def errors_against(sizes: Array, full: Array, y: Array) -> Array:
    """Return each output's largest difference from `full`, over its size."""
    return abs(y - full).max(axis=0) / sizes


def worst(errors: Array) -> float:
    """Return the largest error that is defined, or NaN."""
    return float(np.fmax.reduce(errors))


def _cached_response(system: BilinearSystem, inputs: Any, t: Any) -> Array:
    """Return `simulate`'s result, which for typed inputs is cached per model."""
    if not (isinstance(inputs, list | tuple) and all(isinstance(u, str) for u in inputs)):
        return simulate(system, inputs, t)
    kept, key = _responses(system), (tuple(inputs), real_matrix("t", t).tobytes())
    if (response := kept.get(key)) is None:
        response = simulate(system, inputs, t)
    return keep(kept, key, response, _RESPONSES_KEPT)


@per_model
def _responses(system: BilinearSystem) -> dict[Any, Array]:
    return {}


def _simulated_errors(
    full: Array, sizes: Array, inputs: Any, t: Any, reduced: BilinearSystem
) -> Array:
    try:
        return errors_against(sizes, full, simulate(reduced, inputs, t))
    except BlowUpError:
        return np.full(len(sizes), math.inf)


def _worst_error(full: Array, sizes: Array, inputs: Any, t: Any, reduced: BilinearSystem) -> float:
    return worst(_simulated_errors(full, sizes, inputs, t, reduced))
