"""pyMOR's bilinear model, with the time stepping that it lacks. Importing this needs pyMOR."""

from typing import Any

from pymor.models import iosys
from pymor.operators.constructions import LincombOperator
from pymor.parameters.functionals import ProjectionParameterFunctional

from bilinred._base.errors import InputError

_SIMULATED = {"solution", "output"}


class BilinearModel(iosys.BilinearModel):
    """It is simulated as the LTIModel whose A is A + Σ u_k N_k, and takes that class's timing."""

    def __init__(
        self,
        A: Any,
        N: tuple[Any, ...],
        B: Any,
        C: Any,
        D: Any,
        E: Any = None,
        sampling_time: float = 0,
        error_estimator: Any = None,
        visualizer: Any = None,
        name: str | None = None,
        T: float | None = None,
        initial_data: Any = None,
        time_stepper: Any = None,
        num_values: int | None = None,
    ) -> None:
        # These come first, or pyMOR would look for them among the arguments of its own class.
        self.T, self.initial_data = T, initial_data
        self.time_stepper, self.num_values = time_stepper, num_values
        super().__init__(A, N, B, C, D, E, sampling_time, error_estimator, visualizer, name)

    def _compute(self, quantities: set[Any], data: dict[Any, Any], mu: Any) -> None:
        if wanted := quantities & _SIMULATED:
            data.update(self._time_varying().compute(mu=mu, **dict.fromkeys(wanted, True)))
        super()._compute(quantities - wanted, data, mu=mu)

    def _time_varying(self) -> Any:
        if self.T is None:
            raise InputError("To simulate the model, give to_pymor a horizon.")
        count = len(self.N)
        inputs = [ProjectionParameterFunctional("input", count, k) for k in range(count)]
        A = LincombOperator([self.A, *self.N], [1.0, *inputs])
        timing = self.T, self.initial_data, self.time_stepper, self.num_values
        model = iosys.LTIModel(A, self.B, self.C, self.D, self.E, self.sampling_time, *timing)
        model.disable_logging()  # this model has logged the same
        return model
