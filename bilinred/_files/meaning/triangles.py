"""Symmetric matrices of which a finite-element program has stored one triangle."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import dense
from bilinred._base.warnings import warn
from bilinred._files.formats.symmetry import mirrored
from bilinred._files.formats.variables import Variables, decoded, unwrapped
from bilinred._files.meaning.candidates import could_be_a, split_name

_SYMMETRIC_ROLES = ("M", "damping", "K", "A", "E")
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False, "none": False}
# Above this size, a mirrored matrix is judged by the signs of its diagonal alone.
_MOST_FOR_EIGENVALUES = 1000
# A zero eigenvalue, as of a free body, may be this far off in a file of six digits.
_ROUNDING = 1e-5


def mirror_choice(choice: Any) -> bool:
    """Read the value of "mirror"."""
    if str(choice).lower() not in _ANSWERS:
        raise InputError(f"mirror must be yes or no, or in Python True or False, not {choice!r}.")
    return _ANSWERS[str(choice).lower()]


def with_whole_matrices(
    found: Variables, names: Mapping[str, Any], mirror: bool | None
) -> Variables:
    """Mirror the triangles among the model's matrices. If `mirror` is None, judge and warn.

    A cascade or a Schur form is triangular in its own right. So a triangle counts as half a matrix
    only beside a mass matrix, and if its mirrored form is semidefinite.
    """
    used = {role: names[role] for role in _SYMMETRIC_ROLES if names.get(role)}
    used = {role: name for role, name in used.items() if could_be_a(found[name])}
    if mirror is False or (mirror is None and len(used) < 2):
        return found
    found = found | {name: unwrapped(decoded(name, found[name])) for name in used.values()}
    halves = {role: name for role, name in used.items() if _is_triangle(found[name])}
    whole = {name: mirrored(found[name] * 1.0) for name in halves.values()}
    if mirror or not halves:
        return found | whole
    listed = " and ".join(whole) + (" hold" if len(whole) > 1 else " holds")
    plausible = all(map(_is_semidefinite, whole.values()))
    if "M" in used:
        sure = plausible and bool(halves.keys() - {"damping"})
    elif not plausible or "A" not in halves or "E" not in used:
        return found
    else:
        # A generalized Schur form fills its triangles, and a mesh does not.
        is_mesh = "E" in halves and not _is_filled(found[used["E"]])
        sure = is_mesh or split_name(used["A"])[1] == "k"
    if sure:
        warn(
            f"{listed} only one triangle, as finite-element programs store symmetric matrices, so "
            "the other is filled in. If the model is meant as stored, give the variable names "
            'mirror=no, or in Python {"mirror": False}.'
        )
        return found | whole
    warn(
        f"{listed} only one triangle, and the model is loaded as stored. If that is right, give "
        'the variable names mirror=no, or in Python {"mirror": False}. If symmetric matrices are '
        "meant, give mirror=yes."
    )
    return found


def _is_triangle(matrix: Any) -> bool:
    shape = getattr(matrix, "shape", ())
    if len(shape) != 2 or len(set(shape)) != 1 or np.iscomplexobj(matrix):
        return False
    rows, columns = matrix.nonzero()
    return bool((rows < columns).any() != (rows > columns).any())


def _is_filled(triangle: Any) -> bool:
    n = triangle.shape[0]
    return bool(len(triangle.nonzero()[0]) > 0.9 * n * (n + 1) / 2)


def _is_semidefinite(matrix: Any) -> bool:
    values = matrix.diagonal()
    if len(values) <= _MOST_FOR_EIGENVALUES and np.isfinite(full := dense(matrix)).all():
        values = np.linalg.eigvalsh(full.astype(float))
    return bool(min(values.max(), -values.min()) <= _ROUNDING * abs(values).max())
