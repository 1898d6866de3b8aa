"""The shift with which a model opens, if it has an integrator or a mild instability."""

from bilinred._analysis.poles import moving_rates
from bilinred._analysis.stability import offending_pole, shift_past_poles
from bilinred._base.system import BilinearSystem
from bilinred._conversions.discrete import as_rates

# Growth is mild below this share of the fastest of the four slowest modes. More suggests a wrong
# sign, which a shift would hide.
_MILD = 0.25


def opening_shift(system: BilinearSystem, horizon: float) -> float:
    """Return about 1 / horizon beyond the poles, or 0 if the model is stable or far from it."""
    if (pole := offending_pole(system)) is None:
        return 0.0
    growth = float(as_rates(system, pole).real)
    if growth > _MILD * abs(moving_rates(system)[:4]).max(initial=1 / horizon):
        return 0.0
    return shift_past_poles(system, 1 / horizon) or 0.0
