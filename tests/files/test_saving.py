import os
import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import bilinred as br
from tests.helpers import assert_same_system, random_system

DATA = Path(__file__).parents[1] / "data"
every_format = pytest.mark.parametrize("name", ["m.mat", "m.npz", "m.zip", "folder"])


@every_format
@pytest.mark.parametrize(
    "system",
    [
        random_system(0, n=3, m=3, p=2, mass=True, feedthrough=True),
        random_system(1, n=1, m=2, p=3),
        br.models.heat(3),
        br.BilinearSystem([[-1]], None, [1], [1]),
    ],
    ids=repr,
)
def test_round_trip_is_exact_also_over_an_older_file(tmp_path, name, system):
    br.save(random_system(2, m=5, mass=True), tmp_path / name)
    br.save(system, tmp_path / name)
    loaded = br.load(tmp_path / name)
    assert_same_system(loaded, system)
    assert repr(loaded) == repr(system)
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("ending", [".mat", ".npz", ".zip"])
def test_files_of_version_1_open_whole(ending):
    path = DATA / f"version1{ending}"
    system = br.load(path)
    expected = [
        [-0.01973530331910189, 0.03608162128124281],
        [0.01941478719921053, -0.00762870812024139],
    ]
    np.testing.assert_allclose(br.transfer_function(system, [1, 2])[:, :2], expected, rtol=1e-12)
    assert system.D.tolist() == [[0, 0.5], [0, 0]]
    assert br.load_settings(path) == {
        "format_version": 1,
        "method": "tbirka",
        "order": 2,
        "terms": 3,
        "gamma": 0.5,
        "tol": 1e-6,
        "max_iter": 200,
        "accelerate": True,
        "status": "converged",
        "steps": 8,
    }


@every_format
def test_a_failed_write_leaves_the_old_file(tmp_path, name, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    br.save(random_system(0), tmp_path / name)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(br.InputError, match="No space"):
        br.save(random_system(1), tmp_path / name)
    assert_same_system(br.load(tmp_path / name), random_system(0))
    assert os.listdir(tmp_path) == [name]


def test_other_data_is_never_replaced_and_newer_formats_are_refused(tmp_path):
    br.save(random_system(0), tmp_path / "folder")
    (tmp_path / "folder" / "thesis.tex").write_text("mine")
    for name, message in (
        ("folder", "holds other data"),
        ("m.xyz", "names no format"),
        ("no/m.mat", "does not exist"),
    ):
        with pytest.raises(br.InputError, match=message):
            br.save(random_system(0), tmp_path / name)
    (tmp_path / "folder" / "bilinred.json").write_text('{"format_version": 4}')
    with pytest.raises(br.InputError, match="format version 4"):
        br.load(tmp_path / "folder")


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_reads_the_mat_file_and_its_own_copy_loads(tmp_path):
    result = br.tbirka(random_system(0, m=2), 3, 2)
    br.save(result, tmp_path / "m.mat")
    subprocess.run(["octave-cli", "--eval", "load m.mat; save copy.txt"], cwd=tmp_path, check=True)
    assert_same_system(br.load(tmp_path / "copy.txt"), result.reduced)
    assert br.load_settings(tmp_path / "copy.txt")["terms"] == 2


@every_format
def test_a_parametric_model_and_the_bases_are_saved(tmp_path, name):
    source, path = random_system(0, m=2, rho=0.05), tmp_path / name
    full = br.ParametricSystem(source.A, source.N, source.B, source.C, ranges=[(0, 1), (-1, 0.5)])
    small, result = full.reduce(2, 2, 0.5, nominal=0, scales=1)
    for saved, bases in ((result, True), (result, False), (small, False)):
        br.save(saved, path, bases=bases)
        loaded = br.load(path)
        assert loaded.ranges == full.ranges
        assert_same_system(loaded.at([0.3, 0.2]), small.at([0.3, 0.2]))
        if bases:
            np.testing.assert_array_equal(br.load_bases(path), [result.V, result.W])
            assert br.load_settings(path)["worst_error"] == result.error
    with pytest.raises(br.InputError, match="no V and W"):
        br.load_bases(path)
    with pytest.raises(br.InputError, match="Only a reduction"):
        br.save(small, path, bases=True)


@pytest.mark.parametrize("ending", [".mat", ".npz", ".zip"])
def test_files_of_version_2_open_whole(ending):
    path = DATA / f"version2{ending}"
    small, (V, W), settings = br.load(path), br.load_bases(path), br.load_settings(path)
    # The full model is A = diag(-1, -2, -3) - p1 e1 e1' - p2 e3 e3', with B and C all ones.
    linear = small.at([5, 0.5])
    np.testing.assert_allclose(linear.A, W.T @ np.diag([-6, -2, -3.5]) @ V)
    np.testing.assert_allclose([linear.B[:, 0], linear.C[0]], [W.sum(axis=0), V.sum(axis=0)])
    assert small.ranges == ((1, 100), (0, 1))
    expected = {"format_version": 2, "nominal": [10, 0.5], "scales": [3, 1], "stable": True}
    assert settings.items() >= expected.items()


@pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
@pytest.mark.parametrize("ending", [".mat", ".npz", ".zip"])
@pytest.mark.parametrize(
    "reduce",
    [
        lambda system: system,
        lambda system: br.tbirka(system, 2, 2),
        lambda system: br.tbirka(system, 2, 2).history[0].reduced,
        lambda system: br.refine(system, br.balanced_truncation(system, 2, 2)),
        lambda system: br.subsystem_interpolation(system, 2),
        lambda system: br.project(system, np.eye(system.n)[:, :2]),
    ],
)
def test_a_file_names_its_release_and_its_held_input(tmp_path, ending, reduce):
    started = random_system(0).starting_at(np.ones(6))
    lifted = pickle.loads(pickle.dumps(br.carleman("x' = 1 - x^2 + u; y = x; about x = 1", 3)))
    for system, held in ((started, 2), (lifted, 2), (random_system(0, m=2), None)):
        br.save(reduce(system), path := tmp_path / f"first{ending}")
        br.save(br.load(path), again := tmp_path / f"again{ending}")
        for settings in map(br.load_settings, (path, again)):
            assert (settings["version"], settings.get("held_input")) == (br.__version__, held)
