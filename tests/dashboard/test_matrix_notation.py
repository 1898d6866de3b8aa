"""Matrices typed as MATLAB and numpy write them."""

import pytest

import bilinred as br
from bilinred.dashboard.state.matrices import read_matrices
from tests.helpers import full

PORTS = "\nB = [0; 1]\nC = [1 0]"


@pytest.mark.parametrize(
    "text",
    [
        "A = [0 1; -2 -3]" + PORTS + "\nsys = ss(A,B,C,0)",
        "m = 1; k = 2; c = 3\nA = [0 1; -k/m -c/m]" + PORTS,
        "A = [0, 1,\n -2, -3]" + PORTS,
        "A =\n\n 1.0e+03 *\n\n 0 0.0010\n -0.0020 -0.0030\n" + PORTS,
        "K = 2\nA = [zeros(1) eye(1); -K -3*ones(1,1)]" + PORTS,
        "F = [0 1; -2 -3]; G = [0; 1]; H = [1 0];\nsys = ss(F, G, H, 0);",
    ],
)
def test_ways_to_write_one_model(text):
    system = read_matrices(text)
    assert full(system.A).ravel() == pytest.approx([0, 1, -2, -3])
    assert (system.B.tolist(), system.C.tolist()) == ([[0], [1]], [[1, 0]])


def test_blocks_and_a_sample_time():
    system = read_matrices(
        "A = [zeros(2) eye(2); -eye(2) -eye(2)]; B = ones(4,1); C = eye(4); sys = ss(A,B,C,0,0.1)"
    )
    assert full(system.A)[[0, 2, 2], [2, 0, 2]].tolist() == [1, -1, -1]
    assert (system.p, system.dt) == (4, 0.1)


@pytest.mark.parametrize("A", ["eye(100000)", "[eye(2) eye(3)]", "[k 1; 0 1]", "[" * 500])
def test_what_cannot_be_built_is_refused(A):
    with pytest.raises(br.InputError):
        read_matrices(f"A = {A}{PORTS}")
