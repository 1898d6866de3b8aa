"""Descent on the true gradient of the H2 error, from the result of any method."""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from bilinred._analysis.accuracy import RelativeError, norm_name
from bilinred._analysis.convergence import Convergence
from bilinred._analysis.gradient import inner_product_gradient
from bilinred._analysis.gramians import Gramians
from bilinred._analysis.norms import critical_scaling, h2_error
from bilinred._analysis.radius import undecided
from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import ACCURATE, accurate_surrogate, exact_surrogate
from bilinred._base.errors import InputError, NumericalError
from bilinred._base.matrices import Array
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem, assemble, require_same_ports, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.core import CoreForm, continuous_form, converted
from bilinred._linalg.modal import is_stable, match_poles, mirrored, modal_form
from bilinred._linalg.pencil import standard_form
from bilinred._linalg.schur import poles_of
from bilinred._reduction.balanced import Balancing, balanced_projection
from bilinred._reduction.frame import Frame
from bilinred._reduction.result import Reduction, Status, Step, restored

# The objective has a penalty: the error with this many more terms, times this weight. Without it
# the terms that the norm leaves out grow unchecked, and the model can blow up in simulation.
_PENALTY_TERMS, _PENALTY_WEIGHT = 2, 0.003
# L-BFGS is restarted in newly balanced coordinates, as its scaling goes stale when the model moves.
_ROUNDS = 3
_LBFGS_OPTIONS = {"maxfun": 60, "maxcor": 30, "ftol": 1e-6}
# The descent has converged if a round leaves this fraction of the squared error: a gain below 1%.
_STAGNATION = 0.98
# Only this many models enter the history, because each costs an `h2_error`.
_STEPS_SHOWN = 12
# A step must lower the error by this fraction, or the four digits printed would not show it.
_LEAST_GAIN = 1e-4
# Below this error, rounding would dominate the gradient.
_EXACT = 1e-6
# The surrogate is this many times more accurate than the error, so that the descent cannot gain by
# fitting the surrogate's own error.
_SURROGATE_MARGIN = 300
# The gradient is computed in modal coordinates only if their condition number is below this.
_MODAL_CONDITION = 1e3


@single_blas_thread
def refine(system: BilinearSystem, result: Reduction) -> Reduction:
    """Lower the error of a result in its own norm, by descent on the true gradient.

    TB-IRKA's fixed point is not a minimum of the N-term error. L-BFGS goes on from it, or from
    balanced truncation if that is better, on a checked surrogate. A little of the error in two
    more terms is counted too, which keeps the model from trading them away. Each step that is
    kept is stable and has a smaller `h2_error` than the one before.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    result : Reduction
        Of `system`, by any method. Its `terms`, `gamma`, `shift` and weights choose the norm.

    Returns
    -------
    Reduction
        Of the same order, with the steps of the descent added to its history. The model is no
        longer a projection, so `V` and `W` are None. If nothing is gained it is unchanged.

    Raises
    ------
    InputError
        If `result` is a reduction over parameter ranges, or has other inputs or outputs.
    UnstableError
        If the system is not stable.
    NumericalError
        If the norm cannot be computed.

    References
    ----------
    .. [1] D. C. Liu and J. Nocedal, "On the limited memory BFGS method for large scale
       optimization", Math. Program. 45, 503-528, 1989.

    Examples
    --------
    >>> import bilinred as br
    >>> system = br.models.burgers(nodes=10)
    >>> result = br.tbirka(system, order=6, terms=2)
    >>> better = refine(system, result)
    >>> br.h2_error(system, better.reduced, 2) < 0.6 * br.h2_error(system, result.reduced, 2)
    True
    """
    if type(result) is not Reduction:  # one over parameter ranges is judged by another error
        raise InputError(f"result must be a Reduction of one system, not {type(result).__name__}.")
    require_same_ports(require_system("system", system), "result", result.reduced)
    if result.input_ranges is not None:
        frame = Frame.of(result)
        start = frame.weighted(system, result.start or result.reduced)
        model = frame.weighted(system, result.reduced)
        plain = replace(result, reduced=model, start=start, history=(), input_ranges=None)
        found = frame.run(system, lambda weighted: refine(weighted, plain))
        return replace(found, history=result.history + found.history)
    form = require_stable(converted(system, result.shift))
    model = continuous_form(result.reduced, result.shift)
    found = _refined(form, replace(result, reduced=model, start=None))
    if found.reduced is model:
        return replace(result, message=found.message, refined=True)
    found = restored(found, form)
    history = result.history + found.history
    return replace(found, history=history, start=result.start or result.reduced)


