"""Volterra kernels and their transfer functions."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from bilinred._base.errors import InputError, NumericalError
from bilinred._base.matrices import Array
from bilinred._base.progress import report
from bilinred._base.sampling import MOST_STEPS, ON_SAMPLE
from bilinred._base.system import BilinearSystem, require_system
from bilinred._conversions.algebraic import regular_form
from bilinred._linalg.exponential import exponential
from bilinred._linalg.pencil import factorize, solve_mass

# The largest array that is built: 2 GiB of complex numbers.
_MOST_ENTRIES = 2**27
# The resolvent (sE - A)^-1 at one point, or its inverse Laplace transform at one time. It takes a
# matrix, and whether to transpose.
_Propagator = Callable[..., Array]
_Propagators = Callable[[Any], _Propagator]


def transfer_function(system: BilinearSystem, s: Iterable[Any]) -> Array:
    """Evaluate the transfer function ``H_k(s_1, ..., s_k)`` of Volterra term ``k = len(s)``.

    With ``R(s) = (sE - A)^-1``, column ``(i_k, ..., i_1)`` is
    ``C R(s_k) N_{i_k} ... R(s_2) N_{i_2} R(s_1) B[:, i_1]``. Columns are in Kronecker order, with
    ``i_1`` varying fastest. ``H_1`` includes D. In discrete time the arguments are z, and the
    frequency ω lies at ``exp(iω dt)``.

    Parameters
    ----------
    system : BilinearSystem
    s : sequence of k numbers or arrays
        Arrays are broadcast against each other. A whole grid of ``H_2`` costs one factorization
        per distinct point, not one per pair.

    Returns
    -------
    complex array of shape (p, m**k), preceded by the broadcast shape of the arguments

    Raises
    ------
    InputError
        If a point is a pole or not finite, the arrays do not broadcast, or the result is too large.
    NumericalError
        If the term overflows.

    References
    ----------
    .. [1] W. J. Rugh, "Nonlinear System Theory: The Volterra/Wiener Approach", Johns Hopkins
       University Press, 1981.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
    >>> transfer_function(system, [1.0, 3.0])
    array([[0.125+0.j]])
    >>> s = 1j * np.logspace(-2, 2, 50)
    >>> transfer_function(system, [s[:, None], s]).shape
    (50, 50, 1, 1)
    """
    system = regular_form(require_system("system", system))
    points = _arguments("s", s, "iufc")

    def resolvent(point: complex) -> _Propagator:
        point = point if point.imag else point.real
        try:
            return factorize(system, point).solve
        except NumericalError:
            raise InputError(f"s = {point:g} is a pole of the system.") from None

    values = _chain(system, [point.astype(complex) for point in points], resolvent)
    return values + system.D if len(points) == 1 else values


def volterra_kernel(system: BilinearSystem, t: Iterable[Any]) -> Array:
    """Evaluate the regular Volterra kernel ``h_k(t_1, ..., t_k)`` of term ``k = len(t)``.

    It is the inverse Laplace transform of `transfer_function`, with the same columns: for E = I,
    ``C exp(A t_k) N ... N exp(A t_1) B``. The impulse that D adds to ``h_1`` is left out.
    In discrete time a lag is a whole number k of samples, and has ``A^(k-1)``, or 0 for k = 0.

    Parameters
    ----------
    system : BilinearSystem
    t : sequence of k numbers or arrays
        The lags, none negative. Arrays are broadcast against each other.

    Returns
    -------
    real array of shape (p, m**k), preceded by the broadcast shape of the arguments

    Raises
    ------
    InputError
        If a lag is negative or not finite, the arrays do not broadcast, or the result is too large.
    NumericalError
        If the term overflows.

    References
    ----------
    .. [1] W. J. Rugh, "Nonlinear System Theory: The Volterra/Wiener Approach", Johns Hopkins
       University Press, 1981.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
    >>> volterra_kernel(system, [0.25, 0.75]).round(4)
    array([[0.3679]])
    """
    system = regular_form(require_system("system", system))
    lags = [lag.astype(float) for lag in _arguments("t", t, "iuf")]
    if any((lag < 0).any() for lag in lags):
        raise InputError("t must not hold negative lags.")
    if (dt := system.dt) is None:
        return _chain(system, lags, lambda lag: partial(exponential, system, lag))
    if any((abs(lag / dt - np.round(lag / dt)) > ON_SAMPLE).any() for lag in lags):
        raise InputError(f"In discrete time, t must hold multiples of dt = {dt:g}.")
    if any((lag > MOST_STEPS * dt).any() for lag in lags):
        raise InputError(f"A lag can have at most {MOST_STEPS:,} samples.")
    return _chain(system, lags, lambda lag: partial(_power, system, round(lag / dt)))


def _power(system: BilinearSystem, steps: int, rhs: Array, transpose: bool = False) -> Array:
    """Return the response of a discrete system's state to a pulse, so many `steps` later."""
    A, X = system.A.T if transpose else system.A, solve_mass(system, rhs, transpose)
    for _ in range(steps - 1):
        X = solve_mass(system, A @ X, transpose)
    return X if steps else np.zeros_like(X)


