"""What a reduction is aimed at besides γ: a shift, and weights from the ranges of the inputs."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bilinred._analysis.stability import offending_pole, pole_text
from bilinred._base.cache import transient
from bilinred._base.system import BilinearSystem
from bilinred._conversions.weighting import Weights
from bilinred._reduction.result import Reduction, Status, Step
from bilinred._simulation.signals import Ranges
from bilinred._simulation.trials import Trials, trials_of

# The weight of what does not matter. Zero could not be undone.
_IDLE = 1e-9


@dataclass(frozen=True)
class Frame:
    """One choice of shift, weights and centre. `Setting` explains the fields."""

    shift: float = 0.0
    input_ranges: Ranges | None = None
    horizon: float | None = None
    centred: bool = False

    @classmethod
    def of(cls, run: Any) -> "Frame":
        """Return that of a setting or a result."""
        return cls(run.shift, run.input_ranges, run.horizon, run.centred)

    @property
    def keywords(self) -> dict[str, Any]:
        """The fields that are set."""
        return {name: value for name, value in asdict(self).items() if value}

    def weighted(self, system: BilinearSystem, model: BilinearSystem | None = None) -> Any:
        """Return `system`, or a reduced `model` of it, with the weights but without the shift."""
        if self.input_ranges is None:
            return model or system
        trials = self._trials(system)
        if model is not None and model is not system:
            return self._weights(trials).applied(model)
        if self.centred not in trials.weighted:
            trials.weighted[self.centred] = transient(self._weights(trials).applied(system))
        return trials.weighted[self.centred]

    def run(self, system: BilinearSystem, reduce: Callable[[Any], Reduction]) -> Reduction:
        """Reduce the weighted system, and return the result as one for `system`."""
        result = reduce(self.weighted(system))
        if self.input_ranges is None:
            return result
        back = self._weights(self._trials(system)).inverse.applied

        def step_back(step: Step) -> Step:
            model = back(step.reduced)
            return replace(step, reduced=model, poles=np.sort(np.linalg.eigvals(model.A) + 0j))

        result = replace(
            result,
            reduced=back(result.reduced),
            history=tuple(map(step_back, result.history)),
            start=result.start and back(result.start),
            **asdict(self),
        )
        return with_lost_stability(system, result)

    def _trials(self, system: BilinearSystem) -> Trials:
        assert self.input_ranges is not None and self.horizon is not None
        return trials_of(system, self.input_ranges, self.horizon)

    def _weights(self, trials: Trials) -> Weights:
        ends = np.array(trials.ranges)
        centres = ends.mean(axis=1) * self.centred
        sizes, swings = abs(ends).max(axis=1), abs(ends - centres[:, None]).max(axis=1)
        sizes = np.where(sizes > 0, sizes, _IDLE)
        outputs = 1 / trials.responses.sizes
        outputs = np.where(np.isnan(outputs), _IDLE * np.nanmin(outputs), outputs)
        return Weights(centres, np.maximum(swings, _IDLE * sizes), sizes, outputs)


PLAIN = Frame()


def with_lost_stability(system: BilinearSystem, result: Reduction) -> Reduction:
    """Call a result unstable if the full model is stable and it is not, whatever was aimed at."""
    if not result.converged or (pole := offending_pole(result.reduced)) is None:
        return result
    if offending_pole(system) is not None:
        return result
    message = (
        f"The reduced model is unstable, with a pole at {pole_text(pole)}, though the full one is "
        "stable. Try another order r."
    )
    return replace(result, status=Status.UNSTABLE, message=message)
