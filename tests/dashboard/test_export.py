"""An export's options, its grids and its scenes. The browser's tests open the files."""

import json

import pytest

from bilinred._base.assets import asset
from bilinred._cli import main
from bilinred.dashboard.state.choices import changed
from bilinred.dashboard.state.lessons import lessons
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.takeaways.export import making
from bilinred.dashboard.takeaways.export.composing import Still
from bilinred.dashboard.takeaways.export.grid import Sheet
from bilinred.dashboard.takeaways.export.request import ON_THE_PAGE, choices_at, read_request
from bilinred.dashboard.takeaways.export.scenes import Scene
from bilinred.dashboard.takeaways.export.sheets import final_grid
from bilinred.dashboard.workers.jobs import Job
from bilinred.dashboard.workers.tasks import Facts, checked_signal

LADDER = str(asset("samples/ladder.mat"))
FACTS = Facts(0.412, [], linear=False)


def still(address, picture=None, jobs=(), facts=FACTS):
    return Still(choices_at(address, None), facts, picture or Picture(), list(jobs))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["order=0"], "order r must be"),
        (["lesson=none"], "lesson must be"),
        (["model=matrices&text=A=1%0AB=1%0AC=1"], "a pole at 1.\n"),
        (["model=upload&file=a"], "Name its file"),
        (["model=heat", LADDER], "a model of its own"),
        (["lesson=start", LADDER], "its own models"),
        (["missing.mat"], "missing.mat"),
        (["--orders=2.5"], "whole number"),
        (["--orders=5:2"], "first:last"),
        (["--gammas=0.1:1:0"], "first:last"),
        (["--gammas=nan"], "first:last"),
        (["--gammas=1:1e300:1e-300"], "at most 200"),
        (["--gammas=0"], "Scaling γ must be"),
        (["--orders=1:60", "--terms=1:30", "--gammas=1:9"], "16,200 settings"),
        (["lesson=minimum", "--terms=3"], "No slide"),
        (["--seconds=-1"], "0 or more"),
        (["--output=a.pdf"], "end in .html"),
        (["--output=none/a.html"], "Cannot write"),
    ],
)
def test_bad_options_are_refused_before_computing(arguments, cause, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(making, "export", pytest.fail)
    monkeypatch.chdir(tmp_path)
    assert main(["export", "--output=a.html", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_interrupted_write_keeps_the_old_file(monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    (path := tmp_path / "a.html").write_text("old")
    monkeypatch.setattr(making, "export", lambda _: making.Export(b"new", ""))
    monkeypatch.setattr(type(path), "replace", interrupt)
    assert main(["export", f"--output={path}"]) == 130
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


def test_a_model_file_is_exported_at_the_querys_settings(monkeypatch, tmp_path):
    def export(request):
        return making.Export(f"{request.choices.handle.n} {request.choices.order}".encode(), "")

    monkeypatch.setattr(making, "export", export)
    assert main(["export", "order=3", LADDER, f"--output={tmp_path}/a.html"]) == 0
    assert [one.read_text() for one in tmp_path.iterdir()] == ["42 3"]


def test_values_and_whole_addresses_are_read():
    choices = choices_at("http://localhost:5006/app?model=heat&u1=1%2Bt&theme=dark#top", None)
    assert (choices.model, choices.inputs[0]) == ("heat", "1+t")
    texts = {"order": "2:7:2, 9", "terms": " ", "gamma": "0.1:0.3:0.1"}
    values = read_request(choices, texts, ON_THE_PAGE).values
    assert values == {"order": [2, 4, 6, 9], "gamma": [0.1, 0.2, 0.3]}


def test_every_grid_has_the_address_and_the_values_given():
    opening = still("order=11&terms=7&gamma=0.123&step=2")
    sheet = Sheet(opening, {"terms": [1, 2]})
    grids = list(sheet.grids())
    assert all(opening.choices in sheet.settings(grid) for grid in grids)
    assert all(grid["terms"] == [7, 1, 2] for grid in grids)
    assert len(sheet.settings(grids[0])) == 3 and len(grids[-1]["order"]) > 10
    assert min(grids[-1]["gamma"]) < FACTS.critical < max(grids[-1]["gamma"])
    assert list(Sheet(still("", facts=Facts(1e300, [], linear=True)), {}).axes) == ["order"]


def test_a_grid_keeps_what_is_complete_and_changes_the_picture():
    sheet = Sheet(still(""), {"gamma": [0.5], "terms": [3]})
    *_, kept, last = sheet.grids()
    scenes = {
        choices: Scene(f"{choices.order} {choices.gamma}", {}, None, [], [], [], Picture(), False)
        for choices in sheet.settings(kept) + sheet.settings(last)[::3]
    }
    expected = {"order": sorted(kept["order"]), "terms": [2], "gamma": sorted(kept["gamma"])}
    assert final_grid(sheet, scenes) == expected


def test_every_slide_keeps_its_controls_and_its_solution():
    for name, lesson in lessons().items():
        for number, page in enumerate(lesson.pages, 1):
            opening = still(f"lesson={name}&page={number}", Picture(extras={"steps": 3}))
            sheet = Sheet(opening, {})
            first = next(sheet.grids())
            moved = set(page.controls) - {"curves", "marks", "play", "time"}
            assert all(len(first[control]) > 1 for control in moved)
            assert all(slide_of(choices) is page for choices in sheet.settings(first))
            solution = dict(pair.split("=") for pair in page.solution.split("&") if pair)
            assert changed(opening.choices, solution)[0] in sheet.settings(first)


def test_a_scene_says_why_it_failed_and_points_to_no_missing_control():
    failed = Job("key", checked_signal, (), error="It is too fast.")
    scene = Scene.of(still("", Picture(status="All is well."), [failed]))
    status = json.loads(scene.content)["status"]
    assert scene.failed and (status["notice"], status["text"]) == ("It is too fast.", "")
    picture = Picture(status="The best is γ = 0.5. Click a cell to move the sliders there.")
    status = json.loads(Scene.of(still("view=map", picture)).content)["status"]
    assert status["text"] == "The best is γ = 0.5."
    assert "Show everything" not in Scene.of(still("lesson=degree&page=4")).words[0].value
