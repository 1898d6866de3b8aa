"""MATLAB's ss objects, in files that another implementation of the format wrote."""

from pathlib import Path

import numpy as np
import pytest

import bilinred as br
from bilinred._files.formats.variables import Budget
from bilinred._files.loading import load_bytes
from tests.files.test_exports import load, mat
from tests.helpers import assert_same_system

DATA = Path(__file__).parents[1] / "data/objects"
ONE = (DATA / "one.mat").read_bytes()
A, B, C = [[-0.5, 0.25], [0, -0.75]], [1, 2], [3, 4]
PLAIN = br.BilinearSystem(A, None, B, C, D=[[5]])
each_version = pytest.mark.parametrize("name", ["v7.mat", "v7.3.mat.gz"])


@each_version
def test_continuous_descriptor_and_discrete_objects(name):
    assert_same_system(br.load(DATA / name, {"A": "plain.A"}), PLAIN)
    descriptor = br.load(DATA / name, {"A": "study.descriptor.A", "mirror": False})
    assert descriptor.E.tolist() == [[2, 1], [0, 3]] and descriptor.dt is None
    assert br.load(DATA / name, {"A": "sampled.A"}).dt == 0.1
    with pytest.raises(br.InputError, match="holds 3 systems"):
        br.load(DATA / name)


@each_version
@pytest.mark.parametrize(
    ("model", "cause"),
    [("late", "an input delay"), ("looped", "an internal delay"), ("several", "array of 2")],
)
def test_delays_and_model_arrays_are_refused_by_name(name, model, cause):
    with pytest.raises(br.InputError, match=f"{model} .*{cause}"):
        br.load(DATA / name, {"A": f"{model}.A"})


def test_an_object_is_the_model_unless_there_are_plain_matrices():
    system, warning = load({"one.mat": ONE})
    assert_same_system(system, PLAIN)
    assert not warning
    system, warning = load({"one.mat": ONE} | mat(A=-np.eye(3), B=np.ones(3), C=np.ones(3)))
    assert system.n == 3 and "A=sys.A" in warning


def test_objects_keep_the_size_limit():
    with pytest.raises(br.InputError, match="over the limit"):
        load_bytes({"one.mat": ONE}, None, None, Budget(1000))
