"""Poles and residues of the Volterra terms, and the H2 norm written in them."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from bilinred._analysis.accuracy import RelativeError, norm_name, root_with_accuracy
from bilinred._analysis.stability import stable_or_none
from bilinred._analysis.surrogates import NOISE
from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError, NumericalError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._conversions.algebraic import regular_form
from bilinred._conversions.core import continuous_form, converted
from bilinred._linalg.pencil import standard_form
from bilinred._linalg.schur import equilibrated
from bilinred._linalg.series import series_limit, spectral_radius

# A dense eigendecomposition takes O(n³) time, which is seconds at this size.
_MOST_STATES = 2000
# Poles closer than this, relative to their size, count as repeated.
_SMALLEST_GAP = 1e-9
# A squared norm carries the square of the eigenvectors' condition, so beyond this no digit is left.
_WORST_CONDITION = 1e7
# The rounding error of a sum of residues, relative to the sum of their magnitudes: about 20 eps.
_ROUNDING = 4e-15
# A squared norm with a larger relative rounding error is refused: the norm must hold five digits.
_MOST_CANCELLATION = 2e-5
# A spectral radius this close to 1 cannot be told from 1, at which the series diverges.
_RADIUS_MARGIN = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class PoleResidueForm:
    """A system in the coordinates in which E = I and A is diagonal. Its arrays are complex.

    Attributes
    ----------
    poles : (n,) array
        Slowest first. A pole with positive imaginary part is followed by its conjugate.
    N : (m, n, n) array
    B : (n, m) array
    C : (p, n) array

    Examples
    --------
    >>> pole_residue_form(BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0]))
    <PoleResidueForm: poles [-1.+0.j]>
    """

    poles: Array
    N: Array
    B: Array
    C: Array

    def residue(self, indices: Iterable[int]) -> Array:
        """Return the residue of ``H_k`` at ``s_i = poles[indices[i]]``.

        ``H_k(s_1, ..., s_k)``, less D, is the sum over all k-tuples of indices of the residue
        divided by the product of ``s_i - poles[indices[i]]``.

        Parameters
        ----------
        indices : sequence of k ints
            Counted from 0.

        Returns
        -------
        complex array of shape (p, m**k)

        Raises
        ------
        InputError
            If there is no index, or one is out of range.

        Examples
        --------
        >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
        >>> pole_residue_form(system).residue([0, 0, 0]).real.round(6)
        array([[0.5]])
        """
        chosen = list(indices) if isinstance(indices, Iterable) else []
        if not chosen:
            raise InputError(
                "indices must hold the index of one pole per argument, such as [0, 2]."
            )
        chosen = [whole_number("An index", i, 0, len(self.poles) - 1) for i in chosen]
        row = self.B[chosen[0]]
        for earlier, later in itertools.pairwise(chosen):
            row = np.kron(self.N[:, later, earlier], row)
        return np.outer(self.C[:, chosen[-1]], row)

    def __repr__(self) -> str:
        return f"<PoleResidueForm: poles {np.array2string(self.poles, precision=4, threshold=8)}>"


def pole_residue_form(system: BilinearSystem) -> PoleResidueForm:
    """Diagonalise a system with simple poles and at most 2,000 states.

    Parameters
    ----------
    system : BilinearSystem

    Returns
    -------
    PoleResidueForm

    Raises
    ------
    InputError
        If the system has more states.
    NumericalError
        If a pole is repeated, or too nearly so for its residues to be computed.

    References
    ----------
    .. [1] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal
       model reduction of bilinear systems", arXiv:1312.2627, 2013, Theorem 2.1.

    Examples
    --------
    >>> form = pole_residue_form(BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0]))
    >>> form.poles.real, form.residue([0, 0]).real
    (array([-1.]), array([[1.]]))
    """
    system = regular_form(require_system("system", system))
    if system.n > _MOST_STATES:
        raise InputError(
            f"Residues need all poles, which is limited to {_MOST_STATES:,} states; this system "
            f"has {system.n:,}. h2_norm and h2_error work at any size."
        )
    system = standard_form(system)
    poles, R, inverse = eigenbasis(system)
    N = np.array([inverse @ coupling @ R for coupling in system.N])
    return PoleResidueForm(poles, N, inverse @ system.B, system.C @ R)


def eigenbasis(system: BilinearSystem) -> tuple[Array, Array, Array]:
    """Return the poles, R and R^-1 with ``A = R diag(poles) R^-1``, for a dense system with E = I.

    Each mode is scaled so that the inputs excite it as strongly as the outputs see it.
    """
    A, scale = equilibrated(system.A)
    poles, R = scipy.linalg.eig(A)
    order = np.lexsort((-poles.imag, poles.real, abs(poles)))
    poles, R = poles[order], R[:, order].astype(complex)
    gaps = abs(poles[:, None] - poles) + np.diag(np.full(len(poles), np.inf))
    nearest = gaps.min(axis=1)
    repeated = nearest <= _SMALLEST_GAP * abs(poles)
    # Rounding splits a defective pole widely, but leaves its eigenvectors nearly parallel.
    if repeated.any() or not np.linalg.cond(R) < _WORST_CONDITION:
        pole = poles[np.argmax(repeated) if repeated.any() else np.argmin(nearest / abs(poles))]
        raise NumericalError(
            f"The pole {pole if pole.imag else pole.real:.6g} is repeated, or too nearly so: "
            "residues need simple poles with independent eigenvectors. "
            "h2_norm and h2_error have no such limit."
        )
    R, inverse = scale[:, None] * R, np.linalg.inv(R) / scale
    excited = np.linalg.norm(inverse @ system.B, axis=1)
    seen = np.linalg.norm(system.C @ R, axis=0)
    both = (excited > 0) & (seen > 0)
    balance = np.ones(len(poles))
    balance[both] = np.sqrt(excited[both] / seen[both])
    return poles, R * balance, inverse / balance[:, None]


def pole_residue_norm(system: BilinearSystem, terms: int | None = None) -> float:
    """Return the H2 norm as the root of ``sum_k sum_l φ_l H_k(-λ_l1, ..., -λ_lk)``.

    It equals `h2_norm`, and has the limits of `pole_residue_form`.

    Parameters
    ----------
    system : BilinearSystem
    terms : int, optional
        The number of Volterra terms; by default the whole series.

    Returns
    -------
    float
        It is inf if the system is unstable or the series diverges.

    Raises
    ------
    InputError
        If the system has over 2,000 states.
    NumericalError
        If a pole is repeated, or the residues cancel to fewer than five digits.

    References
    ----------
    .. [1] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal
       model reduction of bilinear systems", arXiv:1312.2627, 2013, Theorem 2.2.

    Examples
    --------
    >>> round(pole_residue_norm(BilinearSystem([[-1.0]], [[[1.0]]], [1.0], [1.0])), 6)
    1.0
    """
    form = _stable_form(system)
    square, rounding = _squared_norm(form, optional_terms(terms), 1.0)
    _require_digits(square, rounding)
    return math.sqrt(square)


def pole_residue_error(
    system: BilinearSystem, reduced: BilinearSystem, terms: int | None = None, gamma: float = 1.0
) -> RelativeError:
    """Return the relative H2 error from the mismatch of both models at their mirrored poles.

    The squared error is ``sum φ (H - H_r)(-λ) + sum φ_r (H_r - H)(-λ_r)``. D is left out.

    Parameters
    ----------
    system, reduced : BilinearSystem
        Each with simple poles and at most 2,000 states.
    terms : int, optional
        The number of Volterra terms; by default the whole series.
    gamma : float
        The scaling γ of the inputs.

    Returns
    -------
    RelativeError
        It is inf if `reduced` has no such norm.

    Raises
    ------
    InputError
        If a model is too large, their inputs or outputs differ, or the system's norm is 0 or inf.
    NumericalError
        If a pole is repeated, or the residues cancel to fewer than five digits.

    References
    ----------
    .. [1] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal
       model reduction of bilinear systems", arXiv:1312.2627, 2013, Section 2.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
    >>> other = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.2])
    >>> round(pole_residue_error(system, other), 6)
    0.1
    """
    full = _stable_form(system)
    small = _stable_form(require_same_ports(system, "reduced", reduced))
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    (norm, rounding), (own, own_rounding) = (_squared_norm(f, terms, gamma) for f in (full, small))
    _require_digits(norm, rounding)
    if not 0 < norm < math.inf:
        raise InputError("The system's norm is zero or does not exist, so no relative error does.")
    if own == math.inf:
        return RelativeError(math.inf, norm_name(terms, gamma))
    mixed = sum(_weighted_sum(a, b, terms, gamma)[0] for a, b in ((full, small), (small, full)))
    error, accuracy = root_with_accuracy(1 + (own - mixed) / norm, (rounding + own_rounding) / norm)
    return RelativeError(error, norm_name(terms, gamma), max(accuracy, NOISE))


def _require_digits(square: float, rounding: float) -> None:
    if rounding > _MOST_CANCELLATION * square:
        raise NumericalError(
            "The residues cancel too far for the norm to be had from them. "
            "h2_norm and h2_error have no such limit."
        )


def _stable_form(system: BilinearSystem) -> PoleResidueForm:
    system = regular_form(require_system("system", system))
    stable = stable_or_none(converted(system)) if system.n <= _MOST_STATES else None
    return pole_residue_form(stable or continuous_form(system))


def _squared_norm(form: PoleResidueForm, terms: int | None, gamma: float) -> tuple[float, float]:
    if form.poles.real.max() >= 0:
        return math.inf, 0.0
    return _weighted_sum(form, form, terms, gamma)


def _weighted_sum(
    weights: PoleResidueForm, evaluated: PoleResidueForm, terms: int | None, gamma: float
) -> tuple[float, float]:
    """Sum the residues of `weights` times the H_k of `evaluated` at their mirrored poles.

    Column l of X holds the sum over all index tuples that end in l, so a term costs two matrix
    products and no tuple is enumerated. The second value is the rounding error.
    """
    cauchy = -1 / np.add.outer(evaluated.poles, weights.poles)

    def step(X: Array) -> Array:
        """Act on real and imaginary parts side by side, as the series solvers are real."""
        X = np.ascontiguousarray(X).view(complex)
        coupled = (evaluated.N @ X @ weights.N.transpose(0, 2, 1)).sum(axis=0)
        return (gamma**2 * cauchy * coupled).view(float)

    total = X = (cauchy * (evaluated.B @ weights.B.T)).view(float)
    shortfall = 0.0
    if terms is None:
        if weights is evaluated and spectral_radius(step, X).value >= 1 - _RADIUS_MARGIN:
            return math.inf, 0.0
        total, shortfall = series_limit(step, X)
    for _ in range((terms or 1) - 1):
        X = step(X)
        total = total + X
    value = np.sum((evaluated.C @ total.view(complex)) * weights.C).real
    magnitude = np.sum((abs(evaluated.C) @ abs(total.view(complex))) * abs(weights.C))
    return float(value), float((_ROUNDING + shortfall) * magnitude)
