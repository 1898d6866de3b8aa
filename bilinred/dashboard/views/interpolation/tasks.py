"""Interpolants, and B-IRKA's points and weights."""

import math
from contextlib import suppress
from typing import Any

import bilinred as br
from bilinred._base.matrices import Array
from bilinred._base.warnings import AccuracyWarning, accuracy_warnings, collecting
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.tasks import reissue


def as_tuples(array: Array) -> tuple[Any, ...]:
    """Return a vector or a matrix in a form that can be part of a job's key."""
    return tuple(map(as_tuples, array)) if array.ndim > 1 else tuple(array.tolist())


def birka_data(model: Model, channel: tuple[int, int], setting: br.Setting) -> tuple[Any, ...]:
    """Return the points and weights of B-IRKA's model of one channel."""
    result = setting.run(model.build().channel(*channel))
    if not result.converged:
        raise br.NumericalError(f"B-IRKA has no points to give. {result.message}")
    return tuple(map(as_tuples, br.interpolation_data(result.reduced, setting.gamma)))


def interpolation(
    model: Model, channel: tuple[int, int], data: tuple[Any, ...], norm: br.H2Yardstick
) -> tuple[list[Array], list[Array], br.BilinearSystem, br.RelativeError]:
    """Return the right and left series, full and reduced, and the interpolant with its error."""
    system = model.build().channel(*channel)
    with collecting() as caught:
        reduced = br.interpolate_volterra(system, *data)
    if faults := [one for one in caught if not isinstance(one, AccuracyWarning)]:
        raise br.NumericalError(str(faults[0]))
    reissue(accuracy_warnings(caught))
    full, small = (
        [br.volterra_series(s, *data[:2]), br.volterra_series(s, data[2], data[3], side="left")]
        for s in (system, reduced)
    )
    return full, small, reduced, br.h2_error(system, reduced, norm.terms, norm.gamma)


def first_sound(
    model: Model, channel: tuple[int, int], candidates: tuple[Any, ...], norm: br.H2Yardstick
) -> tuple[Any, ...]:
    """Return the first data whose interpolant has a norm; B-IRKA's come last. Else the first."""
    settings = [br.Setting("birka", order, None, norm.gamma) for order in (2, 3, 4)]
    for one in (*candidates, *settings):
        with suppress(br.BilinredError), collecting():
            data = birka_data(model, channel, one) if isinstance(one, br.Setting) else one
            if interpolation(model, channel, data, norm)[-1] < math.inf:
                return data
    return candidates[0]