def _arguments(name: str, values: Any, kinds: str) -> list[Array]:
    kind = "numbers" if "c" in kinds else "real numbers"
    try:
        arrays = [np.asarray(value) for value in values]
    except (TypeError, ValueError):
        arrays = []
    if not arrays or any(array.dtype.kind not in kinds for array in arrays):
        raise InputError(
            f"{name} must be a sequence of {kind} or of arrays of them, one per argument, "
            f"such as [{name}1, {name}2]."
        )
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError(f"{name} has NaN or infinite entries.")
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"The arrays in {name} cannot be broadcast: shapes {shapes}.") from None


def _chain(system: BilinearSystem, arguments: list[Array], propagator: _Propagators) -> Array:
    """Multiply out C G(x_k) N ... N G(x_1) B, once per distinct start and per distinct end."""
    k, m, p = len(arguments), system.m, system.p
    shape, dtype = arguments[0].shape, arguments[0].dtype
    if max(arguments[0].size * p * m**k, system.n * m ** (k - 1)) > _MOST_ENTRIES:
        raise InputError(
            f"Term {k} has {m}**{k} columns at each of {arguments[0].size} points, which is too "
            "large. To evaluate the first term at many points, pass them as one array: [points]."
        )
    result = np.zeros((arguments[0].size, p, m**k), dtype)
    if result.size:
        with np.errstate(over="ignore", invalid="ignore"):
            _fill(result, system, [argument.ravel() for argument in arguments], propagator)
    if not np.isfinite(result).all():
        raise NumericalError(f"Term {k} overflows at these arguments.")
    return result.reshape(*shape, p, m**k)


def _fill(
    result: Array, system: BilinearSystem, arguments: list[Array], propagator: _Propagators
) -> None:
    starts, start_of = np.unique(arguments[0], return_inverse=True)
    if len(arguments) == 1:
        outputs = [system.C @ propagator(x)(system.B) for x in _reported(starts)]
        result[:] = np.array(outputs)[start_of]
        return
    ends, end_of = np.unique(arguments[-1], return_inverse=True)
    states, observers = {}, {}
    for x in _reported(np.union1d(starts, ends)):
        G = propagator(x)
        if x in starts:
            states[x] = G(system.B)
        if x in ends:
            observers[x] = G(system.C.T, transpose=True)
    X = np.array([states.pop(x) for x in starts.tolist()])
    for middle in arguments[1:-1]:
        X, start_of = _advance(system, X, start_of, middle, propagator)
    X = np.ascontiguousarray(X.transpose(0, 2, 1))
    for index, x in enumerate(ends.tolist()):
        rows = np.flatnonzero(end_of == index)
        needed, position = np.unique(start_of[rows], return_inverse=True)
        Y = np.hstack([N.T @ observers[x] for N in system.N])
        products = (X if len(needed) == len(X) else X[needed]).reshape(-1, system.n) @ Y
        # Axes: point, earlier inputs, last input, output.
        products = products.reshape(len(needed), -1, system.m, system.p)
        result[rows] = products.transpose(0, 3, 2, 1).reshape(len(needed), system.p, -1)[position]


def _advance(
    system: BilinearSystem, X: Array, state_of: Array, argument: Array, propagator: _Propagators
) -> tuple[Array, Array]:
    """Apply G(x) N to the states X, once per distinct pair of argument and state."""
    values, value_of = np.unique(argument, return_inverse=True)
    pairs, pair_of = np.unique(value_of * len(X) + state_of, return_inverse=True)
    advanced = []
    for index, x in enumerate(_reported(values)):
        G = propagator(x)
        for state in pairs[pairs // len(X) == index] % len(X):
            advanced.append(G(np.hstack([N @ X[state] for N in system.N])))
    return np.array(advanced), pair_of


def _reported(values: Array) -> Iterable[Any]:
    for done, value in enumerate(values.tolist()):
        report("Evaluating Volterra terms", done / len(values))
        yield value
