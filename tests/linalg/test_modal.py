import numpy as np
import pytest
import scipy.linalg

import bilinred as br
from bilinred._linalg.modal import modal_form
from bilinred._linalg.schur import is_modal

PAIR = np.array([[-1.0, 2], [-2, -1]])


@pytest.mark.parametrize(
    ("A", "has_eigenbasis"),
    [
        (scipy.linalg.block_diag(-9, PAIR, -np.sqrt(5)), True),
        (scipy.linalg.block_diag(PAIR, PAIR), True),
        (scipy.linalg.block_diag(PAIR, PAIR) + np.eye(4, k=2), False),
        (np.diag([-1, -1 - 1e-12, -2, -3]) + np.eye(4, k=1), False),
    ],
    ids=["poles of one modulus", "repeated pair", "defective pair", "nearly defective"],
)
def test_the_modal_form_is_the_same_system(A, has_eigenbasis):
    system = br.BilinearSystem(A, [np.arange(16).reshape(4, 4)], [1, 0, 2, 3], [1, 1, 0, 1])
    form = modal_form(system)
    assert is_modal(form.model) == has_eigenbasis
    for old, new in ((np.eye(4), np.eye(4)), (A, form.model.A), (system.N[0], form.model.N[0])):
        np.testing.assert_allclose(form.left.T @ old @ form.right, new, atol=1e-10)


def test_a_jordan_block_as_the_start_keeps_its_transfer_function():
    jordan = br.BilinearSystem([[-1, 1], [0, -1]], None, [0, 1], [1, 0])
    run = br.Iteration(br.models.heat(4).channel(3), 2, 1, start=jordan)
    assert br.transfer_function(run.start, [1]) == pytest.approx(1 / 4)
