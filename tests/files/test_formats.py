"""Every container gives the same system, and a damaged one gives a message."""

import gzip
import io
import pickle
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import bilinred as br
from bilinred._base.assets import asset
from bilinred._files.loading import system_from_bytes
from bilinred._files.saving import to_bytes
from bilinred._files.variables import Budget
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
    return system_from_bytes({name: data}, None, None, budget or Budget())


def write_v73(path, variables):
    """Lay the variables out as MATLAB's `save -v7.3` does."""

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
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            node = group.create_dataset(
                name,
                data=[[put(store, str(len(store)), item).ref] for item in value],
                dtype=h5py.ref_dtype,
            )
        else:
            node = group.create_dataset(
                name, data=value.T if value.size else np.array(value.shape, "u8")
            )
            node.attrs["MATLAB_empty"] = np.uint8(not value.size)
        node.attrs["MATLAB_class"] = np.bytes_(
            {dict: "struct", list: "cell"}.get(type(value), "double")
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


def market_system(text, encoding="utf-8"):
    vector = b"%%MatrixMarket matrix array integer general\n2 1\n1\n2\n"
    files = {
        "A.mtx": f"%%MatrixMarket matrix {text}".encode(encoding),
        "b.mtx": vector,
        "c.mtx": vector,
    }
    return system_from_bytes(files, None, None, Budget())


@pytest.mark.parametrize(
    ("text", "A"),
    [
        (
            "coordinate real symmetric\r\n% é\r\n\r\n2 2 2\r\n1 1 -1.5D+02\r\n2\t1 2d0\r\n",
            [[-150, 2], [2, 0]],
        ),
        ("array real symmetric\n2 2\n1\n2\n3", [[1, 2], [2, 3]]),
        ("array real skew-symmetric\n2 2\n5\n", [[0, -5], [5, 0]]),
        ("coordinate pattern general\n2 2 1\n1 2\n", [[0, 1], [0, 0]]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_matrix_market_spellings(text, A, encoding):
    assert full(market_system(text, encoding).A).tolist() == A


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate real general\n2 2 1\n1 1 1,5\n", "“1,5” on line 3 is not a number"),
        ("coordinate real general\n2 2 2\n1 1 1\n", "6 numbers are announced"),
        ("coordinate real general\n2 2 1\n0 1 1\n", "index"),
        ("coordinate complex general\n2 2 1\n1 1 1 1\n", "complex"),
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
        sp.save_npz(tmp_path / name, sp.coo_array(matrix) if name == "E" else sp.csr_array(matrix))
    assert_same_system(br.load(tmp_path), SYSTEM)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"


def test_a_matlab_ss_object_is_explained():
    texts = b"".join(element(1, text) for text in (b"sys", b"MCOS", b"ss"))
    data = HEADER + element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, b""))
    with pytest.raises(br.InputError, match=r"sys is a MATLAB ss object.*dssdata"):
        from_bytes(data)


def test_sizes_are_checked_before_allocating(tmp_path):
    packed = zlib.compress(bytes(10**7))
    zipped = io.BytesIO()
    np.savez_compressed(zipped, A=np.zeros(10**6))
    huge_cell = (
        element(6, struct.pack("<II", 1, 0))
        + element(5, struct.pack("<ii", 2**30, 2**30))
        + element(1, b"N")
    )
    with h5py.File(tmp_path / "m.mat", "w") as file:
        file.create_dataset("A", (10**6, 10**6), "f8", chunks=(10, 10)).attrs["MATLAB_class"] = (
            np.bytes_("double")
        )
    for data in (
        HEADER + struct.pack("<II", 15, len(packed)) + packed,
        zipped.getvalue(),
        HEADER + element(14, huge_cell),
        (tmp_path / "m.mat").read_bytes(),
        b"# name: A\n# type: matrix\n# rows: 999999\n# columns: 999999\n1\n",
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
    assert br.tbirka(br.load(path), 2, 2, 0.3).converged