def _refined(form: CoreForm, result: Reduction) -> Reduction:
    began, system, terms, gamma = time.perf_counter(), form.system, result.terms, result.gamma
    if terms is None and gamma >= critical_scaling(system):
        reason = undecided(system, gamma) or "There is no H2 norm at this γ to refine it in."
        return _unchanged(result, reason)
    before = h2_error(system, result.reduced, terms, gamma)
    if before < max(_EXACT, before.accuracy):
        return _unchanged(result, "Its error is too small to be refined.")

    error, models, settled = _improvements(form, result, before)
    if not models:
        return _unchanged(result, "Refining found no smaller error.")
    seconds = time.perf_counter() - began
    name = norm_name(terms, gamma, form.shift)
    origin = f" from {before:.2e}" if before < math.inf else ""
    outcome = f"Refining took the error in the {name}{origin} to {error:.2e}."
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
        history=_steps(result.reduced, models, seconds),
        V=None,
        W=None,
        refined=True,
    )


def _unchanged(result: Reduction, reason: str) -> Reduction:
    return replace(result, message=f"{result.message} {reason}", refined=True)


def _improvements(
    form: CoreForm, result: Reduction, before: RelativeError
) -> tuple[RelativeError, list[BilinearSystem], bool]:
    """Return the least error, the ever better models up to it, and whether descent converged."""
    system, terms, gamma = form.system, result.terms, result.gamma
    balanced = balanced_projection(form, result.reduced.n, terms, gamma)[0].model
    same_order = balanced.n == result.reduced.n
    balanced_error = h2_error(system, balanced, terms, gamma) if same_order else math.inf
    objective = Objective(system, terms, gamma, min(before, balanced_error, 1.0))
    path, settled = _descend(objective, result.reduced)
    if balanced_error < before:
        other, other_settled = _descend(objective, balanced)
        if _least(other) < _least(path):
            path, settled = other, other_settled

    least, models = before, []
    for model in _thinned(path, before):
        error = h2_error(system, model, terms, gamma)
        if error < least * (1 - _LEAST_GAIN):
            least = error
            models.append(model)
    return least, models, settled


class Objective:
    """The squared relative error against a surrogate, plus the penalty on further terms."""

    def __init__(
        self, system: BilinearSystem, terms: int | None, gamma: float, expected: float
    ) -> None:
        self.terms, self.gamma = terms, gamma
        self.penalized = terms if terms is None or system.is_linear else terms + _PENALTY_TERMS
        tolerance = min(ACCURATE, expected / _SURROGATE_MARGIN)
        surrogate, _ = accurate_surrogate(system, terms, gamma, tolerance)
        self._model = surrogate.quick_form.model
        gramians = Gramians(self._model)
        if terms is None or self.penalized is None:
            self._energies = np.array([gramians.trace(gramians.total(None, gamma))])
            self._error_only = self._with_penalty = 1 / self._energies
        else:
            self._energies = gramians.energies(self.penalized, gamma) / gamma**2
            self._error_only = (np.arange(self.penalized) < terms) / self._energies[:terms].sum()
            self._with_penalty = self._error_only + _PENALTY_WEIGHT / self._energies.sum()

    def __call__(self, reduced: BilinearSystem) -> tuple[float, float, list[Array]] | None:
        """Return the value, the part of it that is the error, and the gradient by A, B, C, N_k.

        A model without a norm gives None.
        """
        form = modal_form(reduced, _MODAL_CONDITION)
        model, right, left = form.model, form.right, form.left
        if not is_stable(model) or (
            self.terms is None and not Convergence(Gramians(model)).exists(self.gamma)
        ):
            return None
        try:
            (own, ours), (mixed, theirs) = (
                inner_product_gradient(one, model, self.penalized, self._with_penalty, self.gamma)
                for one in (model, self._model)
            )
        except NumericalError:  # so close to having no norm that its equation is singular
            return None
        squares = self._energies - 2 * mixed + own
        A, B, C, *N = (2 * (one - other) for one, other in zip(ours, theirs, strict=True))
        gradient = [left @ A @ right.T, left @ B, C @ right.T, *(left @ M @ right.T for M in N)]
        return float(self._with_penalty @ squares), float(self._error_only @ squares), gradient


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
        if reached > _STAGNATION * value:
            return path, True
        value = reached
    return path, False


def _round(objective: Objective, start: BilinearSystem, value: float) -> tuple[Path, float]:
    """Run L-BFGS in balanced coordinates, with each entry in units of its effect on the error."""
    balancing = Balancing.of(exact_surrogate(start), objective.penalized, objective.gamma)
    if len(balancing.values) < start.n or not value > _EXACT**2:
        return [], value
    centre, roots = balancing.truncation(slice(None)).model, np.sqrt(balancing.values)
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
            return math.log(value) + 10, np.zeros_like(x)  # so that the line search backtracks
        if found[0] < value:
            value = found[0]
            path.append((found[1], model))
        slopes = [(size * unit * G).ravel() for unit, G in zip(units, found[2], strict=True)]
        return math.log(found[0]), np.concatenate(slopes) / found[0]

    # The optimizer's status is not needed: every model is judged by its own error.
    minimize(logarithm, np.zeros(ends[-1]), jac=True, method="L-BFGS-B", options=_LBFGS_OPTIONS)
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
        poles = np.sort(poles_of(model))
        change = float(match_poles(previous, poles)[2].max())
        steps.append(Step(poles, model, change, seconds / len(models), refining=True))
        previous = poles
    return tuple(steps)
