"""From a file's variables to a model: first-order, second-order or parametric."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import scipy.sparse as sp

from bilinred._base.errors import InputError
from bilinred._base.system import BilinearSystem, with_sample_time
from bilinred._base.warnings import warn
from bilinred._conversions.complex_models import has_imaginary_part, real_form
from bilinred._files.formats.variables import Budget, Variables, decoded
from bilinred._files.meaning.accounting import account_for
from bilinred._files.meaning.candidates import (
    MissingMatrix,
    as_list,
    how_to_omit,
    names_in,
    spellings,
    split_name,
    states_of,
)
from bilinred._files.meaning.formula import how_to_combine, parts_of_a, read_formula
from bilinred._files.meaning.naming import ROLES, assign_roles, find_scope, holds_system
from bilinred._files.meaning.optional import find_quadratic_term
from bilinred._files.meaning.sampling import find_sample_time, require_no_sample_time
from bilinred._files.meaning.second_order import (
    OWN_ROLES,
    first_order_form,
    mass_matrices,
    second_order_roles,
)
from bilinred._files.meaning.shaping import as_matrix, shaped_matrices
from bilinred._files.meaning.start import find_start, started
from bilinred._files.meaning.triangles import with_whole_matrices
from bilinred._reduction.parametric.system import ParametricSystem


@dataclass(frozen=True)
class Loaded:
    """A system, the variable or variables behind each matrix, and what `save` recorded.

    If the model is `parametric`, the system is its bilinear form.
    """

    system: BilinearSystem
    names: dict[str, Any]
    parametric: ParametricSystem | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    degree: int | None = None  # of a Carleman form
    variables: Variables = field(default_factory=dict, repr=False)  # all that the files hold

    @property
    def naming(self) -> str:
        """Which variable became which matrix, as `parse_naming` reads it."""
        return " ".join(
            f"{role}={','.join(name or 'none' for name in as_list(choice))}"
            for role, choice in self.names.items()
        )


def build_plain(
    found: Variables, chosen: Mapping[str, Any], input_axis: int | None, budget: Budget
) -> Loaded:
    """Build a model of first or second order, which starts at the file's x0 if it has one.

    A quadratic term is only named, for `with_quadratic_term`.
    """
    scope, quadratic = find_scope(found, chosen), chosen.get("H")
    has_a = "A" in chosen or holds_system(found, scope)
    if any(chosen.get(role) for role in OWN_ROLES) or (not has_a and mass_matrices(found)):
        names = second_order_roles(found, chosen)
        found = with_whole_matrices(found, names, chosen.get("mirror"))
        scope, matrices = split_name(names["M"])[0], first_order_form(found, names, budget)
        require_no_sample_time(found, scope, chosen, "a second-order model")
        own_names = {role: role for role in ROLES}
        system = BilinearSystem(*shaped_matrices(matrices, own_names, None, budget))
        start = find_start(found, scope, system.n, chosen)
    else:
        _require_one_a(found, scope, chosen)
        names = assign_roles(found, scope, chosen)
        found = with_whole_matrices(found, names, chosen.get("mirror"))
        n = states_of(found[names["A"]]) or 1
        start = find_start(found, scope, n, chosen)
        if names["B"] is None and start is None:
            raise MissingMatrix("The matrix B is missing, and there is no initial state x0 either.")
        shaped = shaped_matrices(found, names, input_axis, budget)
        if "H" not in chosen:
            quadratic = find_quadratic_term(found, scope, names_in({**chosen, **names}), n)
        system, found = _real_system(shaped, found, start, quadratic, budget)
        if sampling := find_sample_time(found, scope, chosen):
            names["Ts"], dt = sampling
            system = with_sample_time(system, dt)
    if start is not None:
        has_inputs = bool(names["B"] or names.get("N"))
        moved = started(system, found, start, has_inputs, "x0" in chosen)
        if moved is not system:
            system, names["x0"] = moved, start
        elif names["B"] is None:
            raise InputError(f"The matrix B is missing, and the initial state {start} is zero.")
    return Loaded(system, names if quadratic is None else names | {"H": quadratic})


def build_parametric(
    found: Variables, chosen: Mapping[str, Any], formula: str, ranges: Any, budget: Budget
) -> Loaded:
    """Build the linear model whose A is given by the formula."""
    if foreign := [role for role in ("A", "N", "H", "x0", *OWN_ROLES) if chosen.get(role)]:
        raise InputError(
            "A model with a formula is linear, of first order, and starts at zero, so "
            f"{foreign[0]} cannot be named."
        )
    affine = read_formula(formula, found, budget)
    scope, count = affine.scope, len(affine.slopes)
    require_no_sample_time(found, scope, chosen, "a model with a formula")
    A0 = sp.csc_array(affine.A0) if any(map(sp.issparse, affine.slopes)) else affine.A0
    found = found | {scope + "A": A0}
    names = assign_roles(found, scope, {**chosen, "A": scope + "A"})
    if names["B"] is None:
        raise InputError("The matrix B is missing.")
    if names["N"]:
        raise InputError(
            "A model with a formula must be linear, but this one has an N. "
            f"To leave it out, {how_to_omit('N')}."
        )
    base = BilinearSystem(*shaped_matrices(found, names, None, budget))
    if start := find_start(found, scope, base.n, chosen):
        warn(f"{start} is not used, as a model with a formula starts at zero.")
    # Without parameters, the formula is there to pick among the parts of A.
    used = [scope + "A", *affine.variables, *([] if count else parts_of_a(found))]
    names = {role: names[role] for role in "BCED"}
    account_for(found, names, chosen, base.n, used)
    if not count and ranges is None:
        return Loaded(base, names)
    if not count or ranges is None:
        raise InputError(
            f"Give one range per parameter of the formula, that is {count}, as in 1:1e4, 0:1."
        )
    model = ParametricSystem(base.A, affine.slopes, base.B, base.C, base.E, base.D, ranges=ranges)
    return Loaded(model.bilinear, names, model)


def _real_system(
    matrices: tuple[Any, ...], found: Variables, start: str | None, H: str | None, budget: Budget
) -> tuple[BilinearSystem, Variables]:
    """Return the real form of (A, N, B, C, E, D), and the variables with `start` in its states."""
    x0 = None if start is None else as_matrix(start, decoded(start, found[start]))
    if not has_imaginary_part(*matrices, x0):
        return BilinearSystem(*matrices), found
    if H is not None:
        raise InputError("A model with a quadratic term H must be real, but has complex entries.")
    A, N, B, C, E, D = matrices
    # Twice the states take four times the memory.
    budget.spend(32 * sum(M.size for M in (A, *(N or []), E) if M is not None))
    form = real_form(A, N, B, C, E, D, x0)
    warn(f"The model has complex entries. It is loaded as {form.note}.")
    return form.system, found if start is None else found | {start: form.x0}


def _require_one_a(found: Variables, scope: str, chosen: Mapping[str, Any]) -> None:
    own = [chosen["A"]] if chosen.get("A") else spellings(found, scope, "a")
    # Beside a plain A, numbered ones are passed over like any other variable.
    parts = parts_of_a({name: found[name] for name in own} if own else found)
    if len(parts) > 1:
        raise InputError(
            f"The file has {len(parts)} candidates for A. {how_to_combine(parts)} "
            f"For one of them alone, the formula is {parts[0]}."
        )
