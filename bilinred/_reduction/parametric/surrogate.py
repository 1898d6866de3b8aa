"""A Galerkin projection that stands in for a parametric model over its whole range.

It is built by greedy tangential interpolation. At each sampled p its transfer function is compared
with the full one, and the basis is extended by the primal and dual solutions where they differ.
Sampling stops once no corner, and then no one of several new points in a row, extends the basis.

References
----------
U. Baur, C. Beattie, P. Benner and S. Gugercin, "Interpolatory projection methods for parameterized
model reduction", SIAM J. Sci. Comput. 33(5), 2489-2518, 2011.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bilinred._analysis.enrichment import original_test_basis, working_form
from bilinred._analysis.gramians import Gramians
from bilinred._analysis.stability import require_stable
from bilinred._base.cache import transient
from bilinred._base.errors import InputError, UnstableError
from bilinred._base.matrices import TINY, Array, is_symmetric
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem
from bilinred._conversions.core import CoreForm, converted
from bilinred._linalg.energy import is_definite
from bilinred._linalg.factors import Factorization
from bilinred._linalg.modal import mirrored
from bilinred._linalg.pencil import factorize_all
from bilinred._linalg.schur import SchurForm, has_symmetric_pencil, poles_of, triangularize
from bilinred._linalg.spectrum import pole_range
from bilinred._linalg.subspace import Subspace
from bilinred._reduction.parametric.affine import centred, fixed_at
from bilinred._reduction.parametric.ranges import Box, point_text

# Each sample has this many shifts within the spectrum, and one up to this factor beyond each end.
_SHIFTS, _REACH = 4, 20.0
# The least angle of a shift from the real axis. Far from the imaginary axis a delay does not show.
_LEAST_ANGLE = math.radians(70)
# Sampling ends here at the latest; the check on the full model then tells whether it was enough.
_MOST_VISITS, _LARGEST_SIZE = 120, 400
# Where the norm is below this share of its largest value, the tolerance is absolute.
_FAINT = 1e-6
# A unit vector with less than this outside the basis adds only rounding error.
_DEFLATION = 1e-10


@dataclass(frozen=True)
class RangeSurrogate:
    """A `subspace` of the `working` form of the `stable` model, with the parameters p - origin.

    Growing it makes a new object.
    """

    box: Box
    origin: Array
    stable: CoreForm
    working: BilinearSystem
    subspace: Subspace
    visits: int = 0
    largest_norm: float = 0.0

    @classmethod
    def empty(cls, system: BilinearSystem, box: Box) -> "RangeSurrogate":
        """Return one with no basis yet, if the model is stable at the centre and the corners."""
        if not (system.B.any() and system.C.any()):
            raise InputError("B or C is zero, so there is nothing to reduce.")
        origin = box.point(box.centre)
        stable = require_stable_at(centred(system, origin, np.ones(len(origin))), origin)
        for corner in map(box.point, box.corners()):
            require_stable_at(fixed_at(stable.system, corner - origin), corner)
        working = working_form(stable.system)
        in_energy = working.E is not None and is_symmetric(working.E) and is_definite(working.E)
        return cls(box, origin, stable, working, Subspace(working, in_energy))

    @cached_property
    def form(self) -> SchurForm:
        return self.subspace.schur_form()

    @cached_property
    def model(self) -> BilinearSystem:
        """The projected model, with E = I and the original parameters."""
        return centred(self.form.model, -self.origin, np.ones(len(self.origin)))

    @cached_property
    def _is_symmetric(self) -> bool:
        working, form = self.working, self.form
        symmetric = has_symmetric_pencil(working) and all(map(is_symmetric, working.N))
        return symmetric and np.array_equal(form.left, form.right)

    def form_at(self, p: Array) -> SchurForm:
        """Return the Schur form of the linear model at p."""
        return triangularize(fixed_at(self.model, p), self._is_symmetric)

    def form_about(self, nominal: Array, scales: Array) -> SchurForm:
        """Return that of the model for the inputs ``(p - nominal) / scales``, made stable."""
        form = triangularize(centred(self.model, nominal, scales), self._is_symmetric)
        return SchurForm(transient(mirrored(form.model)), form.right, form.left)

    def full_at(self, p: Array) -> BilinearSystem:
        return fixed_at(self.working, p - self.origin)

    def lifted(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Return the bases of the full model that these bases of `model` stand for."""
        V, W = self.subspace.lift(self.form.right @ V), self.subspace.lift(self.form.left @ W)
        return V, original_test_basis(self.stable.system, W)

    def grown(self, tolerance: float) -> "RangeSurrogate":
        """Return one whose relative error is below `tolerance` wherever it was sampled."""
        surrogate, box, in_a_row = self, self.box, 0
        corners, inner = deque(box.corners()), iter(box.scattered(_MOST_VISITS, self.visits))
        for number in range(_MOST_VISITS):
            report("Projecting the model over its range", 1 - 0.93**number)
            size, at_corner = surrogate.subspace.size, bool(corners)
            place = corners.popleft() if at_corner else next(inner)
            surrogate = surrogate._visited(box.point(place), tolerance)
            grew = surrogate.subspace.size > size
            if at_corner and grew:  # sample it again, since no inner point is near it
                corners.append(place)
            in_a_row = 0 if grew or at_corner else in_a_row + 1
            if in_a_row > len(box.ranges) + 1 or size > _LARGEST_SIZE:
                break
        if not surrogate.subspace.size:
            raise InputError("No input reaches any output, so there is nothing to reduce.")
        return surrogate

    def _visited(self, p: Array, tolerance: float) -> "RangeSurrogate":
        """Return one that interpolates at p, taking the shift with the largest error first."""
        full, surrogate = self.full_at(p), self
        if self.subspace.size:
            local = mirrored(self.form_at(p).model)
            shifts = _shifts(poles_of(local), np.random.default_rng(self.visits))
            norm = math.sqrt(Gramians(local).energies(1)[0])
        else:
            shifts = np.geomspace(*pole_range(full), 2 * _SHIFTS + 1)[1::2].tolist()
            norm = 0.0
        factors = factorize_all(full, shifts)
        waiting = [_Sample(full, s, lu) for s, lu in zip(shifts, factors, strict=True)]
        norm = max(norm, *(float(np.linalg.norm(sample.gap(None))) for sample in waiting))
        largest = max(norm, self.largest_norm)
        allowed = tolerance * max(norm, _FAINT * largest)
        while waiting:
            current = fixed_at(surrogate.model, p) if surrogate.subspace.size else None
            gaps = [sample.gap(current) for sample in waiting]
            worst = int(np.argmax([np.linalg.norm(gap) for gap in gaps]))
            left, sizes, right = np.linalg.svd(gaps[worst], full_matrices=False)
            if not sizes[0] > allowed:
                break
            wrong = sizes > max(allowed, sizes[0] / 3)
            larger = surrogate._extended(waiting[worst].solutions(left[:, wrong], right[wrong]))
            if larger is surrogate or wrong.all():
                del waiting[worst]
            surrogate = larger
        return replace(surrogate, visits=self.visits + 1, largest_norm=largest)

    def _extended(self, X: Array) -> "RangeSurrogate":
        X = X / (np.linalg.norm(self.subspace.units * X, axis=0) + TINY)
        X = np.hstack([X.real, X.imag]) if X.dtype.kind == "c" else X
        larger = self.subspace.extended(X, _DEFLATION)[0]
        return self if larger is self.subspace else replace(self, subspace=larger)


