"""What Octave writes. tests/data/octave/make.m made the files."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import bilinred as br
from bilinred._files.formats.reading import read_files
from bilinred._files.formats.variables import Budget, Stored, decoded
from bilinred._files.meaning.naming import assign_roles, find_scope, flatten
from bilinred._files.meaning.shaping import shaped_matrices
from tests.helpers import assert_same_system, full

DATA = Path(__file__).parents[1] / "data/octave"
TEXT, V7, V6 = "types.txt.gz", "types.v7.mat", "types.v6.mat.gz"
A = [[-2, 1, 0], [0, -3, 1], [1, 0, -4]]
N = np.array([[0, 0.5, 0], [0, 0, 0.25], [0.125, 0, 0]])
SYSTEM = br.BilinearSystem(A, N, [1, 2, 3], [1, 0, -1], [[2, 0, 0], [0, 1, 0], [0, 1, 3]])


@cache
def variables(name):
    return read_files({name: (DATA / name).read_bytes()}, Budget())


@pytest.mark.parametrize("name", [TEXT, V7, V6])
def test_no_type_at_any_position_disturbs_the_system(name):
    assert_same_system(br.load(DATA / name, {"A": "A"}), SYSTEM)
    structs = variables(name)["with"]
    assert len(structs) > 60
    assert structs.keys() == variables(name).keys() - {*"ANBCE", "with"}
    for struct in structs.values():
        assert struct.keys() == {*"ANBCE", "first", "inner", "cell", "before_last", "last"}
        found = dict(flatten(struct))
        names = assign_roles(found, find_scope(found, {}), {})
        matrices = shaped_matrices(found, names, None, Budget())
        assert_same_system(br.BilinearSystem(*matrices), SYSTEM)


@pytest.mark.parametrize("binary", [V7, V6])
def test_every_numeric_type_loads_alike_from_text_and_binary(binary):
    matrices = {name: v for name, v in variables(binary).items() if isinstance(v, Stored)}
    assert len(matrices) > 50
    for name, value in matrices.items():
        from_text = full(decoded(name, variables(TEXT)[name]))
        np.testing.assert_array_equal(from_text, full(decoded(name, value)), name)


@pytest.mark.parametrize("name", ["special.txt", "special.mat"])
def test_special_types_as_the_systems_own_matrices(name):
    expected = br.BilinearSystem(A, N > 0, [1, 2, 3], [1, 2, 3], np.eye(3)[:, [1, 2, 0]])
    assert_same_system(br.load(DATA / name), expected)


def test_version_4():
    assert_same_system(br.load(DATA / "v4.mat"), SYSTEM)


@pytest.mark.parametrize("option", ["binary", "hdf5", "ascii"])
def test_other_formats_are_named_with_the_command_that_works(option):
    with pytest.raises(br.InputError, match=f"-{option}.*save -v7"):
        br.load(DATA / f"{option}.mat")
