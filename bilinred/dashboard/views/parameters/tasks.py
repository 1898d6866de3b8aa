"""The errors over the parameters, and the reduction over their ranges."""

import bilinred as br
from bilinred._base.progress import stage
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.parameters import original
from bilinred.dashboard.workers.tasks import Growing


def parameter_errors(
    model: Model, reduced: tuple[Model, ...], values: tuple[float, ...]
) -> Growing[dict[tuple[float, float], list[float]]]:
    """Yield the error of each reduced model at the points (p1, p2) done so far."""
    full, *small = (br.ParametricSystem.from_bilinear(m.build(), 2) for m in (model, *reduced))
    errors: dict[tuple[float, float], list[float]] = {}
    for p1 in values:
        for p2 in values:
            with stage("Measuring over the parameters", len(errors) / len(values) ** 2):
                errors[p1, p2] = [full.h2_error(one, [p1, p2]) for one in small]
        yield errors
    return errors


def over_range(model: Model, yardstick: br.RangeYardstick, order: int) -> br.Reduction:
    """Reduce with nothing but the ranges given."""
    return original(model.build(), yardstick).reduce(order)[1]


def errors_at(
    model: Model,
    yardstick: br.RangeYardstick,
    reduced: tuple[Model, ...],
    points: tuple[tuple[float, ...], ...],
) -> list[list[br.RelativeError]]:
    with stage("Measuring over the parameters"):
        return yardstick.errors(model.build(), [one.build() for one in reduced], points)


def worst_error(model: Model, yardstick: br.RangeYardstick, reduced: Model) -> float:
    with stage("Measuring over the parameters"):
        return yardstick.measure(model.build())(reduced.build())
