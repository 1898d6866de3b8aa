"""A model that knows which of its inputs are parameters."""

from typing import Any

from bilinred._base.system import BilinearSystem


class RangedSystem(BilinearSystem):
    """A bilinear system whose first inputs are parameters with these `ranges`."""

    ranges: tuple[tuple[float, float], ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return with_ranges, (self.ranges, self.A, self.N, self.B, self.C, self.E, self.D)


def with_ranges(ranges: tuple[tuple[float, float], ...], *matrices: Any) -> RangedSystem:
    system = RangedSystem(*matrices)
    vars(system)["ranges"] = ranges
    return system
