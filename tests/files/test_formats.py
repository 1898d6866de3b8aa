"""Every container gives the same system, and a damaged one gives a message."""

import gzip
import io
import itertools
import pickle
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import bilinred as br
from bilinred._base.assets import asset
from bilinred._base.warnings import collecting
from bilinred._files.formats.variables import Budget
from bilinred._files.loading import load_bytes
from bilinred._files.saving import to_bytes
from tests.helpers import assert_same_system, full, random_system

DATA = Path(__file__).parents[1] / "data"
SYSTEM = random_system(0, n=4, m=2, p=3, mass=True, feedthrough=True, sparse=True)
MATRICES = {name: getattr(SYSTEM, name).copy() for name in "ABCDE"} | {
    "N1": SYSTEM.N[0].copy(),
    "N2": SYSTEM.N[1].copy(),
}
TANKS = br.BilinearSystem(
    [[-2, 1, 0, 0], [1, -2, 1, 0], [0, 1, -2, 1], [0, 0, 1, -3]],
    [np.diag([-0.5, 0, 0, 0]), np.diag([0, 0, 0, 0.25])],
    [[1, 0], [0, 0], [0, 0], [0, 0.15]],
    [0, 1, 1, 0],
    np.eye(4),
)


def from_bytes(data, name="model.mat", budget=None):
    return load_bytes({name: data}, None, None, budget or Budget()).system


def write_v73(path, variables):
    """Lay the variables out as MATLAB's `save -v7.3` does."""
    h5py = pytest.importorskip("h5py")
    numbers = itertools.count()

    def put(group, name, value):
        if sp.issparse(value):
            node = group.create_group(name)
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["jc"] = value.indptr.astype("u8")
            if value.nnz:
                node["data"], node["ir"] = value.data, value.indices.astype("u8")
        elif isinstance(value, dict):
            node = group.create_group(name)
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, tuple):  # a struct array
            node = group.create_group(name)
            for field in value[0]:
                del put(node, field, [item[field] for item in value]).attrs["MATLAB_class"]
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            node = group.create_dataset(
                name,
                data=[[put(store, str(next(numbers)), item).ref] for item in value],
                dtype=h5py.ref_dtype,
            )
        else:
            node = group.create_dataset(
                name, data=value.T if value.size else np.array(value.shape, "u8")
            )
            node.attrs["MATLAB_empty"] = np.uint8(not value.size)
        node.attrs["MATLAB_class"] = np.bytes_(
            {dict: "struct", tuple: "struct", list: "cell"}.get(type(value), "double")
        )
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}], ids=str)
def test_matlab_versions(tmp_path, options):
    scipy.io.savemat(tmp_path / "m.mat", MATRICES, **options)
    assert_same_system(br.load(tmp_path / "m.mat"), SYSTEM)


def test_v73_with_sparse_matrices_cells_structs_and_empties(tmp_path):
    path, plain = tmp_path / "m.mat", {name: MATRICES[name] for name in "ABCDE"}
    for N in (list(SYSTEM.N), np.dstack([full(M) for M in SYSTEM.N])):
        write_v73(path, {"sys": plain | {"N": N}})
        assert_same_system(br.load(path), SYSTEM)
    write_v73(path, plain | {"N": [sp.csc_array((4, 4)), np.zeros((0, 0))], "E": np.zeros((0, 0))})
    assert br.load(path).is_linear
    assert br.load(path).E is None


def test_a_v73_struct_array_loads_as_in_v7(tmp_path):
    second = {name: MATRICES[name] for name in "ABCDE"} | {"N": list(SYSTEM.N)}
    write_v73(tmp_path / "m.mat", {"sys": (second | {"A": 2 * SYSTEM.A}, second)})
    with pytest.raises(br.InputError, match=r"sys\(1\).A or sys\(2\).A"):
        br.load(tmp_path / "m.mat")
    assert_same_system(br.load(tmp_path / "m.mat", {"A": "sys(2).A"}), SYSTEM)


def test_every_member_of_a_gzip_file_is_read():
    text = asset("samples/tanks.txt").read_bytes()
    cut = text.index(b"# name: N")
    assert_same_system(from_bytes(gzip.compress(text[:cut]) + gzip.compress(text[cut:])), TANKS)


