"""What the first screen draws and says."""

import numpy as np
import pytest

import bilinred as br
from bilinred._tuning.texts import output_error_text
from bilinred.dashboard.state.uploads import describe_upload
from tests.dashboard.views.direct import view
from tests.helpers import random_system

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")


def labels(picture):
    return " ".join(one.label for plot in picture.drawings.values() for one in plot.all_series)


def test_four_plain_plots_and_the_rest_behind_details():
    plain, detailed = (view(address)[1] for address in ("", "details=true"))
    assert list(plain.drawings) == ["poles", "errors", "response", "second"]
    assert all(plot.strip is None and ";" not in plot.note for plot in plain.drawings.values())
    for part in ("pole change", "full steps", "error ×", "Input u"):
        assert part in labels(detailed) and part not in labels(plain)
    assert detailed.status.startswith(plain.status) and "Converged" in detailed.status


def test_a_carleman_model_s_own_error_is_named():
    picture = view("")[1]
    assert picture.status == (
        "930 → 9 states. The output is 0.26% off the full bilinear model, "
        "which is 10% off the nonlinear equation."
    )
    assert "34% off the equation" in picture.drawings["second"].note
    for address in ("nonlinear=false", "model=heat&grid=4&order=3"):
        picture = view(address)[1]
        assert picture.status.endswith("off the full model.")
        assert "Nonlinear" not in labels(picture)


def test_trouble_is_said_without_details_and_names_its_input():
    assert "runs away for u = sin(20t)" in view("terms=1")[1].status
    picture = view("model=fokker_planck&cells=80&order=1&terms=2&accelerate=false")[1]
    assert picture.warning and "Did not converge" in picture.status


@pytest.mark.parametrize("shown", ["live", "field"])
def test_the_worst_output_is_plotted_unless_another_is_chosen(shown):
    system = random_system(0, n=12, m=1, p=3)
    upload = describe_upload(system, ("three.mat",))
    choices, picture = view(f"order=3&view={shown}", upload)
    full = picture.drawings["response"].series[0]
    reduced = br.tbirka(system, 3, choices.terms, choices.gamma).reduced
    y, small = (br.simulate(model, choices.inputs, full.x) for model in (system, reduced))
    errors = abs(small - y).max(axis=0) / abs(y).max(axis=0)
    worst = errors.argmax()
    assert worst != 0
    np.testing.assert_allclose(full.y, y[:, worst])
    assert picture.drawings["response"].title.endswith(f"y{worst + 1}, the worst")

    picture = view(f"order=3&view={shown}&output=1", upload)[1]
    np.testing.assert_allclose(picture.drawings["response"].series[0].y, y[:, 0])
    assert picture.drawings["response"].title.endswith("y1")
    assert f"worst output, y{worst + 1}," in picture.status
    assert output_error_text(errors[worst]) in picture.status


def test_a_pinned_run_that_is_also_current_has_one_row():
    rows = view("nodes=4&order=3&pins=tbirka,3,2,1")[1].extras["pins"]
    assert [cells["Run"][1] for _, cells in rows] == ["current, pinned"]


def test_steps_that_hardly_move_are_measured_only_for_a_replay_or_the_details():
    address, system = "model=heat&grid=14&order=6&terms=3&gamma=0.5", br.models.heat(14)
    result = br.tbirka(system, 6, 3, 0.5)
    models = [result.start, *(step.reduced for step in result.history)]
    errors = np.array([br.h2_error(system, model, gamma=0.5) for model in models])
    plain, *others = (
        view(address + more)[1].drawings["errors"].series[0]
        for more in ("", "&details=true", f"&step={len(models) - 3}")
    )
    assert len(plain.x) < 0.7 * len(models) and plain.x[-1] == len(models) - 1
    assert plain.y == pytest.approx(errors[np.array(plain.x, int)], rel=1e-3)
    for curve in others:
        assert curve.y == pytest.approx(errors, rel=1e-3)
