"""The squared H2 error of a reduced model against a surrogate, and its gradient."""

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.pencil import ROUNDING_TOLERANCE
from bilinred._linalg.sylvester import Sylvester


def inner_product_gradient(
    model: BilinearSystem, reduced: BilinearSystem, terms: int | None, weights: Array, gamma: float
) -> tuple[Array, list[Array]]:
    """Return the inner product of each term, and the gradient of their weighted sum.

    That is with respect to A, B, C and each N_k of `reduced`. With the terms X_j of the Sylvester
    equation, its adjoint runs backwards from the last::

        A'Y_j + Y_j Â + γ² sum_k N_k' Y_{j+1} N̂_k + w_j C'Ĉ = 0

    so Y_j holds only as many terms as can still follow X_j. The printed conditions pair each
    with all, which is why TB-IRKA's fixed point is no minimum. With `terms` None, the whole series
    counts as one term.
    """
    equation = Sylvester(model, reduced, gamma)
    X = equation.terms(terms, tolerance=ROUNDING_TOLERANCE)
    first = equation.solve(None if terms is None else 1, True, ROUNDING_TOLERANCE)
    Y = [weights[-1] * first]
    for weight in reversed(weights[:-1]):
        Y.insert(0, weight * first + equation.step(Y[0], True))
    coupled = [(Y[0], X[0])] if terms is None else list(zip(Y[1:], X[:-1], strict=True))
    by_A = np.vstack(Y).T @ np.vstack(X)
    by_N = [gamma**2 * sum((y.T @ (N @ x) for y, x in coupled), 0 * by_A) for N in model.N]
    products = np.tensordot(X, model.C.T @ reduced.C, 2)
    return products, [by_A, Y[0].T @ model.B, model.C @ np.tensordot(weights, X, 1), *by_N]
