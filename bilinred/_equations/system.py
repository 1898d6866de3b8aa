"""A Carleman form, stored with the nonlinear equation that it approximates."""

from abc import ABC, abstractmethod
from typing import Any

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, standing_for, with_ports


class NonlinearEquation(ABC):
    """An equation ``v' = f(v, u)`` in `nodes` unknowns, with ``f(0, 0) = 0``."""

    nodes: int
    # Whether only neighbouring nodes interact.
    is_tridiagonal = False
    # The size of the equilibrium that v is added to, which limits how finely v is resolved.
    offset = 0.0

    @abstractmethod
    def slope(self, v: Array, u: Any) -> Array:
        """Return ``f(v, u)`` for one value of each input."""

    def outputs(self, states: Array, C: Array) -> Array:
        """Return the outputs without D u, for one v in each row. C is the Carleman form's."""
        return states @ C[:, : self.nodes].T


class CarlemanSystem(BilinearSystem):
    """A bilinear system whose first states approximate those of the equation `original`."""

    original: NonlinearEquation

    def __reduce__(self) -> tuple[Any, ...]:
        plain = standing_for(self, with_ports(self, self.N, self.B, self.C, self.D))
        return with_original, (plain, self.original)


def with_original(system: BilinearSystem, original: NonlinearEquation) -> CarlemanSystem:
    """Return the system together with its equation."""
    lifted = object.__new__(CarlemanSystem)
    vars(lifted).update(vars(system), original=original)
    return lifted
