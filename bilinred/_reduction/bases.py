"""The bases V and W of a reduced model, in the states of the full one."""

import numpy as np

from bilinred._analysis.enrichment import original_test_basis
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import is_stable, modal_form
from bilinred._linalg.projection import Projection, project
from bilinred._linalg.schur import SchurForm
from bilinred._linalg.subspace import Subspace


def lifted(
    system: BilinearSystem, subspace: Subspace | None, form: SchurForm, V: Array, W: Array
) -> tuple[Array, Array]:
    """Return the bases that V and W of a surrogate, in this form on this subspace, stand for."""
    V, W = form.right @ V, form.left @ W
    if subspace is None:
        return V, W
    return subspace.lift(V), original_test_basis(system, subspace.lift(W))


def true_projection(system: BilinearSystem, found: Projection) -> Projection:
    """Project on bases that come from a surrogate whose unstable poles were mirrored.

    Their model is only nearly the system's projection. It stays if that is unstable.
    """
    V, W = found.right, found.left
    modal = modal_form(project(system, V, W, np.eye(found.model.n)))
    if not is_stable(modal.model):
        return found
    return Projection(modal.model, V @ modal.right, W @ modal.left)
