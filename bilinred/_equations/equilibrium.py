"""The stable equilibrium about which typed equations are expanded."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import root

from bilinred._base.errors import InputError, UnstableError
from bilinred._base.matrices import Array, dense, real_matrix
from bilinred._equations.equations import Equations
from bilinred._equations.grammar import Node, chain
from bilinred._equations.taylor import Expansion, point_text

# For a caller that chooses the shift once it has the model.
ANY_SHIFT = 1e300
SHIFT_OFFER = " Or give shift="
# The value of every state at each start of the search, nearest first.
_STARTS = (0.0, 0.1, 1.0, -0.1, -1.0, 10.0, -10.0, 100.0, 1000.0)
# Of the starts with unequal states, the smallest state and the number of random orders.
_SIZES, _SHUFFLES = (1.0, 0.1, 10.0), 4
_SEARCH_STEPS, _NEWTON_STEPS = 100, 8
# Newton's method has converged once its step is this share of the largest state.
_CONVERGED = 1e-10
# A real part above minus this share of the largest pole cannot be told from zero.
_ON_AXIS = 1e-14
# Rounding splits a repeated pole at zero into poles below this share of the largest.
_SPLIT_ZERO = 1e-6


def stable_equilibrium(equations: Equations, about: Any, degree: int, shift: float = 0.0) -> Array:
    """Return the equilibrium near a guess; without one, zero or else the first stable one found.

    It counts as stable if the poles of the Carleman form of this degree lie left of `shift`.
    """
    equations = _without_inputs(equations)
    zero, guess = np.zeros(len(equations.states)), _guess(equations, about)
    if guess is not None:
        Expansion(equations, guess, 0)  # raises if the equations have no value there
    start = zero if guess is None else guess
    searched = _starts(zero) if guess is None else [guess]
    unstable = []
    for point in [start] if _is_equilibrium(equations, start) else _equilibria(equations, searched):
        if (pole := _offending_pole(equations, point)) is None or degree * pole.real < shift:
            return point
        unstable.append((point, pole))
    if unstable:
        raise _unstable(equations, *unstable[0], degree)
    try:
        slopes = Expansion(equations, start, 1).values(equations.slopes)
    except InputError as error:
        raise InputError(f"No equilibrium was found. {error}") from None
    raise InputError(
        f"No equilibrium was found near {point_text(equations, start)} with the inputs at "
        f"zero; there {equations.slopes[abs(slopes).argmax()]} is furthest from zero. If there is "
        f"one, add a guess such as “about {equations.states[0]} = 2”."
    )


def _starts(zero: Array) -> list[Array]:
    """Equal states come first. Unequal ones follow, for terms such as sqrt(h1 - h2)."""
    count, rng = len(zero), np.random.default_rng(0)
    rising = np.arange(1.0, count + 1)
    shapes = [rising[::-1], rising, *(rng.permutation(rising) for _ in range(_SHUFFLES))]
    unequal = dict.fromkeys(tuple(size * shape) for shape in shapes for size in _SIZES)
    return [zero + value for value in _STARTS] + [np.array(one) for one in unequal if count > 1]


def _without_inputs(equations: Equations) -> Equations:
    """Set the inputs to zero, and drop the outputs, so that the search pays for neither."""
    inputs = set(equations.inputs)

    def pruned(node: Node) -> Node:
        if node.kind == "name":
            return Node("number", node.start, "0") if node.text in inputs else node
        operands = tuple(map(pruned, node.operands))
        if node.kind == "sum":
            terms = [
                (by, one)
                for by, one in zip(node.operators, operands, strict=True)
                if one.text != "0"
            ]
            return chain("sum", terms) if terms else Node("number", node.start, "0")
        return replace(node, operands=operands)

    definitions = {name: pruned(node) for name, node in equations.definitions.items()}
    return replace(
        equations, inputs=[], outputs=equations.states, definitions=definitions
    ).observed()


def _guess(equations: Equations, about: Any) -> Array | None:
    states = equations.states
    if about is None:
        if not equations.about:
            return None
        about = {name: _constant(equations, node) for name, node in equations.about.items()}
    if isinstance(about, Mapping):
        if unknown := [name for name in about if name not in states]:
            raise InputError(f"about names {unknown[0]!r}, but the states are {', '.join(states)}.")
        about = [about.get(name, 0.0) for name in states]
    guess = dense(real_matrix("about", about)).ravel()
    if len(guess) != len(states):
        raise InputError(f"about must hold one number for each of {', '.join(states)}.")
    return guess


def _constant(equations: Equations, node: Node) -> float:
    """Return the value of an expression that holds no state or input."""
    needed, definitions = {name.text for name in node.names()}, {}
    for name, definition in reversed(equations.definitions.items()):
        if name in needed:
            needed |= {one.text for one in definition.names()}
            definitions[name] = definition
    alone = Equations(equations.text, [], [], [], dict(reversed(definitions.items())), {})
    return Expansion(alone, np.zeros(0), 0).of(node)[()]


def _is_equilibrium(equations: Equations, point: Array) -> bool:
    try:
        return not Expansion(equations, point, 0).values(equations.slopes).any()
    except InputError:
        return False


def _equilibria(equations: Equations, starts: list[Array]) -> Iterator[Array]:
    """Yield what Powell's hybrid method reaches from each start, if Newton's then converges."""

    def linearized(point: Array) -> tuple[Array, Array]:
        expansion = Expansion(equations, point, 1)
        return expansion.values(equations.slopes), expansion.jacobian()

    def penalized(point: Array) -> tuple[Array, Array]:
        try:
            return linearized(point)
        except InputError:  # outside the domain: a large residual shortens the step
            return np.full(len(point), 1e100), np.eye(len(point))

    for start in starts:
        point = root(penalized, start, jac=True, options={"maxfev": _SEARCH_STEPS}).x
        with suppress(InputError, np.linalg.LinAlgError):
            for _ in range(_NEWTON_STEPS):
                slopes, jacobian = linearized(point)
                # Slopes that vanish along with all their derivatives have underflowed.
                is_exact = jacobian.any() and not slopes.any()
                step = slopes if is_exact else np.linalg.solve(jacobian, slopes)
                point = point - step
                if abs(step).max() <= _CONVERGED * abs(point).max():
                    rounded = np.where(abs(point) > _CONVERGED * abs(point).max(), point, 0.0)
                    is_no_worse = abs(linearized(rounded)[0]) <= abs(linearized(point)[0])
                    yield rounded if is_no_worse.all() else point
                    break


def _offending_pole(equations: Equations, point: Array) -> complex | None:
    poles = np.linalg.eigvals(Expansion(equations, point, 1).jacobian())
    pole, resolution = poles[poles.real.argmax()], _ON_AXIS * abs(poles).max()
    if pole.real < -resolution:
        return None
    return complex(pole.real if pole.real > resolution else 0.0, abs(pole.imag))


def _unstable(equations: Equations, point: Array, pole: complex, degree: int) -> UnstableError:
    where = f"{pole.real:.4g}" + (f" ± {pole.imag:.4g}i" if pole.imag else "")
    others = _equilibria(equations, [point + value for value in _STARTS[1:]])
    poles, modes = np.linalg.eig(Expansion(equations, point, 1).jacobian())
    state = equations.states[abs(modes[:, poles.real.argmax()]).argmax()]
    cure = f"Add damping to {state}"
    if not pole:
        slope = next(
            name
            for name in equations.slopes
            if name.startswith(f"{state}'") and name in equations.definitions
        )
        cure = f"Nothing draws {state} back: add “- 0.01 {state}”, say, to the right of {slope}"
    moving = abs(poles[abs(poles) > _SPLIT_ZERO * abs(poles).max()])
    # The monomials of a degree grow that many times as fast as the states.
    shift = max(1.2 * degree * pole.real, moving.min() / 4 if len(moving) else 0.1)
    advice = (
        f"{cure}, or a guess at another equilibrium after the word “about”.{SHIFT_OFFER}"
        f"{float(f'{shift:.2g}'):g} here and to the reduction, for a limited time."
    )
    for other in others:
        with suppress(InputError):
            if _offending_pole(equations, other) is None:
                origin = f"{equations.states[0]} = 0"
                guess = point_text(equations, other) if other.any() else origin
                advice = f"For a stable one, add “about {guess}”."
                break
    kind = "unstable" if pole.real else "not asymptotically stable"
    return UnstableError(
        f"The equilibrium at {point_text(equations, point)} is {kind}: the linearized equations "
        f"have a pole at {where}. {advice}"
    )