@pytest.mark.parametrize(
    "path", [asset("samples/tanks.txt"), DATA / "octave_struct.txt"], ids=lambda path: path.name
)
@pytest.mark.parametrize(
    "spell",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: text.replace("0.25", "2.5D-01").replace("-0.5", "-5d-1").encode(),
        lambda text: ("# Jürgen\n" + text).encode("latin-1"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_files_written_by_octave(path, spell):
    assert_same_system(from_bytes(spell(path.read_text())), TANKS)


@pytest.mark.parametrize("pattern", ["{}.mtx", "rail.{}", "my.model_{}.mtx", "{}.MTX"])
def test_matrix_market_loose_in_a_folder_and_zipped(tmp_path, pattern):
    folder = tmp_path / "set"
    folder.mkdir()
    (folder / "README").write_text("notes")
    for name, matrix in MATRICES.items():
        with open(folder / pattern.format(name), "wb") as file:
            scipy.io.mmwrite(file, matrix, precision=17)
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"set/{file.name}")
            archive.writestr(f"__MACOSX/set/._{file.name}", b"\0\5")
    for source in (folder, list(folder.iterdir()), tmp_path / "set.zip"):
        assert_same_system(br.load(source), SYSTEM)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pattern", ["{}.mtx", "rail.{}"])
def test_other_files_beside_a_set_do_no_harm(pattern):
    with zipfile.ZipFile(io.BytesIO(to_bytes(SYSTEM, ".zip"))) as archive:
        files = {pattern.format(name): archive.read(f"{name}.mtx") for name in MATRICES}
    others = ["load_rail.m", "rail.m", "gen.c", "rail.c", "A.txt", "rail.A.txt", "a.out"]
    others += [f"figure_{letter}.txt" for letter in "abcde"]
    files = dict.fromkeys(others, b"1 2 3\nsome words\n") | files
    files["mesh.mtx"] = b"%%MatrixMarket matrix array real general\n999999 999999\nlost"
    assert_same_system(load_bytes(files, None, None, Budget()).system, SYSTEM)
    with pytest.warns(br.BilinredWarning, match="talk.pptx is damaged.*left out"):
        load_bytes(files | {"talk.pptx": b"PK"}, None, None, Budget())
    with pytest.raises(br.InputError, match="cannot be used"):
        load_bytes(files | {pattern.format("E"): b"lost"}, None, None, Budget())


@pytest.mark.parametrize("before", ["written by hand\n", "\x1b[1m"])
def test_entries_under_a_misplaced_banner_are_never_taken_for_a_table(before):
    text = f"{before}%%MatrixMarket matrix coordinate real general\x1b[0m\n3 3 2\n1 1 -1\n2 2 -1\n"
    files = {"A.mtx": text.encode(), "B.txt": b"1\n1\n1", "C.txt": b"1 1 1"}
    with pytest.raises(br.InputError, match=r"A\.mtx.*first line"):
        load_bytes(files, None, None, Budget())


def market_system(text, encoding="utf-8"):
    vector = b"%%MatrixMarket matrix array integer general\n2 1\n1\n2\n"
    files = {
        "A.mtx": f"%%MatrixMarket matrix {text}".encode(encoding),
        "b.mtx": vector,
        "c.mtx": vector,
    }
    return load_bytes(files, None, None, Budget()).system


@pytest.mark.parametrize(
    ("text", "A"),
    [
        (
            "coordinate real symmetric\r\n% é\r\n\r\n2 2 2\r\n1 1 -1.5D+02\r\n2\t1 2d0\r\n",
            [[-150, 2], [2, 0]],
        ),
        (
            "array real general\n2 2\n0.15-100\n-0.5+101\n1.-300\n1D0",
            [[0.15e-100, 1e-300], [-5e100, 1]],
        ),
        ("coordinate complex hermitian\n2 2 1\n2 1 3 0\n", [[0, 3], [3, 0]]),
        ("array real symmetric\n2 2\n1\n2\n3", [[1, 2], [2, 3]]),
        ("array real skew-symmetric\n2 2\n5\n", [[0, -5], [5, 0]]),
        ("coordinate pattern general\n2 2 1\n1 2\n", [[0, 1], [0, 0]]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_matrix_market_spellings(text, A, encoding):
    assert full(market_system(text, encoding).A).tolist() == A


@pytest.mark.parametrize(
    ("text", "corner"),
    [
        ("coordinate complex hermitian\n2 2 2\n1 1 5 0\n2 1 3 4", 3 - 4j),
        ("array complex hermitian\n2 2\n5 0\n3 4\n0 0", 3 - 4j),
        ("coordinate complex symmetric\n2 2 2\n1 1 5 0\n2 1 3 4", 3 + 4j),
    ],
)
def test_only_a_hermitian_triangle_is_conjugated(text, corner):
    with pytest.warns(br.BilinredWarning, match="complex entries"):
        system = market_system(text)
    assert_same_system(system, br.from_complex([[5, corner], [3 + 4j, 0]], None, [1, 2], [1, 2]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate real general\n2 2 1\n1 1 1,5\n", "“1,5” on line 3 is not a number"),
        ("coordinate real general\n2 2 1\n1 1 1_0\n", "“1_0” on line 3"),
        ("coordinate real general\n2 2 1\n1 1 1-2\n", "“1-2” on line 3"),
        ("coordinate real general\n2 2 2\n1 1 1\n", "6 numbers are announced"),
        ("coordinate real general\n2 2 1\n0 1 1\n", "index"),
        ("coordinate real general\n9999999999 9999999999 0\n", "over the limit"),
        ("array real general\n999999 999999\n1\n", "over the limit"),
    ],
)
def test_bad_matrix_market_files(text, message):
    with pytest.raises(br.InputError, match=message):
        market_system(text)


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.savez(tmp_path / "m.npz", A=np.array([SYSTEM.A, None], object), B=SYSTEM.B, C=SYSTEM.C)
    np.savez(tmp_path / "extra.npz", A=full(SYSTEM.A), B=SYSTEM.B, C=SYSTEM.C, notes={"a": 1})
    monkeypatch.setattr(pickle, "load", pytest.fail)
    with pytest.raises(br.InputError, match="pickled"):
        br.load(tmp_path / "m.npz")
    assert br.load(tmp_path / "extra.npz").n == 4


def test_scipys_sparse_npz_files_as_a_set(tmp_path):
    for name, matrix in MATRICES.items():
        layout = {"E": sp.coo_array, "N1": sp.dia_array}.get(name, sp.csr_array)
        sp.save_npz(tmp_path / name, layout(matrix))
    assert_same_system(br.load(tmp_path), SYSTEM)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"


def test_a_matlab_ss_object_is_explained():
    texts = b"".join(element(1, text) for text in (b"sys", b"MCOS", b"ss"))
    data = HEADER + element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, b""))
    with pytest.raises(br.InputError, match=r"sys is a MATLAB ss object.*dssdata"):
        from_bytes(data)


def matlab_array(name, flags, shape, *parts):
    start = element(6, struct.pack("<II", flags, 0)) + element(5, struct.pack("<ii", *shape))
    return element(14, start + element(1, name) + b"".join(parts))


def test_what_matlab_writes_and_scipy_does_not():
    saved = io.BytesIO()
    scipy.io.savemat(saved, {"A": -np.eye(2), "B": [1, 2], "C": [3, 4]})
    # An emoji counts as two characters, and a sparse logical's bytes are tagged as doubles.
    note = matlab_array(b"note", 4, (1, 3), element(17, "a😀".encode("utf-16-le")))
    indices = element(5, struct.pack("<2i", 1, 0)) + element(5, struct.pack("<3i", 0, 1, 2))
    N = matlab_array(b"N", 0x205, (2, 2), indices, element(9, b"\1\1"))
    handles = b"".join(matlab_array(b"", 16, (1, 1), element(14, b"")) for _ in "ABC")
    fields = element(5, struct.pack("<i", 2)) + element(1, b"A\0B\0C\0")
    f = matlab_array(b"f", 2, (1, 1), fields, handles)
    assert from_bytes(saved.getvalue() + note + f + N).N[0].tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("version", ["4", "5"])
def test_big_endian_files(version):
    values = {b"A": [-2.0], b"B": [3.0], b"C": [5.0]}
    data = b"" if version == "4" else HEADER[:124] + b"\x01\x00MI"
    for name, [value] in values.items():
        if version == "4":
            data += struct.pack(">5I2sd", 1000, 1, 1, 0, 2, name, value)
        else:
            data += struct.pack(
                ">10I2H4s2Id", 14, 56, 6, 8, 6, 0, 5, 8, 1, 1, 1, 1, name, 9, 8, value
            )
    assert_same_system(from_bytes(data), br.BilinearSystem([[-2]], None, [3], [5]))


def test_a_matrix_that_is_not_needed_is_not_unpacked(tmp_path):
    variables = MATRICES | {"snapshots": np.zeros((1000, 1000))}
    scipy.io.savemat(tmp_path / "v7.mat", variables, do_compression=True)
    write_v73(tmp_path / "v73.mat", variables)
    for path in tmp_path.iterdir():
        assert_same_system(from_bytes(path.read_bytes(), budget=Budget(10**6)), SYSTEM)


def test_sizes_are_checked_before_allocating(tmp_path):
    packed, zipped = io.BytesIO(), io.BytesIO()
    scipy.io.savemat(packed, {"A": np.zeros((1000, 1000)), "B": 1, "C": 1}, do_compression=True)
    np.savez_compressed(zipped, A=np.zeros(10**6))
    huge_cell = (
        element(6, struct.pack("<II", 1, 0))
        + element(5, struct.pack("<ii", 2**30, 2**30))
        + element(1, b"N")
    )
    with pytest.importorskip("h5py").File(tmp_path / "m.mat", "w") as file:
        for name in "ABC":
            array = file.create_dataset(name, (10**6, 10**6), "f8", chunks=(10, 10))
            array.attrs["MATLAB_class"] = np.bytes_("double")
    record = "# name: {}\n# type: matrix\n# rows: 999999\n# columns: 999999\n1\n"
    for data in (
        packed.getvalue(),
        gzip.compress(bytes(10**7)),
        zipped.getvalue(),
        HEADER + element(14, huge_cell),
        (tmp_path / "m.mat").read_bytes(),
        "".join(map(record.format, "ABC")).encode(),
    ):
        with pytest.raises(br.InputError, match="over the limit"):
            from_bytes(data, budget=Budget(10**6))


def test_a_million_sparse_states_load(tmp_path):
    n = 10**6
    A = sp.diags_array([1.0, -3.0, 1.0], offsets=[-1, 0, 1], shape=(n, n), format="csc")
    scipy.io.savemat(tmp_path / "m.mat", {"A": A, "N": A, "B": np.ones(n), "C": np.ones(n)})
    assert br.load(tmp_path / "m.mat").n == n


@pytest.mark.parametrize("kind", ["v4", "v5", "v73", ".mat", ".npz", ".zip", "octave"])
def test_damage_gives_a_message_and_never_a_crash(tmp_path, kind):
    path = tmp_path / "m.mat"
    if kind == "v73":
        write_v73(path, MATRICES)
    elif kind in ("v4", "v5"):
        scipy.io.savemat(path, MATRICES, format=kind[1])
    else:
        path.write_bytes(
            asset("samples/tanks.txt").read_bytes() if kind == "octave" else to_bytes(SYSTEM, kind)
        )
    data, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for trial in range(300):
        damaged = bytearray(data[: rng.integers(len(data))] if trial % 3 == 0 else data)
        if trial % 3:
            damaged[rng.integers(len(data))] = rng.integers(256)
        try:
            from_bytes(bytes(damaged), budget=Budget(10**7))
        except br.InputError:
            refused += 1
    assert refused > 60


def test_missing_and_foreign_files(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    with pytest.raises(br.InputError, match="Cannot read"):
        br.load(tmp_path / "absent.mat")
    with pytest.raises(br.InputError, match="of another kind"):
        br.load(tmp_path / "notes.txt")


@pytest.mark.parametrize("path", sorted(asset("samples").iterdir()), ids=lambda path: path.name)
def test_the_samples_reduce(path):
    with collecting():
        system = br.load(path, formula="A{1} - 10*A{2}" if path.name == "package.mat" else None)
    assert br.tbirka(system, 2, 2, 0.3).converged
