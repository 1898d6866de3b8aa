import json
import socket

import numpy as np
import pytest

import bilinred as br
from bilinred._base.assets import asset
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


def test_a_busy_port_gets_a_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-show", "--port", str(taken.getsockname()[1])]) == 2
    assert "in use" in capsys.readouterr().err
