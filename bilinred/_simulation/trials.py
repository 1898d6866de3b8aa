"""The full model's responses to the signals within some ranges, and a reduced model's errors."""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg

from bilinred._analysis.poles import moving_rates
from bilinred._base import routes
from bilinred._base.cache import keep
from bilinred._base.errors import BlowUpError, InputError, NumericalError
from bilinred._base.matrices import Array
from bilinred._base.progress import stage
from bilinred._base.system import BilinearSystem, assemble, require_same_ports, standing_for
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.algebraic import regular_form
from bilinred._linalg.pencil import standard_form
from bilinred._simulation.peaks import output_sizes
from bilinred._simulation.responses import simulate_states
from bilinred._simulation.samples import BLOW_UP
from bilinred._simulation.signals import Ranges, Signal, ranges_of_all, signals_within

MOST_MODES = 120
# They take long to make, so they are kept apart from the work that other models push out.
_TRIALS_KEPT = 4
_kept: dict[tuple[str, Ranges, float], "Trials"] = {}


@dataclass(frozen=True, eq=False)
class Responses:
    """The `outputs` for each of the `signals`, and each output's size; NaN if it is only noise.

    `ports` is a model of one state with the full model's inputs, outputs and sample time.
    """

    signals: list[Signal]
    outputs: list[Array]
    sizes: Array
    ports: BilinearSystem

    @single_blas_thread
    def errors(self, reduced: BilinearSystem) -> Array:
        """Return the worst output's error for each signal; inf where `reduced` blows up."""
        model = regular_form(require_same_ports(self.ports, "reduced", reduced))
        is_small, errors = model.n <= routes.MODAL_SIMULATION_STATES, []
        plain = standing_for(model, standard_form(model)) if is_small else model
        for signal, full in zip(self.signals, self.outputs, strict=True):
            with np.errstate(all="ignore"):
                try:
                    states = (_stepped_states if is_small else _states)(plain, signal)
                except BlowUpError:
                    states = np.full((len(full), model.n), math.inf)
                gaps = abs(_outputs(model, signal, states) - full).max(axis=0) / self.sizes
            error = gaps[np.isfinite(self.sizes)].max()
            errors.append(error if error < BLOW_UP else math.inf)
        return np.array(errors)

    def worst_error(self, reduced: BilinearSystem) -> float:
        return float(self.errors(reduced).max())


@dataclass(frozen=True, eq=False)
class Trials:
    """`modes` are the leading left singular vectors of the states of the regular form.

    `ranges` has those of all inputs. `weighted` keeps the systems that are derived from these.
    """

    ranges: Ranges
    responses: Responses
    modes: Array
    weighted: dict[bool, BilinearSystem] = field(default_factory=dict)


def trials_of(system: BilinearSystem, ranges: Ranges, horizon: float) -> Trials:
    """Simulate the full model, unless that has been done."""
    key = system._fingerprint, ranges_of_all(system, ranges), horizon
    return keep(_kept, key, _kept.get(key) or _simulated(system, *key[1:]), _TRIALS_KEPT)


@single_blas_thread
def _simulated(system: BilinearSystem, ranges: Ranges, horizon: float) -> Trials:
    model, outputs = regular_form(system), []
    signals = signals_within(ranges, horizon, system.dt, moving_rates(system))
    scaled_modes = np.zeros((model.n, 0))
    for k, signal in enumerate(signals):
        with stage("Simulating the full model within the ranges", k / len(signals)):
            try:
                states = _states(model, signal)
            except BlowUpError as error:
                raise NumericalError(
                    f"The full model blows up within these ranges: at t = {error.time:.3g}, for "
                    f"u = {', '.join(signal.texts)[:200]}. Narrow them, or shorten the horizon."
                ) from None
        outputs.append(_outputs(model, signal, states))
        # The SVD is updated signal by signal, so the memory does not grow with their number.
        snapshots = np.hstack([scaled_modes, states[::-2].T])
        modes, values = np.linalg.svd(snapshots, full_matrices=False)[:2]
        scaled_modes = (modes * values)[:, :MOST_MODES]
    sizes = output_sizes(system, np.vstack(outputs), from_rest=True)
    if np.isnan(sizes).all():
        raise InputError(
            "The output stays at rest within these ranges, so no relative error exists. Widen "
            "them, or lengthen the horizon."
        )
    ports = assemble(np.zeros((1, 1)), [], system.B[:1], system.C[:, :1], dt=system.dt)
    return Trials(ranges, Responses(signals, outputs, sizes, ports), modes[:, :MOST_MODES].copy())


def _states(model: BilinearSystem, signal: Signal) -> Array:
    return simulate_states(model, signal.texts, signal.times)


def _stepped_states(plain: BilinearSystem, signal: Signal) -> Array:
    """Step exactly, by the exponential of [[A + sum_k u_k N_k, B u], [0, 0]] (Van Loan, 1978)."""
    n, (levels, which) = plain.n, np.unique(signal.levels, axis=0, return_inverse=True)
    steps = np.zeros((len(levels), n + 1, n + 1))
    steps[:, :n, :n] = plain.A + np.tensordot(levels, np.array(plain.N), 1)
    steps[:, :n, n] = levels @ plain.B.T
    if plain.dt is None:
        # Balancing makes the rounding independent of the units of the states and the inputs.
        sizes = signal.tick * abs(steps).max(axis=0)
        sizes[n, :n] = 1 / sizes[:n, n].max() if sizes[:n, n].any() else 0
        units = scipy.linalg.lapack.dgebal(sizes, scale=1)[3]
        ratios = units / units[:, None]
        steps = scipy.linalg.expm(signal.tick * steps * ratios) / ratios
    else:
        steps[:, n, n] = 1
    cells = np.linalg.matrix_power(steps, signal.ticks)
    starts, which = [np.eye(n + 1)[n]], which.ravel()
    for k in which[:-1].tolist():
        starts.append(cells[k].dot(starts[-1]))
    within = np.stack([np.linalg.matrix_power(steps, k)[:, :n] for k in signal.offsets], axis=1)
    states = within[which] @ np.array(starts)[:, None, :, None]
    return states.reshape(-1, n)[: len(signal.times)]


def _outputs(model: BilinearSystem, signal: Signal, states: Array) -> Array:
    u = np.repeat(signal.levels, len(signal.offsets), axis=0)[: len(states)]
    return states @ model.C.T + u @ model.D.T
