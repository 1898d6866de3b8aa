"""An input that is held at 1. The solvers treat it as any other, and a reduced model keeps it."""

from bilinred._base.system import BilinearSystem, has_held_input, with_held_input
from bilinred._conversions.conversion import Conversion


class HeldInput(Conversion):
    """Marks the last input of each reduced model as held."""

    def model_back(self, model: BilinearSystem) -> BilinearSystem:
        return with_held_input(model)


def with_free_inputs(system: BilinearSystem) -> Conversion:
    """Convert a system to one whose inputs are all alike, which changes no matrix."""
    return HeldInput(system) if has_held_input(system) else Conversion(system)
