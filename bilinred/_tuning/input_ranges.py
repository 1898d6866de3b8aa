"""The worst output error for inputs within given ranges."""

from dataclasses import dataclass
from typing import Any

from bilinred._base.checks import positive_number
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._reduction.frame import Frame
from bilinred._simulation.signals import checked_ranges
from bilinred._simulation.trials import Responses, trials_of
from bilinred._tuning.measures import Measure


@dataclass(frozen=True)
class InputRangeYardstick:
    """An error measure for sweeps: the worst output error for inputs that stay within ranges.

    Each output's error counts against its peak for such inputs, from its value at rest. The worst
    is an estimate, from about thirty seeded signals: the corners of the ranges, square waves (also
    at the model's resonances), and irregular switching. Another input can be worse.

    Parameters
    ----------
    ranges : sequence of (low, high)
        One per input, in your own units. An input that is held at 1 takes none.
    horizon : float
        How long a run lasts. It starts at rest.

    Raises
    ------
    InputError
        If a range is not two finite numbers in order, or `horizon` is not above zero.

    Examples
    --------
    >>> print(InputRangeYardstick([(0, 0.5), (-10, 10)], 600))
    estimated worst output error for inputs within 0 to 0.5, -10 to 10, until t = 600
    """

    ranges: Any
    horizon: float

    def __post_init__(self) -> None:
        horizon = positive_number("horizon", self.horizon)
        vars(self).update(ranges=checked_ranges(self.ranges), horizon=horizon)

    def measure(self, system: BilinearSystem) -> Measure:
        """Return the error as a function of the reduced model. The full one is simulated once.

        Parameters
        ----------
        system : BilinearSystem
            The full model, which need not be stable.

        Returns
        -------
        callable
            From a reduced `BilinearSystem` to its error, which is inf if it blows up.

        Raises
        ------
        InputError
            If the ranges are not one per input, or the output stays at rest.
        NumericalError
            If the full model blows up within the ranges.

        Examples
        --------
        >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
        >>> other = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.2])
        >>> round(InputRangeYardstick([(0, 1)], 5).measure(system)(other), 4)
        0.1
        """
        return self._responses(system).worst_error

    def worst_signal(self, system: BilinearSystem, reduced: BilinearSystem) -> tuple[str, ...]:
        """Return the inputs for which `reduced` has its worst error.

        Parameters
        ----------
        system, reduced : BilinearSystem

        Returns
        -------
        tuple of str
            One text per input, for `simulate` or the dashboard.

        Raises
        ------
        InputError, NumericalError
            As `measure` does.

        Examples
        --------
        >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
        >>> linear = BilinearSystem([[-1.0]], None, [1.0], [2.0])
        >>> InputRangeYardstick([(0, 1)], 5).worst_signal(system, linear)
        ('1',)
        """
        responses = self._responses(system)
        return responses.signals[int(responses.errors(reduced).argmax())].texts

    def weighted(
        self, system: BilinearSystem, model: BilinearSystem | None = None, centred: bool = False
    ) -> BilinearSystem:
        """Return the system that a `Setting` with these ranges reduces, to find its γ* or norms.

        Its inputs and outputs are in units of their largest sizes.

        Parameters
        ----------
        system : BilinearSystem
        model : BilinearSystem, optional
            A reduced model, to be returned in the weights of `system`.
        centred : bool
            As for `Setting`.

        Returns
        -------
        BilinearSystem

        Raises
        ------
        InputError, NumericalError
            As `measure` does.

        Examples
        --------
        >>> system = BilinearSystem([[-3.0]], [[[1.0]]], [1.0], [1.0])
        >>> InputRangeYardstick([(0, 2)], 5).weighted(system, centred=True).A
        array([[-2.]])
        """
        system = require_system("system", system)
        model = system if model is None else require_same_ports(system, "model", model)
        return Frame(0.0, self.ranges, self.horizon, bool(centred)).weighted(system, model)

    def _responses(self, system: BilinearSystem) -> Responses:
        return trials_of(require_system("system", system), self.ranges, self.horizon).responses

    def __str__(self) -> str:
        ranges = ", ".join(f"{low:g} to {high:g}" for low, high in self.ranges)
        return (
            f"estimated worst output error for inputs within {ranges}, until t = {self.horizon:g}"
        )
