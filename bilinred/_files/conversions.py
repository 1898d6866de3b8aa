"""To and from the models of pyMOR and python-control, which are optional dependencies."""

import importlib
from collections.abc import Callable
from typing import Any

from bilinred._base.checks import positive_number, whole_number
from bilinred._base.errors import BilinredError, InputError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, require_system
from bilinred._base.warnings import warn
from bilinred._conversions.algebraic import regular_form
from bilinred._linalg.pencil import solve_mass, standard_form
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._reduction.parametric.system import ParametricSystem
from bilinred._reduction.result import Reduction


def as_model(name: str, given: Any) -> BilinearSystem | ParametricSystem:
    """Return a system, a reduction's model, or a model of pyMOR or python-control, as our own."""
    if isinstance(given, RangedReduction):
        return ParametricSystem.from_bilinear(given.reduced, len(given.ranges), given.ranges)
    if isinstance(given, BilinearSystem | ParametricSystem | Reduction):
        return given.reduced if isinstance(given, Reduction) else given
    if convert := converter_for(given):
        return convert(given)
    raise InputError(
        f"{name} must be a BilinearSystem, a ParametricSystem, a Reduction, or a model of pyMOR or "
        f"python-control, not {type(given).__name__}."
    )


def as_bilinear(name: str, given: Any) -> BilinearSystem:
    """Like `as_model`, with any parameters as the first inputs."""
    model = as_model(name, given)
    return model.bilinear if isinstance(model, ParametricSystem) else model


def converter_for(given: Any) -> Callable[[Any], BilinearSystem] | None:
    """Tell another library's model by its classes, which imports neither library."""
    packages = {kind.__module__.partition(".")[0] for kind in type(given).__mro__}
    return from_pymor if "pymor" in packages else from_control if "control" in packages else None


def from_pymor(model: Any) -> BilinearSystem:
    """Convert a pyMOR BilinearModel or LTIModel without parameters.

    Parameters
    ----------
    model : pymor.models.iosys.BilinearModel or LTIModel

    Returns
    -------
    BilinearSystem

    Raises
    ------
    InputError
        If the model is of another class, or parametric.
    BilinredError
        If pyMOR is not installed.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
    >>> from_pymor(to_pymor(system))
    <BilinearSystem: 1 state, 1 input, 1 output; bilinear, dense>
    """
    iosys = _optional("pymor.models.iosys")
    if not isinstance(model, iosys.BilinearModel | iosys.LTIModel):
        raise InputError(f"model must be a BilinearModel or LTIModel, not {type(model).__name__}.")
    if model.parametric:
        raise InputError("The model has parameters; fix their values first.")
    to_matrix = _optional("pymor.algorithms.to_matrix").to_matrix
    identity = _optional("pymor.operators.constructions").IdentityOperator
    # A port-Hamiltonian model has an N too: the skew part of its feedthrough.
    N = list(map(to_matrix, model.N)) if isinstance(model, iosys.BilinearModel) else None
    E = None if isinstance(model.E, identity) else to_matrix(model.E)
    A, B, C, D = map(to_matrix, (model.A, model.B, model.C, model.D))
    start = getattr(model, "initial_data", None)
    if start is not None and getattr(start, "as_range_array", lambda: start)().to_numpy().any():
        warn(
            "The model's initial_data is left out, so the system starts at zero. To start there, "
            "pass that vector to the system's starting_at."
        )
    return BilinearSystem(A, N, B, C, E, D, dt=model.sampling_time)


