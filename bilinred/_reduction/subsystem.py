"""Classical subsystem interpolation: matching the leading transfer functions one by one."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np

from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import surrogate_of_size
from bilinred._base.checks import whole_number
from bilinred._base.errors import InputError, NumericalError
from bilinred._base.matrices import Array, is_zero, real_matrix
from bilinred._base.system import BilinearSystem, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.algebraic import regular_form
from bilinred._conversions.core import converted
from bilinred._linalg.arnoldi import orthogonalized
from bilinred._linalg.factors import Factorization
from bilinred._linalg.pencil import apply_mass, factorize_all
from bilinred._linalg.projection import project
from bilinred._linalg.structure import depth
from bilinred._reduction.balanced import Balancing
from bilinred._reduction.result import Reduction, Status, direct_result

# A vector is dropped as dependent if orthogonalization leaves less than this fraction of it.
_DEFLATION = 1e-11
# At most this many vectors per state of the reduced model are tried for one term. With several
# inputs their number would otherwise grow exponentially.
_CANDIDATES_PER_STATE = 4


@single_blas_thread
def subsystem_interpolation(
    system: BilinearSystem, order: int, terms: int = 2, *, points: Any = None, shift: float = 0.0
) -> Reduction:
    """Match ``H_1(σ)``, ``H_2(σ, σ)``, ... up to `terms` arguments at each real point σ.

    The basis takes the vectors for H_1 at every point, then those for H_2, and so on, then
    derivatives, until it has `order` of them. The projection is two-sided, unless only the
    one-sided one is stable; that one depends on the units of the states and equations. Scaling by γ
    would not change the result.

    Parameters
    ----------
    system : BilinearSystem
    order, terms : int
    points : sequence of real numbers, optional
        By default as many as `order` has room for, spread over the model's time scales. In
        discrete time they are values of z, other than -1.
    shift : float
        As for `tbirka`.

    Returns
    -------
    Reduction
        Its message names the points, and says which projection was used.

    Raises
    ------
    InputError
        If an argument is out of range, or B is zero.
    UnstableError
        If the system is not stable.
    NumericalError
        If W'V is singular, or a point is a pole.

    References
    ----------
    .. [1] Z. Bai and D. Skoogh, "A projection method for model reduction of bilinear dynamical
       systems", Linear Algebra Appl. 415, 406-425, 2006.

    Examples
    --------
    >>> from bilinred import models, transfer_function
    >>> system = models.burgers(nodes=5)
    >>> reduced = subsystem_interpolation(system, order=2, terms=2, points=[1.0]).reduced
    >>> np.allclose(transfer_function(reduced, [1, 1]), transfer_function(system, [1, 1]))
    True
    """
    began = time.perf_counter()
    order = whole_number("order", order, 1, regular_form(require_system("system", system)).n)
    terms = whole_number("terms", terms)
    form = require_stable(converted(system, shift))
    system = form.system
    if points is None:
        shifts = _default_points(system, order, terms)
        points = form.points_back(shifts)
    else:
        points = np.ravel(real_matrix("points", points))
        if not len(points):
            raise InputError("points must hold at least one number.")
        shifts = form.points_forth(points)
    factors = factorize_all(system, list(shifts))
    V, W = (_basis(system, factors, order, terms, dual) for dual in (False, True))
    if not V.size:
        raise InputError("B is zero, so there is nothing to reduce.")
    results, where = [], ", ".join(f"{point:.3g}" for point in points)
    for sides, left in (("Two-sided", W[:, : V.shape[1]]), ("One-sided", V)):
        with suppress(NumericalError):  # the message names the side that was used
            found, note = project(system, V, left), f"{sides}, at σ = {where}."
            results.append(direct_result(form, found, "subsystem", order, terms, 1.0, began, note))
    if not results:
        raise NumericalError("W'V is singular at these points. Try other points or another order.")
    return min(results, key=lambda result: result.status is Status.UNSTABLE)


def _default_points(system: BilinearSystem, order: int, terms: int) -> Array:
    """Space the points logarithmically over the poles of a balanced truncation of this order."""
    couplings = sum(not is_zero(N) for N in system.N)
    ports = max(1, int(system.B.any(axis=0).sum()))
    count = math.ceil(order / (ports * sum(couplings**k for k in range(min(terms, order)))))
    surrogate = surrogate_of_size(system, 3 * order)
    # The linear part alone, if there is one, makes the points independent of the input's units.
    late = max(terms, depth(system))
    balancing = Balancing.of(surrogate, 1 if surrogate.gramians.energies(1).any() else late, 1.0)
    rates = abs(np.linalg.eigvals(balancing.truncation(slice(order)).model.A))
    # The factor keeps the points apart when all poles have the same modulus.
    return np.geomspace(rates.min(), 1.01 * rates.max(), 2 * count + 1)[1::2]


def _basis(
    system: BilinearSystem, factors: list[Factorization], order: int, terms: int, dual: bool
) -> Array:
    """Return an orthonormal basis of the rational Krylov space, built term by term."""
    basis = np.zeros((system.n, 0))

    def add(x: Array) -> bool:
        nonlocal basis
        size, x = np.linalg.norm(x), orthogonalized(x, basis.T)[0]
        if basis.shape[1] == order or not np.linalg.norm(x) > _DEFLATION * size:
            return False
        basis = np.column_stack([basis, x / np.linalg.norm(x)])
        return True

    couplings = [N.T if dual else N for N in system.N if not is_zero(N)]
    pending = [(lu, port) for lu in factors for port in (system.C if dual else system.B.T)]
    for _ in range(terms):
        solved = [(lu, lu.solve(rhs, dual)) for lu, rhs in pending[: _CANDIDATES_PER_STATE * order]]
        kept = [(lu, x / np.linalg.norm(x)) for lu, x in solved if add(x)]
        pending = [(lu, N @ x) for lu, x in kept for N in couplings]
    # Further solves with the same factors match derivatives, until the basis is full.
    done = 0
    while done < basis.shape[1] < order:
        add(factors[done % len(factors)].solve(apply_mass(system, basis[:, done], dual), dual))
        done += 1
    return basis
