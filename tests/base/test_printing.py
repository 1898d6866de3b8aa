import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bilinred._base.printing import spell_out_symbols


@pytest.mark.parametrize(
    ("encoding", "errors", "written"),
    [
        ("cp1252", "strict", "gamma* <= 1 ± ½, H2 \\u4e2d"),
        ("cp1252", "surrogateescape", "gamma* <= 1 ± ½, H2 \\u4e2d"),
        ("cp1252", "replace", "?* ? 1 ± ½, H? ?"),
        ("utf-8", "strict", "γ* ≤ 1 ± ½, H₂ 中"),
    ],
)
def test_only_what_would_fail_is_spelled_out(encoding, errors, written):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, errors)
    spell_out_symbols(stream)
    print("γ* ≤ 1 ± ½, H₂ 中", end="", file=stream, flush=True)
    assert stream.buffer.getvalue().decode(encoding) == written


def test_results_and_messages_print_to_a_legacy_code_page():
    program = """
import bilinred as br
system = br.models.burgers(4)
result = br.tbirka(system, order=2, terms=2)
print(result)
print(br.Setting("birka", 2))
print(br.h2_error(system, result.reduced, terms=2).norm)
print(br.H2Yardstick())
try:
    br.h2_error(system, result.reduced, gamma=1e6)
except br.UnstableError as error:
    print(error)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", program],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        encoding="cp1252",
    )
    assert ["gamma = 1" in line for line in printed.splitlines()] == [True] * 5