def to_pymor(system: BilinearSystem, horizon: float | None = None, steps: int = 1000) -> Any:
    """Return a pyMOR LTIModel if the system is linear, and a BilinearModel otherwise.

    Unlike pyMOR's own BilinearModel, this one has `solve` and `output`. As an LTIModel does, it
    needs a final time and a time stepper for them: give a `horizon`, or choose your own with
    ``model.with_(T=..., time_stepper=...)``.

    Parameters
    ----------
    system : BilinearSystem
    horizon : float, optional
        The time up to which the model is simulated, by the implicit midpoint rule.
    steps : int
        The number of equal time steps. A discrete system takes one per sample.

    Returns
    -------
    pymor.models.iosys.LTIModel or BilinearModel

    Raises
    ------
    InputError
        If `system` is not a BilinearSystem, or `horizon` or `steps` is not positive.
    BilinredError
        If pyMOR is not installed.

    Examples
    --------
    >>> model = to_pymor(BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0]), horizon=30)
    >>> model.disable_logging()
    >>> round(float(model.output(input=[1.0])[0, -1]), 4)
    4.0
    """
    system, iosys = require_system("system", system), _optional("pymor.models.iosys")
    operator = _optional("pymor.operators.numpy").NumpyMatrixOperator
    A, B, C, D, *N = (
        operator(M.copy()) for M in (system.A, system.B, system.C, system.D, *system.N)
    )
    E = None if system.E is None else operator(system.E.copy())
    timing: dict[str, Any] = {"sampling_time": system.dt or 0}
    if horizon is not None:
        timing |= _time_stepping(positive_number("horizon", horizon), steps, system.dt)
    if system.is_linear:
        return iosys.LTIModel(A, B, C, D if system.D.any() else None, E, **timing)
    from bilinred._files.pymor_model import BilinearModel  # which imports pyMOR

    return BilinearModel(A, tuple(N), B, C, D, E, **timing)


def _time_stepping(horizon: float, steps: int, dt: float | None) -> dict[str, Any]:
    """In discrete time, pyMOR's T counts samples."""
    if dt is not None:
        return {"T": max(round(horizon / dt), 1)}
    stepper = _optional("pymor.algorithms.timestepping").ImplicitMidpointTimeStepper
    return {"T": horizon, "time_stepper": stepper(whole_number("steps", steps))}


def from_control(model: Any) -> BilinearSystem:
    """Convert a linear model of python-control. A sample time that is not specified becomes 1.

    Parameters
    ----------
    model : control.StateSpace or TransferFunction

    Returns
    -------
    BilinearSystem

    Raises
    ------
    InputError
        If the model is of another class, or python-control finds no state space form for it.
    BilinredError
        If python-control is not installed.

    Examples
    --------
    >>> import control
    >>> from_control(control.ss(-1, 1, 2, 0))
    <BilinearSystem: 1 state, 1 input, 1 output; linear, dense>
    """
    control = _optional("control")
    if not isinstance(model, control.StateSpace | control.TransferFunction):
        raise InputError(
            f"model must be a StateSpace or a TransferFunction, not {type(model).__name__}."
        )
    try:
        model = control.ss(model) if isinstance(model, control.TransferFunction) else model
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"python-control finds no state space form: {error}") from error
    return BilinearSystem(model.A, None, model.B, model.C, D=model.D, dt=float(model.dt or 0))


def to_control(system: BilinearSystem) -> Any:
    """Return a python-control StateSpace, or for a bilinear system a NonlinearIOSystem.

    Both work with ``control.input_output_response`` and ``control.interconnect``. Algebraic states
    are eliminated, and E is divided out. A StateSpace is dense; the other keeps sparse matrices.

    Parameters
    ----------
    system : BilinearSystem

    Returns
    -------
    control.StateSpace or control.NonlinearIOSystem

    Raises
    ------
    InputError
        If `system` is not a BilinearSystem.
    BilinredError
        If python-control is not installed.

    Examples
    --------
    >>> float(to_control(BilinearSystem([[-1.0]], None, [1.0], [2.0])).dcgain())
    2.0
    """
    regular, control = regular_form(require_system("system", system)), _optional("control")
    if system.is_linear:
        plain = standard_form(regular)
        matrices = plain.A, plain.B, plain.C, plain.D
        return control.ss(*(M.copy() for M in matrices), dt=system.dt or 0)
    A, N, B, C, D = regular.A, regular.N, regular.B, regular.C, regular.D

    def update(t: float, x: Array, u: Array, parameters: Any) -> Array:
        coupled = sum(u_k * (N_k @ x) for u_k, N_k in zip(u, N, strict=True))
        return solve_mass(regular, A @ x + coupled + B @ u)

    def output(t: float, x: Array, u: Array, parameters: Any) -> Array:
        return C @ x + D @ u

    sizes = {"states": regular.n, "inputs": system.m, "outputs": system.p}
    return control.nlsys(update, output, dt=system.dt or 0, **sizes)


def _optional(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BilinredError(f"This conversion needs {package}: pip install {package}") from error
