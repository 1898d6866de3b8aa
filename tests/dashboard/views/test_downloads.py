"""A download is what the page shows, and says what it is."""

import re

import numpy as np
import pytest

import bilinred as br
from bilinred._charts.chart import file_content
from bilinred.dashboard.takeaways.offers import file_name, statement
from bilinred.dashboard.takeaways.saving import stated
from bilinred.dashboard.workers.tasks import facts
from tests.dashboard.views.direct import offers_of, view
from tests.dashboard.views.test_views import plotted

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
SMALL = "nodes=4&order=3&gamma=0.3"


def downloaded(choices, picture, label, folder):
    file = offers_of(choices, picture)[label].file(choices, ".mat")
    (path := folder / file.name).write_bytes(file.content)
    return file.name, br.load(path), br.load_settings(path)


@pytest.mark.parametrize("step", [0, 1, None])
def test_the_model_is_that_of_the_step_shown(step, tmp_path):
    choices, picture = view(SMALL + ("" if step is None else f"&step={step}"))
    name, model, settings = downloaded(choices, picture, "TB-IRKA", tmp_path)
    y = br.simulate(model, "e^-t", np.linspace(0, 4, 401))[:, 0]
    shown = plotted(picture, "response", "TB-IRKA")
    np.testing.assert_allclose(y[: len(shown)], shown, atol=1e-9)
    suffix = "" if step is None else f"_step{step}"
    assert name == f"burgers_n20_tbirka_r3_N2_gamma0.3{suffix}.mat"
    assert settings["status"] == ("converged" if step is None else "unfinished")
    assert settings["description"].startswith("Burgers equation, n = 20, nodes = 4")
    assert step is None or settings["steps"] == step


def test_a_step_left_from_live_does_not_apply_to_another_view(tmp_path):
    choices, picture = view(f"{SMALL}&step=1&view=bode")
    assert downloaded(choices, picture, "TB-IRKA", tmp_path)[2]["status"] == "converged"


def test_each_model_over_a_range_has_its_own_name_and_its_settings(tmp_path):
    block = "model=thermal_block&grid=5&order=3&compare=2"
    live, ranges = view(block), view(f"{block}&view=parameters")
    name, model, settings = downloaded(*live, "TB-IRKA", tmp_path)
    assert (settings["method"], settings["terms"], settings["gamma"]) == ("tbirka", 4, 0.3)
    same_name, same, _ = downloaded(*ranges, "TB-IRKA, N = 4", tmp_path)
    assert same_name == name
    np.testing.assert_allclose(same.at([5, 6, 7]).A, model.at([5, 6, 7]).A)
    other, chosen, settings = downloaded(*ranges, "Chosen for the range", tmp_path)
    assert other == "thermal_block_n25_range_r3.mat"
    assert np.array_equal(chosen.ranges, model.ranges)
    origin = settings["description"].partition(", by ")[2]
    assert origin in ranges[1].status
    assert origin.startswith({"balanced": "balancing", "tbirka": "TB-IRKA"}[settings["method"]])


def test_the_interpolation_view_gives_its_interpolant(tmp_path):
    choices, picture = view("nodes=4&view=interpolation&sigma=1,2&U=0,0;0,0&mu=3,4&S=0,0;0,0")
    name, model, settings = downloaded(choices, picture, "Interpolant", tmp_path)
    assert (name, settings["method"]) == ("burgers_n20_interpolant_r2.mat", "interpolation")
    s = [np.arange(1.0, 5)]
    full = br.transfer_function(br.models.burgers(4), s)
    np.testing.assert_allclose(br.transfer_function(model, s), full)


@pytest.mark.parametrize(
    ("address", "stems"),
    [
        ("view=map&method=balanced&yardstick=h2", ["balanced_r2_gamma0.3"]),
        ("view=field&method=both&refine=true", ["tbirka_r2_N2_gamma0.3"]),
        ("view=orders&compare=birka&terms=5", ["birka_r2_gamma0.3", "tbirka_r2_N5_gamma0.3"]),
        ("view=bode&method=subsystem&pins=birka,1,,0.2", ["subsystem_r2_N2", "birka_r1_gamma0.2"]),
    ],
)
def test_a_view_offers_the_runs_that_it_shows(address, stems):
    offered = offers_of(*view(f"nodes=2&order=2&gamma=0.3&{address}"))
    assert [offer.stem for offer in offered.values()] == stems


@pytest.mark.parametrize("name", ["live", "map", "volterra"])
def test_a_saved_plot_states_r_n_and_gamma(name):
    choices, picture = view(f"nodes=2&order=2&gamma=0.3&yardstick=h2&view={name}")
    known, drawing = facts(choices.handle), next(iter(picture.drawings.values()))
    svg = file_content(stated(drawing, statement(choices, known, picture)), "svg").decode()
    text = " ".join(re.findall("<!-- (.*) -->", svg))
    assert "Burgers equation, n = 6" in text and "r = 2, N = 2, γ = 0.3" in text
    assert file_name(choices, known, picture, "a.svg") == "burgers_n6_tbirka_r2_N2_gamma0.3_a.svg"
