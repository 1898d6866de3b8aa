"""Each view marks the plots whose numbers an accuracy warning concerns, and no others."""

import pytest

import bilinred as br
from bilinred._base.warnings import AccuracyWarning, accuracy_warnings, collecting, warn
from bilinred._charts.caption import caption
from bilinred._charts.chart import file_content
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers import tasks
from tests.dashboard.views.direct import picture_of
from tests.helpers import random_system

WARNING = "Stability was assumed."
SMALL = "nodes=2&order=2&gamma=0.3&compare=2&starts=1&view="


@pytest.mark.parametrize(
    ("address", "task", "marked"),
    [
        (SMALL + "live", "facts", {"poles", "errors"}),
        (SMALL + "live", "respond", {"response", "second"}),
        (SMALL + "map", "cell", {"map"}),
        (SMALL + "orders", "cell", {"order_errors"}),
        (SMALL + "orders", "hankel_values", {"hankel"}),
        (SMALL + "bode", "reduction", {"bode_gain", "bode_phase", "bode_error"}),
        (SMALL + "volterra", "energies", {"energies"}),
        (SMALL + "interpolation", "interpolation", {"series"}),
        (SMALL + "optimality", "reports", {"residuals1"}),
        (
            "model=convection_diffusion&grid=3&order=2&compare=2&view=parameters",
            "parameter_errors",
            {"parameters1"},
        ),
    ],
)
def test_the_plots_concerned_are_marked(address, task, marked):
    picture, _ = picture_of(read_address(address)[0], {task: WARNING})
    assert {name for name, one in picture.drawings.items() if WARNING in caption(one)} == marked
    if "map" in marked:
        assert all(tile.text.endswith("⚠") for tile in picture.drawings["map"].tiles)
        assert WARNING.encode() in file_content(picture.drawings["map"], "svg")


def test_a_job_gets_the_warnings_of_a_kept_result_and_of_a_cell(monkeypatch):
    run, warnings = br.Setting.run, (WARNING, "It holds to 0.1% only.")

    def run_with_warnings(setting, system):
        for warning in warnings:
            warn(warning, AccuracyWarning)
        return run(setting, system)

    monkeypatch.setattr(br.Setting, "run", run_with_warnings)
    model, setting = Model.of(random_system(7)), br.Setting("tbirka", 2, 2)
    for task, more in (
        (tasks.reduction, ()),
        (tasks.reduction, ()),
        (tasks.cell, (br.H2Yardstick(),)),
    ):
        with collecting() as caught:
            task(model, setting, *more)
        assert accuracy_warnings(caught) == warnings
