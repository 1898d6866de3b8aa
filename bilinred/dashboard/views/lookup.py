"""Which function composes each view."""

from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.views.common import Picture
from bilinred.dashboard.views.interpolation import picture as interpolation
from bilinred.dashboard.views.live import picture as live
from bilinred.dashboard.views.map import picture as tuning_map
from bilinred.dashboard.views.optimality import picture as optimality
from bilinred.dashboard.views.orders import picture as orders
from bilinred.dashboard.views.parameters import picture as parameters
from bilinred.dashboard.views.volterra import picture as volterra
from bilinred.dashboard.workers import tasks
from bilinred.dashboard.workers.jobs import Want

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
