"""Which function composes each view."""

from bilinred._scenes import (
    interpolation,
    live,
    optimality,
    orders,
    parameters,
    tuning_map,
    volterra,
)
from bilinred._scenes.choices import Choices
from bilinred._scenes.picture import Picture
from bilinred._work import tasks
from bilinred._work.jobs import Want

_SCENES = {
    "live": live.compose,
    "map": tuning_map.compose,
    "orders": orders.compose,
    "volterra": volterra.compose,
    "interpolation": interpolation.compose,
    "optimality": optimality.compose,
    "parameters": parameters.compose,
}


def compose(choices: Choices, want: Want) -> tuple[tasks.Facts | None, Picture]:
    """Ask for what the chosen view needs, and return it as far as it has been computed."""
    facts = want(tasks.facts, choices.handle).value
    if facts is not None:
        return facts, _SCENES[choices.view](choices, facts, want)
    return None, live.waiting(choices, want) if choices.view == "live" else Picture()
