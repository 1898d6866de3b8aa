"""Descent on the true gradient of the H2 error, from the result of any method."""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from bilinred._analysis.gradient import inner_product_gradient
from bilinred._analysis.gramians import Gramians
from bilinred._analysis.norms import RelativeError, critical_scaling, h2_error, norm_name
from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import ACCURATE, Surrogate, accurate_surrogate
from bilinred._base.errors import InputError, NumericalError
from bilinred._base.matrices import Array
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem, assemble, require_same_ports, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._linalg.modal import is_stable, match_poles, mirrored, modal_form
from bilinred._linalg.pencil import standard_form
from bilinred._linalg.schur import schur_poles
from bilinred._reduction.balanced import Balancing, balanced_truncation
from bilinred._reduction.result import Reduction, Status, Step

# The error in so many further terms is added with this weight. Without it, descent buys its gain
# with the terms that the norm leaves out, and the model can blow up in simulation.
_GUARDED_TERMS, _GUARD = 2, 0.003
_ROUNDS, _STEPS_PER_ROUND = 3, 60
_STEPS_SHOWN = 12
# Below this, the error's own rounding would steer the descent.
_EXACT = 1e-6


@single_blas_thread
def refine(system: BilinearSystem, result: Reduction) -> Reduction:
    """Lower the error of a result in its own norm, by descent on the true gradient.

    TB-IRKA's fixed point is not a minimum of the N-term error. L-BFGS goes on from it, or from
    balanced truncation if that is better, on a checked surrogate. A little of the error in two
    more terms is counted too, which keeps the model from trading them away. Each step that is
    kept is stable and has a smaller `h2_error` than the one before.

    Returns
    -------
    Reduction
        Of the same order, with the steps of the descent added to its history. The model is no
        longer a projection, so `V` and `W` are None. If nothing is gained it is unchanged.

    Examples
    --------
    >>> import bilinred as br
    >>> system = br.models.burgers(nodes=10)
    >>> result = br.tbirka(system, order=6, terms=2)
    >>> better = refine(system, result)
    >>> br.h2_error(system, better.reduced, 2) < 0.6 * br.h2_error(system, result.reduced, 2)
    True
    """
    began = time.perf_counter()
    if type(result) is not Reduction:  # one over parameter ranges is judged by another error
        raise InputError(f"result must be a Reduction of one system, not {type(result).__name__}.")
    require_same_ports(require_system("system", system), "result", result.reduced)
    system, terms, gamma = require_stable(system).system, result.terms, result.gamma
    if terms is None and gamma >= critical_scaling(system):
        return _unchanged(result, "There is no H2 norm at this γ to refine it in.")
    before = h2_error(system, result.reduced, terms, gamma)
    if before < max(_EXACT, before.accuracy):
        return _unchanged(result, "Its error is too small to be refined.")

    errors, models, settled = _improvements(system, result, before)
    if not models:
        return _unchanged(result, "Refining found no smaller error.")
    seconds = time.perf_counter() - began
    origin = f" from {before:.2e}" if before < math.inf else ""
    outcome = (
        f"Refining took the error in the {norm_name(terms, gamma)}{origin} to {errors[-1]:.2e}."
    )
    status, message = result.status, f"{result.message} {outcome}"
    if status in (Status.UNSTABLE, Status.ITERATION_LIMIT):
        status = Status.CONVERGED if settled else Status.ITERATION_LIMIT
        ending = "at rest" if settled else "still gaining"
        message = f"The method did not converge. {outcome} It ended {ending}, on a stable model."
    return replace(
        result,
        reduced=models[-1],
        status=status,
        message=message,
        seconds=result.seconds + seconds,
        history=result.history + _steps(result.reduced, models, seconds),
        start=result.start or result.reduced,
        V=None,
        W=None,
        refined=True,
    )


def _unchanged(result: Reduction, reason: str) -> Reduction:
    return replace(result, message=f"{result.message} {reason}", refined=True)


def _improvements(
    system: BilinearSystem, result: Reduction, before: RelativeError
) -> tuple[list[RelativeError], list[BilinearSystem], bool]:
    """Return ever better models with their errors, and whether the descent came to rest."""
    terms, gamma = result.terms, result.gamma
    balanced = balanced_truncation(system, result.reduced.n, terms, gamma).reduced
    rival = h2_error(system, balanced, terms, gamma) if balanced.n == result.reduced.n else math.inf
    objective = Objective(system, terms, gamma, min(before, rival, 1.0))
    path, settled = _descend(objective, result.reduced)
    if rival < before:
        other, other_settled = _descend(objective, balanced)
        if _least(other) < _least(path):
            path, settled = other, other_settled

    errors: list[RelativeError] = []
    models: list[BilinearSystem] = []
    least = before
    for model in _thinned(path, before):
        error = h2_error(system, model, terms, gamma)
        if error < least * (1 - 1e-4):
            least = error
            errors.append(error)
            models.append(model)
    return errors, models, settled


