"""One step of TB-IRKA or B-IRKA: two Sylvester equations and a projection."""

from dataclasses import dataclass

import numpy as np

from bilinred._errors import NumericalError
from bilinred._matrices import Array
from bilinred._modal import match_poles, modal_form
from bilinred._pencil import TWO_CORE_STATES, apply_mass
from bilinred._projection import orthonormal, project
from bilinred._schur import SchurForm, schur_poles
from bilinred._sylvester import Sylvester
from bilinred._system import BilinearSystem
from bilinred._threads import two_core_map

_ORTHOGONAL = 1e-13


@dataclass(frozen=True)
class Image:
    """Where one step takes a reduced model.

    `parts` holds the terms of the primal and of the dual solution; `form` is the projection on
    their orthonormal bases V and W, in modal coordinates.
    """

    parts: list[list[Array]]
    V: Array
    EtW: Array
    form: SchurForm
    poles: Array
    change: float

    @property
    def model(self) -> BilinearSystem:
        return self.form.model


def irka_step(
    system: BilinearSystem,
    reduced: BilinearSystem,
    terms: int | None,
    gamma: float,
    triangular: bool = False,
) -> Image:
    """Take one step from `reduced`, which is in Schur form, as is `system` if `triangular`.

    Scaling both models by γ only multiplies the coupling by γ², so neither is ever scaled.
    """
    equation = Sylvester(system, reduced.A, [gamma**2 * N for N in reduced.N], triangular)

    def side(dual: bool) -> tuple[list[Array], Array]:
        F = system.C.T @ reduced.C if dual else system.B @ reduced.B.T
        with np.errstate(all="ignore"):
            if terms is None or system.is_linear:
                parts = [equation.solve(F, None, dual, tolerance=1e-13)]
            else:
                parts = equation.terms(F, terms, dual)
            total = sum(parts[1:], parts[0])
        if not np.isfinite(total).all():
            raise NumericalError("The Volterra terms overflow. Use fewer terms or a smaller γ.")
        return parts, orthonormal(total)

    (primal, V), (dual, W) = two_core_map(side, [False, True], system.n >= TWO_CORE_STATES)
    EtW = apply_mass(system, W, transpose=True)
    if not (V.size and W.size):
        raise NumericalError("The reduced model has no input or no output to interpolate along.")
    left, cosines, right = np.linalg.svd(EtW.T @ V, full_matrices=False)
    rank = np.count_nonzero(cosines > _ORTHOGONAL * cosines[0])
    if rank < max(V.shape[1], W.shape[1]):
        V, W, EtW = V @ right[:rank].T, W @ left[:, :rank], EtW @ left[:, :rank]
    form = modal_form(project(system, V, W))
    poles = schur_poles(form.model.A)
    moves = match_poles(schur_poles(reduced.A), poles)[2]
    return Image([primal, dual], V, EtW, form, poles, float(moves.max()))
