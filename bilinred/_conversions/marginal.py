"""Poles on the imaginary axis that play no part in the response, and how they are set aside.

If l'A = λ l'E, l'N_k = 0 and l'B = 0, then l'Ex stays 0, as conserved mass does. Subtracting a
multiple of l'Ex from one equation therefore changes no response. It moves that pole to the left
and no other, and it fills only one row of A. A mode that no output sees, such as a rotor's angle,
is the same in the transposed system. Either way the states stay, and so do the bases V and W.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bilinred._base.cache import per_model, transient
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import TINY, Array, Matrix, dense
from bilinred._base.system import BilinearSystem, assemble, cancellation_of, summed_sizes
from bilinred._conversions.conversion import Conversion
from bilinred._linalg.pencil import apply_mass
from bilinred._linalg.spectrum import factors_beside
from bilinred._linalg.structure import active_states, restricted
from bilinred._linalg.verdict import Verdict, judge

UNREACHED, UNSEEN, IDLE = "no input reaches", "no output sees", "no input reaches or no output sees"
# A rate below this share of the fastest is zero: what it lets through is below 1e-12 of the norm.
_FROZEN = 1e-24
# Of the sizes that are summed: l is itself computed, and B may come from a computed equilibrium.
_CANCELLED = 1e-9
# l'A is held to rounding, though a weight below a hundredth counts as that large.
_NULL, _LEAST_WEIGHT = 1e-12, 1e-2
# Smaller entries of a computed null vector are rounding errors.
_NEGLIGIBLE = 1e-14
# A move may change so many transfer functions by this share, a tenth of a norm's accuracy.
_COMPARED_TERMS, _SAME_RESPONSE = 3, 1e-6
# Each pole that is moved fills a row of A, and finding the next pair can take all poles again.
_MOST_MOVED, _MOST_PAIRS = 50, 4
# An equation is the noise of a fit if its coefficients are below this share of the others'.
_NOISE = 1e-6


class SetAside(NamedTuple):
    """A `system` with the same responses, where the poles that were moved now lie, and `why`."""

    system: BilinearSystem
    poles: list[complex]
    why: str


@dataclass(frozen=True, eq=False)
class Remainder(Conversion):
    """The `system` that is left after all that was set `aside`, and the `verdict` on it.

    `constant` is the index of a state whose equation was taken for the noise of a fit.
    """

    verdict: Verdict
    aside: list[SetAside]
    constant: int | None = None


@per_model
def without_marginal_poles(system: BilinearSystem) -> Remainder:
    """Set aside what plays no part. If that fails, try again without the noise of a fit."""
    rest = _remainder(system)
    if rest.verdict.pole is not None and (constant := _fitted_constant(system)) is not None:
        keep = sp.diags_array(1.0 * (np.arange(system.n) != constant))
        A, B, *N = (keep @ M for M in (system.A, system.B, *system.N))
        cleaned = _remainder(_changed(system, A, N, B, system.C, system.E))
        if cleaned.verdict.pole is None:
            return replace(cleaned, constant=constant)
    return rest


def _remainder(system: BilinearSystem) -> Remainder:
    aside: list[SetAside] = []
    found: SetAside | None
    while (pole := _marginal_pole(system, verdict := judge(system))) is not None:
        if len(aside) >= (_MOST_PAIRS if pole else _MOST_MOVED):
            if verdict.pole == 0:
                raise NumericalError(
                    f"The system conserves more than {_MOST_MOVED} quantities. Remove the parts "
                    "that no input reaches."
                )
            break
        idle = np.setdiff1d(np.arange(system.n), active_states(system))
        if len(idle) and judge(restricted(system, idle)).pole is not None:
            found = _with_states_cut(system, idle)
        elif (found := _with_pole_moved(system, pole)) is None:
            break
        aside.append(found)
        system = found.system
    return Remainder(system, verdict, aside)


def _marginal_pole(system: BilinearSystem, verdict: Verdict) -> complex | None:
    """Return the rightmost pole if it lies on the axis, or 0 if a state is as good as frozen."""
    pole, rates = verdict.pole, abs(system.A.diagonal())
    least = _FROZEN * rates.max()
    if ((rates > 0) & (rates < least)).any() and abs(pole or 0) < least:
        return 0j
    return None if pole is None or pole.real else pole


def _with_pole_moved(system: BilinearSystem, pole: complex) -> SetAside | None:
    """Move a pole on the axis to the left, unless an input reaches it and an output sees it."""
    for dual in (False, True):
        model = _transposed(system) if dual else system
        found = (w for w in _left_vectors(model, pole) if _stays_zero(model, pole, w))
        if (weights := next(found, None)) is not None:
            change, rate = _deflation(model, weights)
            A = system.A - (change.T if dual else change)
            moved = _changed(system, A, system.N, system.B, system.C, system.E)
            poles = [pole - rate, pole.conjugate() - rate][: 2 if pole.imag else 1]
            if _respond_alike(system, transient(moved), pole + rate):
                return SetAside(moved, poles, UNSEEN if dual else UNREACHED)
    return None


def _with_states_cut(system: BilinearSystem, states: Array) -> SetAside:
    """Cut off states that lie on no path from an input to an output, and let them decay.

    This needs no eigenvector, so it also serves for chains of integrators and for couplings N_k.
    """
    active = ~np.isin(np.arange(system.n), states)
    keep, idle = (sp.diags_array(1.0 * part) for part in (active, ~active))
    A, E, *N = (M if M is None else keep @ M @ keep for M in (system.A, system.E, *system.N))
    rate = _typical_rate(system)
    A, E = A - rate * idle, None if E is None else E + idle
    cut = _changed(system, A, N, keep @ system.B, system.C @ keep, E)
    return SetAside(transient(cut), [-rate + 0j], IDLE)


def _changed(system: BilinearSystem, *matrices: Matrix) -> BilinearSystem:
    """Return the system with other (A, N, B, C, E), whose entries are known no better."""
    A, N, B, C, E = matrices
    return assemble(A, N, B, C, E, system.D, cancellation=cancellation_of(system))


def _respond_alike(system: BilinearSystem, moved: BilinearSystem, s: complex) -> bool:
    """Compare the first transfer functions where the move shows most. No units enter this test."""
    values = []
    for one in (system, moved):
        factors, X, terms = factors_beside(one, s), one.B, []
        for _ in range(_COMPARED_TERMS):
            X = factors.solve(X)
            terms.append((abs(one.C @ X), abs(one.C) @ abs(X)))
            X = np.sum([N @ X for N in one.N], axis=0)
        values.append(terms)
    return all(
        abs(new - old).max() <= _SAME_RESPONSE * size.max()
        for (old, size), (new, _) in zip(*values, strict=True)
    )


def _transposed(system: BilinearSystem) -> BilinearSystem:
    A, E, *N = (M if M is None else M.T for M in (system.A, system.E, *system.N))
    # Only the matrices matter here, so the couplings need not match the ports in number.
    cancelled = (given := cancellation_of(system)) and given.transposed()
    return transient(assemble(A, N, system.C.T, system.B.T, E, cancellation=cancelled))


def _left_vectors(system: BilinearSystem, pole: complex) -> list[Array]:
    """Return the plain sum of the equations, and a left eigenvector by inverse iteration."""
    factors, y = factors_beside(system, pole), np.random.default_rng(0).uniform(1, 2, system.n)
    for _ in range(3):
        y = factors.solve(apply_mass(system, y, True), True)
        y = y / y[abs(y).argmax()]
    return [np.ones(system.n), np.where(abs(y) > _NEGLIGIBLE, y, 0.0)]


def _stays_zero(system: BilinearSystem, pole: complex, weights: Array) -> bool:
    sizes, A = abs(weights), system.A
    defect = weights @ A - pole * apply_mass(system, weights, transpose=True)
    if not (
        abs(defect) <= _NULL * summed_sizes(_transposed(system), np.maximum(sizes, _LEAST_WEIGHT))
    ).all():
        return False
    return all(
        abs(weights @ M).max() <= _CANCELLED * (sizes @ abs(M)).max() for M in (system.B, *system.N)
    )


def _deflation(system: BilinearSystem, weights: Array) -> tuple[sp.csc_array, float]:
    """Return what to subtract from A, in one row or for a pair in two, and how far that moves."""
    L = np.array([weights.real, weights.imag] if weights.imag.any() else [weights.real])
    rows = apply_mass(system, L.T, transpose=True).T
    equations = scipy.linalg.qr(L, mode="r", pivoting=True)[1][: len(L)]
    # So small a row never takes a pivot, which would fill the factors.
    diagonal, sizes = abs(system.A.diagonal()), abs(rows).max(axis=0)
    used = (diagonal > _FROZEN * diagonal.max()) & (sizes > _CANCELLED * sizes.max())
    rate = (diagonal[used] / sizes[used]).min() / system.n if used.any() else _typical_rate(system)
    place = sp.eye_array(system.n, format="csc")[:, equations]
    return place @ sp.csr_array(rate * np.linalg.solve(L[:, equations], rows)), rate


def _typical_rate(system: BilinearSystem) -> float:
    """Return the median of the states' own rates and of the frequencies at which pairs swing."""
    A = abs(sp.csr_array(system.A))
    if system.E is not None:
        A = sp.diags_array(1 / dense(abs(system.E).max(axis=1)).ravel()) @ A
    rates = np.sqrt(A.multiply(A.T).sum(axis=1))
    rates = rates[rates > _FROZEN * rates.max()]
    return float(np.median(rates)) if len(rates) else 1.0


def _fitted_constant(system: BilinearSystem) -> int | None:
    """Return the one state whose equation is only noise, if there is one.

    A model fitted to data, as by EDMD, has a constant observable. Its equation should say that it
    does not change. A fit leaves noise there instead, which can put its pole on the wrong side.
    """
    # Noise fills a row. A slow state of a physical model has few neighbours.
    is_filled = dense((system.A != 0).sum(axis=1)).ravel() > max(1, system.n / 2)
    noise = np.max([_shares(M, 1) for M in (system.A, system.B, *system.N)], axis=0)
    # A state in small units has small coefficients too, but acts strongly on the others.
    influence = np.max([_shares(M, 0) for M in (system.A, system.C)], axis=0)
    found = np.flatnonzero(is_filled & (noise < _NOISE / np.maximum(influence, 1)))
    return int(found[0]) if len(found) == 1 else None


def _shares(matrix: Matrix, axis: int) -> Matrix:
    """Return the size of each row or column over the largest of the others."""
    sizes = dense(abs(matrix).max(axis=axis)).ravel()
    second, first = sorted([0.0, *sizes.tolist()])[-2:]
    with np.errstate(over="ignore"):
        return sizes / (np.where(sizes == first, second, first) + TINY)
