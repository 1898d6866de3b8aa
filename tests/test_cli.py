import json
import socket

import numpy as np
import pytest

import bilinred as br
from bilinred._base import routes
from bilinred._base.assets import asset
from bilinred._base.warnings import AccuracyWarning, warn
from bilinred._cli import main

LADDER = str(asset("samples/ladder.mat"))


def run(capsys, *arguments):
    code = main([*map(str, arguments), "--json"])
    return code, json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_info(capsys):
    code, facts = run(capsys, "info", LADDER)
    assert (code, facts["n"], facts["h2_norm"], facts["stable"]) == (0, 42, None, True)
    assert facts["critical_scaling"] == br.critical_scaling(br.load(LADDER))
    assert main(["info", LADDER]) == 0
    assert "42 states" in capsys.readouterr().out


def test_reduce_writes_what_the_library_gives(capsys, tmp_path):
    out, system = tmp_path / "r.npz", br.load(LADDER)
    code, facts = run(
        capsys, "reduce", LADDER, "--order", 4, "--terms", 3, "--gamma", 0.5, "--output", out
    )
    expected = br.tbirka(system, 4, 3, 0.5).reduced
    assert (code, facts["norm"]) == (0, "H2 norm at γ = 0.5")
    assert facts["relative_h2_error"] == br.h2_error(system, expected, gamma=0.5)
    assert np.array_equal(br.load(out).A, expected.A)


def test_exit_codes_tell_bad_input_from_no_convergence(capsys, tmp_path):
    out = tmp_path / "r.mat"
    np.savez(tmp_path / "unstable.npz", A=[[1.0]], B=[1.0], C=[1.0])
    for file, order, message in (
        (LADDER, 99, "order"),
        ("absent.mat", 1, "Cannot read"),
        (tmp_path / "unstable.npz", 1, "pole at 1"),
    ):
        code, facts = run(capsys, "reduce", file, "--order", order, "--output", out)
        assert code == 2
        assert message in facts["error"]
    assert not out.exists()
    code, facts = run(
        capsys,
        "reduce",
        LADDER,
        "--order",
        4,
        "--terms",
        2,
        "--gamma",
        0.5,
        "--max-iter",
        5,
        "--output",
        out,
    )
    assert (code, facts["status"], br.load(out).n) == (3, "iteration limit", 4)


