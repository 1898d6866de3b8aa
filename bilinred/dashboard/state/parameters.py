"""Parameters with ranges, which on the page are constant inputs of the centred model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bilinred._base.system import BilinearSystem
from bilinred._reduction.parametric.affine import uncentred
from bilinred._reduction.parametric.ranges import Box
from bilinred._reduction.parametric.system import ParametricSystem
from bilinred._reduction.result import Reduction
from bilinred._tuning.ranged import RangeYardstick


class ParameterInput(str):
    """The text of the input that stands for a parameter with this `value`."""

    value: float


class HeldInput(str):
    """The text of a last input that only adds the outputs' values at rest, and goes unmentioned."""


HELD = HeldInput("1")


@dataclass(frozen=True)
class Parameter:
    """Its input is ``(p - nominal) / scale``."""

    low: float
    high: float
    nominal: float
    scale: float
    about: str = ""

    @property
    def is_logarithmic(self) -> bool:
        return Box(((self.low, self.high),)).logarithmic[0]

    def input(self, value: float) -> ParameterInput:
        text = ParameterInput(f"{(value - self.nominal) / self.scale + 0.0:.12g}")
        text.value = value
        return text

    def slider_ends(self) -> tuple[float, float, float]:
        """Return the ends and the step, as powers of ten if the slider is logarithmic."""
        low, high = self.low, self.high
        if self.is_logarithmic:
            low, high = math.log10(low), math.log10(high)
        return low, high, float(f"{(high - low) / 40:.6g}")


def values_of(inputs: tuple[str, ...]) -> tuple[float, ...]:
    """Return the parameter values among these inputs."""
    return tuple(text.value for text in inputs if isinstance(text, ParameterInput))


def with_parameters(parameters: tuple[Parameter, ...], *inputs: str) -> tuple[str, ...]:
    """Return these inputs, after those of the parameters at their nominal values."""
    return (*(one.input(one.nominal) for one in parameters), *inputs)


def input_names(inputs: tuple[str, ...]) -> list[str]:
    """Return p1, p2, ... for the parameters, and then u, or u1, u2, ..., for the true inputs."""
    parameters = [f"p{k}" for k, _ in enumerate(values_of(inputs), 1)]
    held = ["the held input"] * isinstance(inputs[-1], HeldInput)
    count = len(inputs) - len(parameters) - len(held)
    return parameters + (["u"] if count == 1 else [f"u{k}" for k in range(1, count + 1)]) + held


def yardstick_of(parameters: tuple[Parameter, ...]) -> RangeYardstick:
    return RangeYardstick(
        tuple((one.low, one.high) for one in parameters),
        tuple(one.nominal for one in parameters),
        tuple(one.scale for one in parameters),
    )


def centred(model: ParametricSystem, parameters: tuple[Parameter, ...]) -> BilinearSystem:
    yardstick = yardstick_of(parameters)
    return model.centred(yardstick.nominal, yardstick.scales)


def original_result(result: Reduction, parameters: tuple[Parameter, ...]) -> Reduction:
    """Return a result for the centred model as one for the parameters themselves."""
    if not parameters:
        return result

    frame = yardstick_of(parameters)

    def back(model: BilinearSystem) -> BilinearSystem:
        return uncentred(model, np.array(frame.nominal), np.array(frame.scales))

    history = tuple(
        replace(
            step, reduced=(model := back(step.reduced)), poles=np.sort(np.linalg.eigvals(model.A))
        )
        for step in result.history
    )
    start = result.start and back(result.start)
    return replace(result, reduced=back(result.reduced), start=start, history=history)


def original(system: BilinearSystem, frame: RangeYardstick) -> ParametricSystem:
    """Undo `centred`, for the full model or a reduced one."""
    bilinear = uncentred(system, np.array(frame.nominal), np.array(frame.scales))
    return ParametricSystem.from_bilinear(bilinear, len(frame.ranges), frame.ranges)
