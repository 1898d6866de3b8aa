"""Nothing that could change a model is taken or left in silence, and all advice works."""

import re

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse as sp

import bilinred as br
from bilinred._base.warnings import collecting
from bilinred._files.loading import parse_naming
from bilinred._files.meaning import nonlinear
from tests.files.test_conventions import PLAIN, A, B, C, cell, load
from tests.helpers import assert_same_system, full

__all__ = ["load"]
LINEAR = br.BilinearSystem(A, None, B, C)


def said(call, *arguments):
    with collecting() as notes:
        result = call(*arguments)
    assert len(notes) <= 1
    return result, " ".join(map(str, notes))


def naming_in(message):
    """Return the last run of words like A=x in a message."""
    return re.findall(r"(?:\b\w+=[^\s,;]*[^\s,;.] ?)+", message)[-1]


def test_a_sample_time_in_another_struct_is_named(load):
    variables = {"model": PLAIN | {"A": A / 100}, "params": {"Ts": 0.05}}
    system, note = said(load, variables)
    assert system.dt is None and "params.Ts = 0.05" in note
    system, note = said(load, variables, naming_in(note))
    assert (system.dt, note) == (0.05, "")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"G": np.ones((4, 20))}, "G has the shape of a term of degree 3"),
        ({"offset": np.ones(4)}, "offset looks like a constant term"),
        ({"initial_data": np.ones(4)}, "initial_data looks like an initial state"),
        ({"my_damping": np.eye(2)}, "named like a damping"),
    ],
)
def test_what_might_matter_is_named(load, more, words):
    system, note = said(load, PLAIN | more)
    assert_same_system(system, LINEAR)
    assert words in note


def test_all_is_said_in_one_warning(load):
    variables = {"A_": A, "B_": B, "c_": C[0], "start": np.ones(4), "opts": {"dt": 0.1}}
    note = said(load, variables)[1]
    assert all(name in note for name in ("c_ is used as C", "start", "opts.dt"))
    assert said(load, variables, "C=c_ x0=start Ts=none")[1] == ""


@pytest.mark.parametrize(
    "variables",
    [
        {"A_lo": A, "B_lo": B, "C_lo": C},
        {"FOM": {"Af": A, "Bf": B, "Hf": C}},
        {"dynamics": A, "actuators": B, "sensors": C},
        {"Ar": A, "Br": B, "Cr": C, "notes": "text", "t": np.arange(9.0)},
    ],
    ids=lambda variables: next(iter(variables)),
)
def test_the_line_that_a_refusal_gives_loads_the_model(load, variables):
    with pytest.raises(br.InputError, match="A is missing") as refusal:
        load(variables)
    line = re.search(r"A=\S+ B=\S+ C=[\w.]*\w", str(refusal.value))[0]
    assert_same_system(load(variables, line), LINEAR)


def test_a_model_inside_a_cell_is_found(load):
    assert_same_system(load({"models": cell(PLAIN)}), LINEAR)


@pytest.mark.parametrize("pattern", ["{} (1).csv", "{} - Copy.csv"])
def test_copies_of_files_keep_their_role(tmp_path, pattern):
    for name, matrix in PLAIN.items():
        np.savetxt(tmp_path / pattern.format(name), matrix, delimiter=",")
    assert_same_system(br.load(tmp_path), LINEAR)


def test_files_with_blanks_in_their_names_can_be_picked(tmp_path):
    for name, matrix in zip(("state", "input", "output"), PLAIN.values(), strict=True):
        np.savetxt(tmp_path / f"{name} matrix.csv", matrix, delimiter=",")
    with pytest.raises(br.InputError) as refusal:
        br.load(tmp_path)
    line = re.search(r"A=\S+ B=\S+ C=[\w.]*\w", str(refusal.value))[0]
    assert_same_system(br.load(tmp_path, parse_naming(line)[0]), LINEAR)


