"""A file's initial state, or the equilibrium about which its model is meant."""

from collections.abc import Mapping

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, state_vector, with_held_input, with_ports
from bilinred._base.warnings import warn
from bilinred._files.formats.variables import Variables
from bilinred._files.meaning.candidates import (
    how_to_omit,
    one_of,
    shapes_in,
    split_name,
    warn_of_misfit,
)
from bilinred._files.meaning.shaping import read_matrix

_INITIAL = ("x0", "xinit", "xinitial")
_EQUILIBRIUM = ("xe", "xeq", "xequilib", "xequilibrium", "equilibrium")
# B counts as N times the equilibrium to this relative tolerance, as a file may hold eight digits.
_SAME_COLUMNS = 1e-8


def find_start(found: Variables, scope: str, n: int, chosen: Mapping[str, str]) -> str | None:
    """Return the vector of n numbers that is named like x0, or else like an equilibrium."""
    if "x0" in chosen:
        return chosen["x0"]
    for words in (_INITIAL, _EQUILIBRIUM):
        fitting = []
        for name in (name for name in found if _is_called(name, scope, words)):
            shapes = shapes_in(found[name])
            if shapes in ([(n,)], [(n, 1)], [(1, n)]):
                fitting.append(name)
            elif any(np.prod(shape) > 1 for shape in shapes):
                warn_of_misfit(name, found[name], "x0")
        if fitting:
            return one_of("x0", fitting, found, n)
    return None


def started(
    system: BilinearSystem, found: Variables, name: str, has_inputs: bool, is_chosen: bool
) -> BilinearSystem:
    """Return the system that starts at this variable, or the same one if that changes nothing."""
    x0 = state_vector(system, read_matrix(name, found[name]))
    is_equilibrium = _is_called(name, split_name(name)[0], _EQUILIBRIUM)
    if not x0.any() or (is_equilibrium and not is_chosen and _is_shifted(system, x0)):
        return system
    moved = system.starting_at(x0)
    if not has_inputs:
        alone = with_ports(moved, moved.N[-1:], moved.B[:, -1:], moved.C, moved.D[:, -1:])
        moved = with_held_input(alone)
    if not is_chosen:
        warn(
            f"The model starts at {name}: its state is x - {name}, and its last input, number "
            f"{moved.m}, is to be held at 1. To start at zero, {how_to_omit('x0')}."
        )
    return moved


def _is_called(name: str, scope: str, words: tuple[str, ...]) -> bool:
    own_scope, own = split_name(name)
    return own_scope == scope and own.replace("_", "") in words


def _is_shifted(system: BilinearSystem, equilibrium: Array) -> bool:
    """Tell whether B is N times the equilibrium, as in a model that is already about it."""
    columns = np.column_stack([N @ equilibrium for N in system.N])
    mismatch = abs(columns - system.B).max()
    return bool(system.B.any() and mismatch <= _SAME_COLUMNS * abs(system.B).max())
