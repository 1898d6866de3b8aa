"""The box in which the parameters lie, and points that cover it."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, dense, real_matrix

# A positive range with this ratio of its ends is sampled logarithmically.
_WIDE = 10.0
# Past four parameters there are too many corners to solve the full model at each.
_MOST_CORNERS = 16
# Errors tend to peak on the boundary, so samples are stretched by this and clipped onto it.
_STRETCH = 1.4


@dataclass(frozen=True)
class Box:
    """One range per parameter. A `place` has a coordinate from 0 to 1 along each."""

    ranges: tuple[tuple[float, float], ...]

    @classmethod
    def checked(cls, ranges: Any, count: int) -> "Box":
        ends = dense(real_matrix("ranges", ranges))
        if ends.shape == (2,) and count == 1:
            ends = ends[None]
        if ends.shape != (count, 2):
            raise InputError(
                f"ranges must hold one pair (low, high) per parameter, that is {count}, "
                f"but has shape {ends.shape}."
            )
        for number, (low, high) in enumerate(ends.tolist(), 1):
            if not 0 < high - low < np.inf:
                raise InputError(
                    f"The range of p{number} must rise from low to high, not from {low:g} to "
                    f"{high:g}."
                )
        return cls(tuple((low, high) for low, high in ends.tolist()))

    @property
    def logarithmic(self) -> list[bool]:
        return [low > 0 and high >= _WIDE * low for low, high in self.ranges]

    @property
    def centre(self) -> Array:
        return np.full(len(self.ranges), 0.5)

    def point(self, place: Array) -> Array:
        """Return the parameter values at this place."""
        return np.array(
            [
                low ** (1 - x) * high**x if is_log else low * (1 - x) + high * x
                for (low, high), is_log, x in zip(self.ranges, self.logarithmic, place, strict=True)
            ]
        )

    def place(self, p: Array) -> Array:
        """Undo `point`."""
        return np.array(
            [
                np.log(x / low) / np.log(high / low) if is_log else (x - low) / (high - low)
                for (low, high), is_log, x in zip(self.ranges, self.logarithmic, p, strict=True)
            ]
        )

    def corners(self) -> Array:
        """Return the places of all corners, or of a selection with the lowest and the highest."""
        count = len(self.ranges)
        if 2**count <= _MOST_CORNERS:
            return np.array(list(product((0.0, 1.0), repeat=count)))
        chosen = self.scattered(_MOST_CORNERS // 2 - 1).round()
        return np.unique(np.vstack([np.zeros(count), np.ones(count), chosen, 1 - chosen]), axis=0)

    def scattered(self, count: int, skip: int = 0) -> Array:
        """Return places of a low-discrepancy (Kronecker) sequence that begins at the centre.

        With several parameters it is stretched, so that some lie on the faces and edges.
        """
        dimension, root = len(self.ranges), 2.0
        # Fixed-point iteration for the generalised golden ratio, x^(d+1) = x + 1.
        for _ in range(60):
            root = (1 + root) ** (1 / (dimension + 1))
        steps = np.outer(np.arange(skip, skip + count), root ** -np.arange(1.0, dimension + 1))
        stretch = 1.0 if dimension == 1 else _STRETCH
        return (0.5 + stretch * ((0.5 + steps) % 1 - 0.5)).clip(0, 1)


def point_text(p: Any) -> str:
    """Write parameter values."""
    values = ", ".join(f"{value:.4g}" for value in p)
    return values if len(p) == 1 else f"({values})"
