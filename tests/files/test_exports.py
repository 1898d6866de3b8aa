"""Files as engineering programs and spreadsheets write them. Nothing is dropped in silence."""

import gzip
import io
import struct
import zlib

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import bilinred as br
from bilinred._base.warnings import collecting
from bilinred._files.formats.reading import read_files
from bilinred._files.formats.variables import Budget, decoded
from bilinred._files.loading import load_bytes, parse_naming
from tests.helpers import full

# A rod by 40 finite elements.
SIDE = np.eye(40, k=1) + np.eye(40, k=-1)
K, M = (2 * np.eye(40) - SIDE) * 50 * 41, (4 * np.eye(40) + SIDE) / 41 / 6
B, C = np.eye(40)[:, [5]], np.eye(40)[[30]]
TABLE = np.array([[-2.5, 1000, 0], [0.125, -3, 1e-7]])


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def mat(**variables):
    return {"m.mat": written(scipy.io.savemat, variables)}


def market(**matrices):
    return {f"{name}.mtx": written(scipy.io.mmwrite, X) for name, X in matrices.items()}


def csv(matrix):
    return written(np.savetxt, matrix, delimiter=",")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    return written(book.save)


def load(files, naming="", **options):
    with collecting() as raised:
        system = load_bytes(files, *parse_naming(naming), Budget(), **options).system
    return system, " ".join(map(str, raised))


def matrix_in(data, name="B.csv"):
    [value] = read_files({name: data}, Budget()).values()
    return full(decoded(name, value))


@pytest.mark.parametrize("half", [np.triu, np.tril, sp.triu])
def test_triangles_are_mirrored_unless_declined(half):
    files = mat(M=half(M), K=half(K), D=half(0.5 * M + 1e-4 * K), B=C.T, C=C)
    whole = load(mat(M=M, K=K, D=0.5 * M + 1e-4 * K, B=C.T, C=C))[0]
    system, warning = load(files)
    assert "M and D and K hold only one triangle" in warning and "mirror=no" in warning
    assert br.h2_norm(system) == pytest.approx(0.05854394, rel=1e-6)
    np.testing.assert_array_equal(full(system.A), whole.A)
    system, warning = load(files, "mirror=no")
    assert "triangle" not in warning
    np.testing.assert_array_equal(full(system.E)[40:, 40:], full(half(M)))


def test_triangles_of_first_order_models_and_beside_a_lumped_mass():
    system, warning = load(mat(A=-np.triu(K), E=np.triu(3000 * M), B=B, C=C))
    assert br.h2_norm(system) == pytest.approx(1.79706729e-4) and "filled in" in warning
    system = load(mat(M=np.eye(40), K=np.tril(K), B=B, C=C))[0]
    np.testing.assert_array_equal(system.A[40:, :40], -K)
    doubtful = mat(A=-np.triu(K), E=2 * np.eye(40), B=B, C=C)
    assert "mirror=yes" in load(doubtful)[1]
    np.testing.assert_array_equal(load(doubtful, "mirror=yes")[0].A, -K)


def test_models_that_are_triangular_in_their_own_right_stay():
    chain = np.eye(40) - np.eye(40, k=-1)
    system, warning = load(mat(A=-chain, B=B, C=C))
    assert (-chain == system.A).all() and not warning
    system, warning = load(mat(M=np.eye(40), K=chain, D=chain, B=B, C=C))
    assert (system.A[40:, :40] == -chain).all() and "as stored" in warning
    schur = np.triu(np.ones((40, 40))) + np.eye(40)
    assert (schur == load(mat(A=-schur, E=schur, B=B, C=C))[0].E).all()


def test_a_mass_matrix_is_found_in_any_format():
    plain, hb = market(A=-K, B=B, C=C), io.StringIO()
    scipy.io.hb_write(hb, sp.csc_matrix(3000 * M))
    comsol = mat(MA=-K, MB=B, C=C, Mc=3000 * M)
    for files, naming in (
        (plain | {"E.csv": csv(3000 * M)}, ""),
        (plain | {"E.csv.gz": gzip.compress(csv(3000 * M))}, ""),
        (plain | {"E.hb": hb.getvalue().encode()}, ""),
        (plain | {"E.xlsx": workbook(Tabelle1=3000 * M)}, ""),
        ({"m.xlsx": workbook(A=-K, B=B, C=C, E=3000 * M, Notes=[["A rod"]])}, ""),
        (comsol, ""),
        (comsol, "A=MA B=MB"),
    ):
        system, warning = load(files, naming)
        assert br.h2_norm(system) == pytest.approx(1.79706729e-4) and not warning


