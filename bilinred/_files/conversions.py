"""To and from the models of pyMOR and python-control, which are optional dependencies."""

import importlib
from typing import Any

from bilinred._base.errors import BilinredError, InputError
from bilinred._base.system import BilinearSystem, require_system
from bilinred._conversions.algebraic import regular_form
from bilinred._linalg.pencil import standard_form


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
    return BilinearSystem(A, N, B, C, E, D, dt=model.sampling_time)


def to_pymor(system: BilinearSystem) -> Any:
    """Return a pyMOR LTIModel if the system is linear, and a BilinearModel otherwise.

    Parameters
    ----------
    system : BilinearSystem

    Returns
    -------
    pymor.models.iosys.LTIModel or BilinearModel

    Raises
    ------
    InputError
        If `system` is not a BilinearSystem.
    BilinredError
        If pyMOR is not installed.

    Examples
    --------
    >>> to_pymor(BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])).order
    1
    """
    system, iosys = require_system("system", system), _optional("pymor.models.iosys")
    operator = _optional("pymor.operators.numpy").NumpyMatrixOperator
    A, B, C, D, *N = (
        operator(M.copy()) for M in (system.A, system.B, system.C, system.D, *system.N)
    )
    E = None if system.E is None else operator(system.E.copy())
    if system.is_linear:
        return iosys.LTIModel(
            A, B, C, D if system.D.any() else None, E, sampling_time=system.dt or 0
        )
    return iosys.BilinearModel(A, tuple(N), B, C, D, E, sampling_time=system.dt or 0)


def from_control(model: Any) -> BilinearSystem:
    """Convert a python-control StateSpace. A sample time that is not specified becomes 1.

    Parameters
    ----------
    model : control.StateSpace

    Returns
    -------
    BilinearSystem

    Raises
    ------
    InputError
        If the model is of another class.
    BilinredError
        If python-control is not installed.

    Examples
    --------
    >>> import control
    >>> from_control(control.ss(-1, 1, 2, 0))
    <BilinearSystem: 1 state, 1 input, 1 output; linear, dense>
    """
    if not isinstance(model, _optional("control").StateSpace):
        raise InputError(f"model must be a StateSpace, not {type(model).__name__}.")
    return BilinearSystem(model.A, None, model.B, model.C, D=model.D, dt=float(model.dt or 0))


def to_control(system: BilinearSystem) -> Any:
    """Return a linear system as a python-control StateSpace, which is dense and has no E.

    Algebraic states are eliminated.

    Parameters
    ----------
    system : BilinearSystem

    Returns
    -------
    control.StateSpace

    Raises
    ------
    InputError
        If the system is not linear.
    BilinredError
        If python-control is not installed.

    Examples
    --------
    >>> float(to_control(BilinearSystem([[-1.0]], None, [1.0], [2.0])).dcgain())
    2.0
    """
    if not require_system("system", system).is_linear:
        raise InputError(
            "A StateSpace cannot hold the bilinear terms. For the linear part alone, convert "
            "BilinearSystem(system.A, None, system.B, system.C, system.E, system.D)."
        )
    plain = standard_form(regular_form(system))
    return _optional("control").ss(
        *(M.copy() for M in (plain.A, plain.B, plain.C, plain.D)), dt=system.dt or 0
    )


def _optional(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BilinredError(f"This conversion needs {package}: pip install {package}") from error
