"""How nearly a reduced model meets the first-order conditions for H2 optimality."""

from dataclasses import dataclass

import numpy as np

from bilinred._analysis.residues import eigenbasis
from bilinred._base.checks import optional_terms, positive_number
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.core import continuous_form
from bilinred._linalg.pencil import apply_mass, standard_form
from bilinred._linalg.sylvester import Sylvester


@dataclass(frozen=True)
class OptimalityReport:
    """Relative residuals: the gap between a condition's two sides over the larger of them.

    Attributes
    ----------
    C, B, poles, N : float
        The four conditions of Theorem 4.1, named after what the error is differentiated by.
    value, derivative : float
        The two conditions of Theorem 4.2: the residue-weighted series and its derivative.
    remainder : float
        ε_N, the largest residual of the truncated conditions in their printed form, which
        multiplies whole partial sums. It is 0 for the whole series.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
    >>> optimality_report(system, system).largest < 1e-12
    True
    """

    C: float
    B: float
    poles: float
    N: float
    value: float
    derivative: float
    remainder: float

    @property
    def largest(self) -> float:
        """The largest of the six residuals."""
        return max(self.C, self.B, self.poles, self.N, self.value, self.derivative)


@single_blas_thread
def optimality_report(
    system: BilinearSystem,
    reduced: BilinearSystem,
    terms: int | None = None,
    gamma: float = 1.0,
    *,
    shift: float = 0.0,
) -> OptimalityReport:
    """Check any reduced model with simple poles against the conditions for a least H2 error.

    With `terms`, the conditions are those of the true gradient of that many terms' error.

    Parameters
    ----------
    system, reduced : BilinearSystem
    terms : int, optional
        The number of Volterra terms; by default the whole series.
    gamma : float
        The scaling γ of the inputs.
    shift : float
        As for `tbirka`.

    Returns
    -------
    OptimalityReport

    Raises
    ------
    InputError
        If the models' inputs or outputs differ, or an argument is out of range.
    NumericalError
        If `reduced` has a repeated pole, or the terms overflow.

    References
    ----------
    .. [1] P. Benner and T. Breiten, "Interpolation-based H2-model reduction of bilinear control
       systems", SIAM J. Matrix Anal. Appl. 33, 859-885, 2012.
    .. [2] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal
       model reduction of bilinear systems", arXiv:1312.2627, 2013, Sections 4 and 5.

    Examples
    --------
    >>> import bilinred as br
    >>> system = br.models.burgers(nodes=10)
    >>> optimality_report(system, br.birka(system, 4, 0.3).reduced, gamma=0.3).largest < 1e-5
    True
    """
    system = require_system("system", system)
    reduced = require_same_ports(system, "reduced", reduced)
    system, reduced = continuous_form(system, shift), standard_form(continuous_form(reduced, shift))
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    basis = eigenbasis(reduced)
    with np.errstate(over="ignore", invalid="ignore"):
        sides = [_sides(model, reduced, basis, terms, gamma) for model in (system, reduced)]
        gaps = {name: _gap(sides[0][name], sides[1][name]) for name in sides[0]}
    if not np.isfinite(list(gaps.values())).all():
        raise NumericalError("The Volterra terms overflow. Use fewer terms or a smaller γ.")
    printed = [gaps["C"], gaps["B"], gaps.pop("printed poles"), gaps.pop("printed N")]
    return OptimalityReport(**gaps, remainder=0.0 if terms is None else max(printed))


def _sides(
    model: BilinearSystem,
    reduced: BilinearSystem,
    basis: tuple[Array, Array, Array],
    terms: int | None,
    gamma: float,
) -> dict[str, Array]:
    """Return one model's side of each condition, in the eigenbasis of the reduced model."""
    poles, R, inverse = basis
    equation = Sylvester(model, reduced, gamma, triangular=False)
    V, W = equation.terms(terms), equation.terms(terms, dual=True)
    sums, last = np.cumsum(V, axis=0), len(V) - 1
    whole = [(sum(W[1:], W[0]), sums[-1])]
    # The gradient keeps W_i'V_j for i + j <= N + 1, and W_i' N V_j for i + j <= N.
    for_poles = [(W[i], sums[last - i]) for i in range(last + 1)]
    for_couplings = whole if terms is None else [(W[i], sums[last - 1 - i]) for i in range(last)]

    def by_pole(pairs: list[tuple[Array, Array]]) -> Array:
        return np.diag(R.T @ sum(Y.T @ apply_mass(model, X) for Y, X in pairs) @ inverse.T)

    def by_coupling(pairs: list[tuple[Array, Array]]) -> Array:
        return np.array(
            [R.T @ sum((Y.T @ (N @ X) for Y, X in pairs), 0 * R) @ inverse.T for N in model.N]
        )

    return {
        "C": model.C @ sums[-1] @ inverse.T,
        "B": model.B.T @ whole[0][0] @ R,
        # Differentiate by log|pole|. Otherwise the slow poles would hide the fast ones.
        "poles": abs(poles) * by_pole(for_poles),
        "N": by_coupling(for_couplings),
        "value": np.sum((model.C @ sums[-1]) * reduced.C),
        "derivative": by_pole(for_poles).sum(),
        "printed poles": abs(poles) * by_pole(whole),
        "printed N": by_coupling(whole),
    }


def _gap(left: Array, right: Array) -> float:
    size = max(np.linalg.norm(left), np.linalg.norm(right))
    return float(np.linalg.norm(left - right) / size) if size else 0.0