def test_what_could_belong_to_the_model_is_named():
    plain = market(A=-K, B=B, C=C)
    for name, data in (
        ("mass.csv", csv(M)),
        ("B2.csv", csv(B)),
        ("E.bin", b"\0\1"),
        ("M.csv", b"?"),
    ):
        assert name.partition(".")[0] in load(plain | {name: data})[1]
    for copy in ("A.csv", "A.txt"):
        system, warning = load({copy: csv(K)} | plain)
        assert f"{copy} repeats" in warning and (full(system.A) == -K).all()
    assert not load(plain | {"README.txt": b"A rod", "times.csv": csv(B)})[1]
    files = mat(A=-K, B=B, C=C, capacity=M, coarse={"A": -K})
    assert load(files)[1].startswith("capacity is not used")
    assert not load(files, "E=none N=none")[1]
    assert "G is not used" in load(mat(M=M, K=K, D=M, G=K, B=B, C=C))[1]
    with pytest.raises(br.InputError, match="“x” on line 2"):
        load(plain | {"E.csv": b"1,2\n3,x"})


def test_the_first_order_reading_is_offered_and_works():
    files = mat(rod={"M": M, "K": K, "B": B, "C": C})
    assert "A=-rod.K E=rod.M" in load(files)[1]
    system, warning = load(files, "A=-rod.K E=rod.M")
    assert br.h2_norm(system) == pytest.approx(9.84294293e-3) and not warning


def test_the_transpose_of_b_is_offered_and_works():
    files = mat(A=-np.eye(3), B=TABLE.T)
    for naming in ("", "C=B"):
        with pytest.raises(br.InputError, match="C=B'"):
            load(files, naming)
    np.testing.assert_array_equal(load(files, "C=B'")[0].C, TABLE)


def test_dymolas_packed_matrix():
    assert br.h2_norm(load(mat(nx=1, ABCD=[[-2, 1], [2, 0]]))[0]) == pytest.approx(1)
    system = load(mat(nx=2, ABCD=np.arange(12).reshape(3, 4)))[0]
    assert (system.B.tolist(), system.D.tolist()) == ([[2, 3], [6, 7]], [[10, 11]])
    with pytest.raises(br.InputError, match="nx = 2"):
        load(mat(nx=2, ABCD=np.eye(2)))


def test_the_example_formula_has_every_matrix_and_a_forgotten_one_is_named():
    files = mat(B=B, C=C, **{f"A{k}": -K for k in range(5)})
    with pytest.raises(br.InputError, match=r"p4\*A4 and 0:1, 0:1, 0:1, 0:1:.*signs"):
        load(files)
    assert "A4" in load(files, formula="A0 + p1*(A1 + A2 + A3)", ranges="0:1")[1]


@pytest.mark.parametrize(
    "text",
    [
        "-2.5,1000,0\n0.125,-3,1e-7",
        "\ufeff-2,5;1000;0\r\n0,125;-3;1,00E-07\r\n;;\r\n",
        "sep=;\nMatrix B, in N;;\nu1;u2;u3\n-2,5;1000;0\n\n0,125;-3;1E-07",
        '"-2,5",1000,0\n"0,125",-3,1e-7',
        "\tu1\tu2\tu3\nx1\t−2,5\t1000\t0\nx2\t0,125\t-3\t1e-7",
        ",0,1,2\n0,-2.5,1000,0\n1,0.125,-3,1e-7",
        '"","V1","V2","V3"\n"1",-2.5,1000,0\n"2",0.125,-3,1e-7',
        ",,,\n,-2.5, 1000, 0,\n,0.125, -3, 1e-7,",
        "% 2 3\n  -2.5000000e+00   1.0D+03   0\n   1.25e-01  -3   1e-07\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_tables_as_programs_save_them(text, encoding):
    np.testing.assert_array_equal(matrix_in(text.encode(encoding)), TABLE)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=6, max_size=6),
    st.sampled_from([",.", ";.", ";,", "\t.", " ."]),
)
def test_any_numbers_survive_a_table(values, marks):
    rows = [marks[0].join(repr(v).replace(".", marks[1]) for v in values[k::2]) for k in (0, 1)]
    assert matrix_in("\n".join(rows).encode()).tolist() == [values[::2], values[1::2]]


