"""A run as the Live view knows it."""

from dataclasses import dataclass, field

from bilinred._base.matrices import Array
from bilinred._charts.styles import Style
from bilinred._charts.traces import Trace
from bilinred._reduction.methods import Setting
from bilinred._tuning.measures import H2Yardstick
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.views.common import series_terms
from bilinred.dashboard.workers.tasks import Facts


@dataclass(frozen=True, eq=False)
class Run:
    """`outputs` has each output's error at the step shown, for each input that is plotted."""

    style: Style
    setting: Setting
    trace: Trace
    outputs: dict[tuple[str, ...], Array] = field(default_factory=dict)


def own_norm(choices: Choices, facts: Facts) -> H2Yardstick:
    """Return the full norm at the chosen γ, or where there is none the N-term norm."""
    return H2Yardstick(series_terms(choices, facts), choices.gamma)
