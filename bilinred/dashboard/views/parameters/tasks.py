"""The errors over the parameter plane."""

import bilinred as br
from bilinred._base.progress import stage
from bilinred.dashboard.state.catalog import Model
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