def test_cells_with_julias_imaginary_unit(tmp_path):
    for name, text in (("A", "-4.37 + 0.0im,1.0 - 0.0im\n0.0 + 0.0im,-2 + 0im"), ("B", "1\n1")):
        (tmp_path / f"{name}.csv").write_text(text)
    (tmp_path / "C.csv").write_text("1,0")
    assert full(said(br.load, tmp_path)[0].A).tolist() == [[-4.37, 1], [0, -2]]


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in ({name: value.tolist() for name, value in PLAIN.items()} | sheets).items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path / "m.xlsx")
    return path / "m.xlsx"


@pytest.mark.parametrize(
    ("sheets", "place"),
    [
        ({"Ts": [["=1/10"]]}, "A1 of the sheet Ts"),
        ({"E": [["=1"] * 4] * 4}, "A1 of the sheet E"),
        ({"B": [[1, "=A1"]] * 4}, "B1 of the sheet B"),
    ],
)
def test_a_formula_with_no_value_is_refused_by_its_cell(tmp_path, sheets, place):
    with pytest.raises(br.InputError, match=place):
        br.load(workbook(tmp_path, **sheets))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hidden": "E", "E": np.eye(4).tolist()}, "sheet E is hidden"),
        ({"C": [[True, False, True, False], [1, 2, 3, 4]]}, "left out as a header"),
        ({"B": [[np.datetime64("2020-01-01").item(), 1]] * 4}, "left out"),
    ],
)
def test_what_a_workbook_hides_or_drops_is_said(tmp_path, options, words):
    assert words in said(br.load, workbook(tmp_path, **options))[1]


def test_abaqus_matrices_share_their_coordinates(tmp_path):
    files = {
        "Job_STIF2.mtx": "1,1,1,1,2.\n2,1,1,1,-1.\n2,1,2,1,2.\n-1,1,-1,1,3.",
        "Job_MASS2.mtx": "1,1,1,1,1.\n2,1,2,1,1.\n-1,1,-1,1,1.",
        "Job_DMPV2.mtx": "2,1,2,1,0.5",
        "Job_DMPS2.mtx": "1,1,1,1,0.1",
        "B.csv": "1\n0\n0",
        "C.csv": "1,0,0",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    system, note = said(br.load, tmp_path)
    assert "structural_damping" in note
    stiffness = np.array([[2, -1, 0], [-1, 2, 0], [0, 0, 3]])
    expected = np.linalg.inv(stiffness - np.eye(3) + 1j * np.diag([0, 0.5, 0]))[0, 0]
    pencil = 1j * full(system.E) - full(system.A)
    assert (system.C @ np.linalg.solve(pencil, system.B)).item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("form", "fields"),
    [("(1P,5F16.8)", ("-20.0", "-30.0")), ("(5ES16.8)", ("-2.0E+00", "-3.0E+00"))],
)
def test_harwell_boeing_numbers_are_read_as_fortran_reads_them(tmp_path, form, fields):
    lines = [
        "title".ljust(72) + "key".ljust(8),
        "".join(f"{count:14d}" for count in (3, 1, 1, 1, 0)),
        "RUA".ljust(14) + "".join(f"{count:14d}" for count in (2, 2, 2, 0)),
        "(10I8)".ljust(16) * 2 + form.ljust(20),
        "       1       2       3",
        "       1       2",
        "".join(field.rjust(16) for field in fields),
    ]
    (tmp_path / "A.rua").write_text("\n".join(lines) + "\n")
    (tmp_path / "B.csv").write_text("1\n1")
    (tmp_path / "C.csv").write_text("1 1")
    assert full(br.load(tmp_path).A).diagonal().tolist() == [-2, -3]


def test_an_unstable_quadratic_model_is_refused_before_it_is_lifted(tmp_path, monkeypatch):
    n = 30
    variables = {"A": np.diag(np.linspace(-3, 1, n)), "B": np.ones((n, 1)), "C": np.ones((1, n))}
    scipy.io.savemat(tmp_path / "m.mat", variables | {"H": sp.eye_array(n, n * n, format="csc")})
    monkeypatch.setattr(nonlinear, "lift_quadratic", None)
    with pytest.raises(br.InputError, match=r"not stable.*give the degree 1"):
        br.load(tmp_path / "m.mat")
    monkeypatch.undo()
    assert said(lambda: br.load(tmp_path / "m.mat", degree=1))[0].n == n
