"""The one shape that every conversion has."""

from dataclasses import dataclass

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem


@dataclass(frozen=True, eq=False)
class Conversion:
    """The `system` that stands for a given one, and the way back for what is found on it.

    This class changes nothing. Each kind of model overrides what it changes.
    """

    system: BilinearSystem

    def model_back(self, model: BilinearSystem) -> BilinearSystem:
        """Return a reduced model of `system`, dense and with E = I, as one of the given system."""
        return model

    def bases_back(self, model: BilinearSystem, V: Array, W: Array) -> tuple[Array, Array]:
        """Return the bases that project the given system on ``model_back(model)``."""
        return V, W

    def points_back(self, points: Array) -> Array:
        """Return poles, or arguments of a transfer function, as those of the given system."""
        return points

    def points_forth(self, points: Array) -> Array:
        """Undo `points_back`."""
        return points


@dataclass(frozen=True, eq=False)
class Chain(Conversion):
    """Several `steps`, each of which converts the system of the one before."""

    steps: tuple[Conversion, ...]

    def model_back(self, model: BilinearSystem) -> BilinearSystem:
        for step in reversed(self.steps):
            model = step.model_back(model)
        return model

    def bases_back(self, model: BilinearSystem, V: Array, W: Array) -> tuple[Array, Array]:
        for step in reversed(self.steps):
            (V, W), model = step.bases_back(model, V, W), step.model_back(model)
        return V, W

    def points_back(self, points: Array) -> Array:
        for step in reversed(self.steps):
            points = step.points_back(points)
        return points

    def points_forth(self, points: Array) -> Array:
        for step in self.steps:
            points = step.points_forth(points)
        return points
