"""Proper orthogonal decomposition of the responses to inputs within given ranges."""

import time
from dataclasses import replace
from typing import Any

from bilinred._base.checks import positive_number, whole_number
from bilinred._base.system import BilinearSystem, require_system, standing_for
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.algebraic import without_algebraic_states
from bilinred._linalg.projection import project
from bilinred._reduction.frame import with_lost_stability
from bilinred._reduction.result import Reduction, Status
from bilinred._simulation.signals import checked_ranges
from bilinred._simulation.trials import trials_of


@single_blas_thread
def pod(system: BilinearSystem, order: int, ranges: Any, horizon: float) -> Reduction:
    """Project on the leading left singular vectors of simulated states (POD).

    The simulations are those of `InputRangeYardstick`. Unlike the other methods it depends on the
    units of the states, and `system` need not be stable.

    Parameters
    ----------
    system : BilinearSystem
    order : int
        r, from 1 to n. At most 120 vectors are kept.
    ranges, horizon
        As for `InputRangeYardstick`.

    Returns
    -------
    Reduction
        Its status is "unstable" only if `system` is stable and the reduced model is not.

    Raises
    ------
    InputError
        If an argument is out of range, or the output stays at rest.
    NumericalError
        If the full model blows up within the ranges, or V'EV is singular.

    References
    ----------
    .. [1] L. Sirovich, "Turbulence and the dynamics of coherent structures, I", Quart. Appl.
       Math. 45(3), 561-571, 1987.

    Examples
    --------
    >>> from bilinred.models import heat
    >>> pod(heat(grid=4), 3, [(0, 0.5)] * 4, horizon=1).reduced.n
    3
    """
    regular = without_algebraic_states(require_system("system", system))
    order = whole_number("order", order, 1, regular.system.n)
    ranges, horizon = checked_ranges(ranges), positive_number("horizon", horizon)
    modes = trials_of(system, ranges, horizon).modes[:, :order]
    began = time.perf_counter()
    found = project(regular.system, modes, modes)
    V, W = regular.bases_back(found.model, found.right, found.left)
    status, message = Status.CONVERGED, f"Reduced to order {order}, from simulated states."
    if found.model.n < order:
        status = Status.RANK_DEFICIENT
        message = f"The simulations give only {found.model.n} of the {order} vectors. Lower r."
    reduced, seconds = standing_for(system, found.model), time.perf_counter() - began
    result = Reduction(reduced, status, message, "pod", order, None, 1.0, seconds, V=V, W=W)
    return with_lost_stability(system, replace(result, input_ranges=ranges, horizon=horizon))