def test_a_table_that_can_be_read_in_two_ways_says_so():
    assert matrix_in(b"0,5\n1\n2,25").tolist() == [[0.5], [1], [2.25]]
    assert matrix_in(b"sep=;\n0,5\n2,25").tolist() == [[0.5], [2.25]]
    with pytest.warns(br.BilinredWarning, match="decimal commas"):
        assert matrix_in(b"0,5\n2,25").tolist() == [[0, 5], [2, 25]]
    with pytest.warns(br.BilinredWarning, match="header"):
        assert matrix_in(b"0,1,2\n5,6,7").tolist() == [[5, 6, 7]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"1,2,3\n4,,6", "cell 2 of line 2 is empty"),
        (b"u1,u2,u3\n1.5,2,\n4,5,", "column “u3” is empty"),
        (b"1,2,left\n4,5,right", "“left” on line 1"),
        (b"u1,u2", "no numbers"),
        (b"1,2,3\n4,5", "line 2 has 2 numbers"),
        (b"1,2x,3\n4,5,6", "“2x” on line 1"),
        (b"#DIV/0!,#DIV/0!\n4.5,5", "on line 1"),
        (b"1.000,5;2\n3;4", "thousands"),
        (b'"1,000",2\n3,4', "thousands"),
        (b"1 000;2\n3;4", "“1 000” on line 1"),
    ],
)
def test_a_faulty_table_is_refused_by_line(text, cause):
    with pytest.raises(br.InputError, match=cause):
        matrix_in(text)


def test_tables_keep_the_size_limit():
    for name, data in (("A.csv", b"0,0,0\n" * 10**4), ("A.xlsx", workbook(A=np.eye(100)))):
        with pytest.raises(br.InputError, match="over the limit"):
            read_files({name: data}, Budget(5 * 10**5))


def test_symmetric_harwell_boeing_with_full_fields_and_a_right_hand_side():
    text = (
        "Stiffness\n 4 1 1 1 1\nRSA 2 2 3 0\n(3I1) (3I1) (1P,3D8.1) (2D8.1)\nF 1 0\n"
        "134\n122\n 4.0D+00-1.0D+00 3.0D+00\n 9.0D+00 9.0D+00\n"
    )
    assert matrix_in(text.encode(), "K.txt").tolist() == [[4, -1], [-1, 3]]


@pytest.mark.parametrize("columns", [3, 5])
def test_abaqus_matrices(columns):
    def listing(X):
        if columns == 3:
            lines = [f"{i + 1} {j + 1}  {X[i, j]:.17e}" for i, j in np.argwhere(X)]
        else:
            at = [f"{10 * (k // 2 + 1)},{k % 2 + 1}" for k in range(40)]
            lines = [f"{at[i]}, {at[j]}, {X[i, j]:.17e}" for i, j in np.argwhere(np.tril(X))]
        return "\n".join(lines).encode()

    files = {"Job-1_STIF2.mtx": listing(K), "Job-1_MASS2.mtx": listing(M)}
    system = load(files | {"B.csv": csv(B), "C.csv": csv(C)}, "A=-K E=M")[0]
    assert br.h2_norm(system) == pytest.approx(9.84294293e-3)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("5MW.1.lin", b"\nLinearized model: Predictions\n1 2 3", "OpenFAST.*toolbox"),
        ("m.jld2", b"HDF5-based Julia Data Format".ljust(512) + b"\x89HDF", "JLD2.*matwrite"),
        ("m.rda", gzip.compress(b"RDX3\nX\n", mtime=0), "R's.*write.csv"),
        ("file.full", b"d\0\0\0", "ANSYS.*HBMAT"),
    ],
)
def test_other_formats_are_named_with_a_way_out(name, data, message):
    with pytest.raises(br.InputError, match=message):
        load({name: data})


def test_a_zlib_stream_may_lack_its_end_mark_but_not_its_data():
    def file(cut):
        data = b""
        for name, value in {"A": -K, "B": B, "C": C}.items():
            plain, stream = mat(**{name: value})["m.mat"], zlib.compressobj()
            packed = stream.compress(plain[128 : len(plain) - cut]) + stream.flush(
                zlib.Z_SYNC_FLUSH
            )
            data = (data or plain[:128]) + struct.pack("<II", 15, len(packed)) + packed
        return {"m.mat": data}

    np.testing.assert_array_equal(load(file(0))[0].A, -K)
    with pytest.raises(br.InputError, match="damaged"):
        load(file(8))