class Objective:
    """The squared relative error against a surrogate, with the guard added."""

    def __init__(
        self, system: BilinearSystem, terms: int | None, gamma: float, expected: float
    ) -> None:
        self.terms, self.gamma = terms, gamma
        self.guarded = terms if terms is None or system.is_linear else terms + _GUARDED_TERMS
        surrogate, _ = accurate_surrogate(system, terms, gamma, min(ACCURATE, expected / 300))
        self._model = surrogate.preview
        gramians = Gramians(self._model)
        self._weights: list[float] | None = None
        if terms is None or self.guarded is None:
            self._energies = np.array([gramians.trace(gramians.total(None, gamma))])
            self._plain = self._shares = 1 / self._energies
        else:
            self._energies = gramians.energies(self.guarded, gamma) / gamma**2
            self._plain = (np.arange(self.guarded) < terms) / self._energies[:terms].sum()
            self._shares = self._plain + _GUARD / self._energies.sum()
            self._weights = self._shares.tolist()

    def __call__(self, reduced: BilinearSystem) -> tuple[float, float, list[Array]] | None:
        """Return the value, the part of it that is the error, and the gradient by A, B, C, N_k.

        A model without a norm gives None.
        """
        form = modal_form(reduced, 1e3)
        model, right, left = form.model, form.right, form.left
        if not is_stable(model) or (self.terms is None and not Gramians(model).exists(self.gamma)):
            return None
        try:
            (own, ours), (mixed, theirs) = (
                inner_product_gradient(one, model, self._weights, self.gamma)
                for one in (model, self._model)
            )
        except NumericalError:  # so close to having no norm that its equation is singular
            return None
        squares = self._energies - 2 * mixed + own
        scale = 2 * (self._shares[0] if self._weights is None else 1.0)
        A, B, C, *N = (scale * (one - other) for one, other in zip(ours, theirs, strict=True))
        gradient = [left @ A @ right.T, left @ B, C @ right.T, *(left @ M @ right.T for M in N)]
        return float(self._shares @ squares), float(self._plain @ squares), gradient


Path = list[tuple[float, BilinearSystem]]


def _descend(objective: Objective, start: BilinearSystem) -> tuple[Path, bool]:
    """Return each step's squared error and model, and whether the last round gained nothing."""
    model, path = mirrored(modal_form(standard_form(start)).model), []
    if (first := objective(model)) is None:
        return [], False
    value = first[0]
    path.append((first[1], model))
    for number in range(_ROUNDS):
        report("Refining", number / _ROUNDS)
        steps, reached = _round(objective, path[-1][1], value)
        path += steps
        if reached > 0.98 * value:
            return path, True
        value = reached
    return path, False


def _round(objective: Objective, start: BilinearSystem, value: float) -> tuple[Path, float]:
    """Run L-BFGS in balanced coordinates, with each entry in units of its effect on the error."""
    balancing = Balancing(Surrogate.of(start), objective.guarded, objective.gamma)
    if len(balancing.values) < start.n or not value > _EXACT**2:
        return [], value
    centre, roots = balancing.model(slice(None)), np.sqrt(balancing.values / objective.gamma)
    rates, between = abs(centre.A.diagonal()), np.outer(roots, roots)
    size = math.sqrt(value * np.sum((centre.C * roots) ** 2))
    units = [np.sqrt(np.add.outer(rates, rates)) / between, 1 / roots[:, None], 1 / roots]
    units += [N.any() / (objective.gamma * between) for N in start.N]
    matrices = [centre.A, centre.B, centre.C, *centre.N]
    ends = np.cumsum([M.size for M in matrices])
    path: Path = []

    def logarithm(x: Array) -> tuple[float, Array]:
        nonlocal value
        report("Refining")
        A, B, C, *N = (
            M + size * unit * part.reshape(M.shape)
            for M, unit, part in zip(matrices, units, np.split(x, ends[:-1]), strict=True)
        )
        model = assemble(A, N, B, C, None, start.D)
        found = objective(model)
        if found is None or not _EXACT**4 < found[0] < math.inf:
            return math.log(value) + 10, np.zeros_like(x)  # the line search then steps back
        if found[0] < value:
            value = found[0]
            path.append((found[1], model))
        slopes = [(size * unit * G).ravel() for unit, G in zip(units, found[2], strict=True)]
        return math.log(found[0]), np.concatenate(slopes) / found[0]

    # Its status is not needed: every model is judged by its own error.
    options = {"maxfun": _STEPS_PER_ROUND, "maxcor": 30, "ftol": 1e-6}
    minimize(logarithm, np.zeros(ends[-1]), jac=True, method="L-BFGS-B", options=options)
    return path, value


def _least(path: Path) -> float:
    return min((square for square, _ in path), default=math.inf)


def _thinned(path: Path, before: float) -> list[BilinearSystem]:
    """Return a few of the models that set a new least error, the first ones more densely."""
    records, least = [], before**2
    for square, model in path:
        if square < least:
            least = square
            records.append(model)
    chosen = np.unique(np.geomspace(1, len(records) or 1, _STEPS_SHOWN).round().astype(int))
    return [modal_form(records[index - 1]).model for index in chosen if records]


def _steps(start: BilinearSystem, models: list[BilinearSystem], seconds: float) -> tuple[Step, ...]:
    steps, previous = [], np.linalg.eigvals(standard_form(start).A)
    for model in models:
        poles = np.sort(schur_poles(model.A))
        change = float(match_poles(previous, poles)[2].max())
        steps.append(Step(poles, model, change, seconds / len(models), refining=True))
        previous = poles
    return tuple(steps)
