"""One step of TB-IRKA or B-IRKA: two Sylvester equations and a projection."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bilinred._base import routes
from bilinred._base.cache import per_model
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import TINY, Array, Matrix, dense
from bilinred._base.system import BilinearSystem
from bilinred._base.threads import two_core_map
from bilinred._linalg.modal import is_stable, match_poles, modal_form
from bilinred._linalg.pencil import ROUNDING_TOLERANCE, apply_mass
from bilinred._linalg.projection import Projection, graded_basis, matched_units, project
from bilinred._linalg.schur import poles_of
from bilinred._linalg.sylvester import Sylvester

# A direction of V with a smaller cosine to W than this cannot be projected on.
_ORTHOGONAL = 1e-13


@dataclass(frozen=True)
class Iterate:
    """Where one step takes a reduced model.

    `parts` holds the terms of the primal and of the dual solution. The `projection` of the `system`
    on their sums is in modal coordinates, and `change` is its largest move of a pole from `source`.
    """

    system: BilinearSystem
    source: BilinearSystem
    parts: list[list[Array]]
    projection: Projection
    change: float
    seconds: float

    @property
    def model(self) -> BilinearSystem:
        return self.projection.model

    @property
    def poles(self) -> Array:
        return poles_of(self.model)

    @cached_property
    def is_stable(self) -> bool:
        return is_stable(self.model)

    def is_fixed_point(self, tol: float, terms: int | None, gamma: float) -> bool:
        """Tell whether the step moved no pole by `tol`, and kept the transfer functions too.

        Poles alone can deceive: every projection of A = -I has the same ones.
        """
        if not (self.change < tol and self.model.n == self.source.n):
            return False
        sizes = abs(self.poles)
        s = sizes.min() / 3 + 1j * math.sqrt(sizes.min() * sizes.max())
        # Up to r - 1 of the first terms can be zero, as in a cascade.
        count = min(terms or self.model.n + 1, self.model.n + 1)
        old, new = (_transfer_values(one, s, gamma, count) for one in (self.source, self.model))
        allowed = math.sqrt(max(tol, ROUNDING_TOLERANCE)) * abs(new).max()
        return bool(abs(new - old).max() <= allowed)


def _transfer_values(model: BilinearSystem, s: complex, gamma: float, count: int) -> Array:
    """Return H_1(s), H_2(s, s), ... of the scaled model, each weighted as in the H2 norm."""
    resolvent, X, values = np.linalg.inv(s * np.eye(model.n) - model.A), model.B, []
    coupling = gamma * math.sqrt(abs(s)) * sum(model.N) @ resolvent
    for _ in range(count):
        values.append(model.C @ resolvent @ X)
        X = coupling @ X
    return np.array(values)


def _row_sizes(X: Array) -> Array:
    """Return the norm of each row, with all columns at unit length."""
    squares = X * X
    return np.sqrt(squares.dot(1 / (squares.sum(axis=0) + TINY)))


@per_model
def _masses(system: BilinearSystem) -> Array:
    """Return the size of each equation, by which E multiplies a row of W."""
    E: Matrix = system.E
    diagonal, largest = abs(E.diagonal()), dense(abs(E).max(axis=1)).ravel()
    return np.where(diagonal > 0, diagonal, largest)[:, None]


def irka_step(
    system: BilinearSystem,
    reduced: BilinearSystem,
    terms: int | None,
    gamma: float,
    triangular: bool = False,
    suffices: Callable[[BilinearSystem], bool] = lambda _: True,
) -> Iterate:
    """Take one step from `reduced`, which is in Schur form, as is `system` if `triangular`.

    Scaling both models by γ only multiplies the coupling by γ², so neither is ever scaled.

    V or W can lose rank to rounding, because the model has no more to give or because the poles
    are poorly placed. The projection on what is left is returned only if it `suffices`. Otherwise
    the order is kept, as in the printed algorithm, and the next steps put the spare poles to use.
    """
    began = time.perf_counter()
    equation = Sylvester(system, reduced, gamma, triangular)

    def side(dual: bool) -> tuple[list[Array], Array]:
        with np.errstate(all="ignore"):
            parts = equation.terms(None if system.is_linear else terms, dual, ROUNDING_TOLERANCE)
            total = sum(parts[1:], parts[0])
        if not np.isfinite(total).all():
            raise NumericalError("The Volterra terms overflow. Use fewer terms or a smaller γ.")
        return parts, total

    large = routes.uses_two_cores(system.n)
    (primal, X), (dual, Y) = two_core_map(side, [False, True], large)
    masses = 1.0 if system.E is None else _masses(system)
    units = matched_units(_row_sizes(X), _row_sizes(Y * masses))[:, None]
    (V, v_rank), (W, w_rank) = two_core_map(graded_basis, [X / units, Y * (masses * units)], large)
    if not (v_rank and w_rank):
        raise NumericalError("The reduced model has no input or no output to interpolate along.")
    V, W = V * units, W / (masses * units)
    mass = W.T @ apply_mass(system, V)

    def projected(V: Array, W: Array, mass: Array | None = None) -> Projection:
        found = project(system, V, W, mass)
        return found.then(modal_form(found.model))

    cosines = np.linalg.svd(mass[:w_rank, :v_rank], compute_uv=False)
    rank = np.count_nonzero(cosines > _ORTHOGONAL * cosines[0])
    found = None
    if 0 < rank < reduced.n:
        left, _, right = np.linalg.svd(mass[:w_rank, :v_rank])
        smaller = projected(V[:, :v_rank] @ right[:rank].T, W[:, :w_rank] @ left[:, :rank])
        found = smaller if suffices(smaller.model) else None
    if found is None and len(mass) < reduced.n:
        raise NumericalError(f"A surrogate of {system.n} states is too small for this order.")
    try:
        found = found or projected(V, W, mass)
    except np.linalg.LinAlgError:
        raise NumericalError("W'V is singular: the two bases do not define a projection.") from None
    change = float(match_poles(poles_of(reduced), poles_of(found.model))[2].max())
    return Iterate(system, reduced, [primal, dual], found, change, time.perf_counter() - began)