def test_a_terminal_gets_a_progress_bar(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    main(["reduce", LADDER, "--order", "4", "--terms", "2", "--output", str(tmp_path / "r.mat")])
    assert "0/200" in capsys.readouterr().err


def test_the_starts_are_passed_on_and_the_solvers_are_shown(tmp_path, capsys):
    br.save(br.models.fokker_planck(170), tmp_path / "model.npz")
    arguments = [str(tmp_path / "model.npz"), "--order", "3", "--starts", "4", "--json", "-v"]
    assert main(["reduce", *arguments, "--output", str(tmp_path / "small.npz")]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["starts"] == 4
    assert "Shifted solves, 169 states: tridiagonal LU" in printed.err


def test_a_busy_port_gets_a_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-show", "--port", str(taken.getsockname()[1])]) == 2
    assert "in use" in capsys.readouterr().err


def make_warn(monkeypatch, name, function, text):
    def warning_first(*arguments, **options):
        warn(text, AccuracyWarning)
        return function(*arguments, **options)

    monkeypatch.setattr(name, warning_first)


def line_with(capsys, text):
    [line] = [line for line in capsys.readouterr().out.splitlines() if text in line]
    return line


def test_info_says_which_variable_became_which_matrix(capsys, tmp_path):
    np.savez(tmp_path / "m.npz", A=-np.eye(2), N_1=np.eye(2), B=[1, 2], C=[3, 4], d=5)
    _, facts = run(capsys, "info", tmp_path / "m.npz")
    assert facts["variables"] == {"A": "A", "N": ["N_1"], "B": "B", "C": "C", "E": None, "D": "d"}
    assert "d is used as D" in facts["warnings"][0]
    main(["info", str(tmp_path / "m.npz")])
    assert line_with(capsys, "D=d") == "Variables used: A=A N=N_1 B=B C=C E=none D=d"


def test_info_shows_each_accuracy_warning_beside_its_figure(capsys, monkeypatch):
    make_warn(
        monkeypatch, "bilinred._cli.describing.offending_pole", lambda _: None, "Not established."
    )
    make_warn(monkeypatch, "bilinred.critical_scaling", lambda *_, **__: 0.5, "Not checked.")
    code, facts = run(capsys, "info", LADDER)
    assert code == 0
    assert facts["doubts"] == {"stable": ["Not established."], "critical_scaling": ["Not checked."]}
    main(["info", LADDER])
    assert line_with(capsys, "Stable") == "Stable: assumed (Accuracy warning: Not established.)"
    main(["info", LADDER])
    assert (
        line_with(capsys, "Not checked")
        == "Critical scaling γ*: 0.5 (Accuracy warning: Not checked.)"
    )


@pytest.mark.parametrize("arguments", [["-v", "info", LADDER], ["info", LADDER, "--verbose"]])
def test_verbose_names_the_solvers_on_standard_error(arguments, capsys, monkeypatch):
    monkeypatch.setattr(
        "bilinred.h2_norm", lambda *_, **__: routes.log("Norm", 42, "by guess") or 1.0
    )
    assert main([*arguments, "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["n"] == 42
    assert printed.err.splitlines().count("Norm, 42 states: by guess") == 1
    main(["info", LADDER])
    assert not capsys.readouterr().err


def out_of_reach(*_, **options):
    raise br.NumericalError("Out of reach.")


def test_info_prints_the_rest_when_a_figure_cannot_be_had(capsys, monkeypatch):
    monkeypatch.setattr("bilinred.h2_norm", out_of_reach)
    code, facts = run(capsys, "info", LADDER)
    assert (code, facts["h2_norm"], facts["unknown"]) == (1, None, {"h2_norm": "Out of reach."})
    assert facts["critical_scaling"] == br.critical_scaling(br.load(LADDER))
    main(["info", LADDER])
    assert line_with(capsys, "H2 norm") == "H2 norm: not known. Out of reach."
    monkeypatch.setattr("bilinred._cli.describing.offending_pole", out_of_reach)
    code, facts = run(capsys, "info", LADDER)
    assert (code, facts["n"], facts["stable"]) == (1, 42, None)


def test_reduce_shows_the_warning_and_the_accuracy_of_its_error(capsys, monkeypatch, tmp_path):
    command = ["reduce", LADDER, "--order=2", "--terms=2", f"--output={tmp_path / 'r.mat'}"]
    error = br.RelativeError(0.02, "norm", 0.003)
    make_warn(monkeypatch, "bilinred.h2_error", lambda *_, **__: error, "Not checked.")
    assert run(capsys, *command)[1]["doubts"] == {"relative_h2_error": ["Not checked."]}
    main(command)
    assert line_with(capsys, "Not checked").endswith(
        ": 2.000e-02 ± 3e-03 (Accuracy warning: Not checked.)"
    )
    monkeypatch.setattr("bilinred.h2_error", out_of_reach)
    code, facts = run(capsys, *command)
    assert (code, facts["converged"], facts["relative_h2_error"]) == (1, True, None)


def test_a_formula_with_ranges_is_described_and_reduced(capsys, tmp_path):
    A0, A1, out = -np.diag([1.0, 2, 3, 4]), np.diag([1.0, 0, 0, 2]), tmp_path / "r.mat"
    np.savez(tmp_path / "m.npz", A0=A0, A1=A1, B=np.ones(4), C=np.ones(4))
    code, facts = run(capsys, "info", tmp_path / "m.npz")
    assert (code, "--formula" in facts["error"]) == (2, True)
    model = [tmp_path / "m.npz", "--formula", "A0 - p1*A1", "--ranges", "1:100"]
    _, facts = run(capsys, "info", *model)
    centre = br.BilinearSystem(A0 - 10 * A1, None, np.ones(4), np.ones(4))
    assert (facts["ranges"], facts["h2_norm"]) == ([[1, 100]], pytest.approx(br.h2_norm(centre)))
    fixed = ["--terms", 2, "--gamma", 0.5, "--nominal", 5, "--scales", 2]
    code, facts = run(capsys, "reduce", *model, "--order", 3, *fixed, "--bases", "--output", out)
    assert (code, facts["nominal"], facts["stable"]) == (0, [5], True)
    full = br.ParametricSystem(A0, [-A1], np.ones(4), np.ones(4))
    error = full.h2_error(br.load(out), facts["worst_point"])
    assert facts["relative_h2_error"] == pytest.approx(error)
    assert br.load_bases(out)[0].shape == (4, 3)


def test_reduce_refines_on_request(capsys, tmp_path):
    out, system = tmp_path / "r.npz", br.load(LADDER)
    code, facts = run(
        capsys, "reduce", LADDER, "--order", 4, "--terms", 2, "--refine", "--output", out
    )
    assert (code, facts["refined"], br.load_settings(out)["refined"]) == (0, True, True)
    plain = br.h2_error(system, br.tbirka(system, 4, 2).reduced, 2)
    assert facts["relative_h2_error"] == pytest.approx(br.h2_error(system, br.load(out), 2))
    assert facts["relative_h2_error"] < 0.99 * plain