class _Sample:
    """The full transfer function H at one point s."""

    def __init__(self, full: BilinearSystem, s: complex, factors: Factorization) -> None:
        self._full, self._s, self._factors = full, s if s.imag else s.real, factors
        self._value = full.C @ factors.solve(full.B)

    def gap(self, model: BilinearSystem | None) -> Array:
        """Return ``sqrt(2 Re s) (H(s) - H_model(s))``, whose norm is at most the H2 distance."""
        gap = self._value
        if model is not None:
            gap = gap - model.C @ np.linalg.solve(self._s * np.eye(model.n) - model.A, model.B)
        return math.sqrt(2 * self._s.real) * gap

    def solutions(self, left: Array, right: Array) -> Array:
        """Return what a subspace needs to interpolate along these singular vectors."""
        primal = self._factors.solve(self._full.B @ right.conj().T)
        return np.hstack([primal, self._factors.solve(self._full.C.T @ left.conj(), True)])


def require_stable_at(system: BilinearSystem, p: Array) -> CoreForm:
    """Like `require_stable`, for the model at this point of its range."""
    try:
        return require_stable(converted(system), advise=False)
    except UnstableError as error:
        advice = "Check the signs in the formula for A. If they are right, the ranges are too wide."
        raise UnstableError(f"At p = {point_text(p)}: {error} {advice}") from None


def _shifts(poles: Array, rng: np.random.Generator) -> list[complex]:
    """Return a mirrored pole from each part of the spectrum, and a point beyond each end."""
    poles = -poles[poles.imag <= 0]
    parts = np.array_split(poles[np.argsort(abs(poles))], min(_SHIFTS, len(poles)))
    # The model may have slower or faster poles than any that the projection has found yet.
    beyond = np.array([abs(poles).min(), abs(poles).max()]) * _REACH ** (rng.random(2) * [-1, 1])
    shifts = np.r_[[rng.choice(part) for part in parts], beyond]
    return (abs(shifts) * np.exp(1j * np.angle(shifts).clip(_LEAST_ANGLE))).tolist()
