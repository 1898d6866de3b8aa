import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import bilinred as br
from bilinred._base import partition
from bilinred._cli import main
from bilinred.dashboard.state.uploads import describe_upload
from tests.dashboard.views.direct import view
from tests.helpers import full, kronecker_norm
from tests.kinds.walk import CALLS, takers_of_systems

K, Q = 5, 3  # the states with mass, and without


def pair(seed, form="plain", m=1, p=1, coupled=False, dt=None):
    """Return a system with a singular E, the regular one that it was built from, and X and U.

    Its state is X x + U u. With `coupled`, N acts on the algebraic states, and U is zero.
    """
    rng = np.random.default_rng(seed)

    def noise(*shape):
        return rng.standard_normal(shape)

    A = noise(K, K) / 6 - (dt is None) * np.diag(np.arange(1, K + 1))
    small = br.BilinearSystem(
        A, noise(m, K, K) / 12, noise(K, m), noise(p, K), None, noise(p, m), dt=dt
    )
    G, U, C2 = noise(Q, K), noise(Q, m) * (not coupled), noise(p, Q)
    # Any multiple of 0 = G x - z + U u can be added to an equation.
    constraint, mix = np.c_[G, -np.eye(Q)], np.r_[noise(K, Q), noise(Q, Q)]
    wide = [np.pad(M, (0, Q)) for M in (small.A, np.eye(K), *small.N)]
    wide[0] += mix @ constraint
    for N in wide[2:]:
        N[:K] += coupled * noise(K, Q) @ constraint
    B = np.pad(small.B, ((0, Q), (0, 0))) + mix @ U
    C, D = np.pad(small.C, ((0, 0), (0, Q))) + C2 @ constraint, small.D + C2 @ U
    L = R = np.eye(K + Q)
    if form == "shuffled":
        L, R = (rng.permutation(L) * 10.0 ** rng.integers(-3, 4, K + Q) for _ in range(2))
    elif form == "mixed":
        L, R = (np.linalg.qr(noise(K + Q, K + Q))[0] for _ in range(2))
    A, E, *N = (L @ M @ R for M in wide)
    system = br.BilinearSystem(sp.csc_array(A) if seed % 2 else A, N, L @ B, C @ R, E, D, dt=dt)
    X, U = np.linalg.solve(R, np.r_[np.eye(K), G]), np.linalg.solve(R, np.r_[np.zeros((K, m)), U])
    return system, small, X, U


PAIRS = [
    pair(seed, form, 2, 2, coupled=seed >= 3)
    for seed, form in enumerate(["plain", "shuffled", "mixed"] * 2)
]


@pytest.mark.parametrize(("system", "small", "X", "U"), [*PAIRS, pair(0, "mixed", 2, 2, dt=0.5)])
def test_states_and_bases_are_those_of_the_given_system(system, small, X, U):
    t, inputs, x0 = np.array([0, 0.5, 2]), ["1", "cos(t)"], np.ones(K)
    u = np.c_[np.ones(3), np.cos(t)]
    states = br.simulate_states(small, inputs, t, x0) @ X.T + u @ U.T
    found = br.simulate_states(system, inputs, t, X @ x0)
    assert (abs(found - states) < 1e-4 * abs(states).max(axis=0)).all()
    y = br.simulate(system.starting_at(X @ x0), [*inputs, "1"], t)
    np.testing.assert_allclose(y, states @ system.C.T + u @ system.D.T, atol=1e-3)
    if system.dt is None:
        assert br.h2_norm(system) == pytest.approx(kronecker_norm(small))
    result = br.birka(system, 3)
    reduced, V, W = result.reduced, result.V, result.W
    pairs = (system.E, np.eye(3)), (system.A, reduced.A), (system.N[0], reduced.N[0])
    for large, projected in pairs:
        np.testing.assert_allclose(W.T @ full(large) @ V, projected, atol=1e-7)
    np.testing.assert_allclose(W.T @ system.B, reduced.B, atol=1e-7)
    np.testing.assert_allclose(reduced.D, small.D, atol=1e-9)
    assert br.h2_error(system, reduced) == pytest.approx(br.h2_error(small, reduced))


def test_every_public_function_sees_the_regular_system_or_refuses():
    assert takers_of_systems() <= CALLS.keys()
    system, small, *_ = pair(0, "mixed")
    reduced, refused = br.balanced_truncation(small, 2).reduced, set()
    for name, call in CALLS.items():
        try:
            found = call(system, reduced)
        except br.InputError:
            refused.add(name)
            continue
        expected = call(small, reduced)
        if isinstance(found, br.BilinearSystem):
            found, expected = (br.transfer_function(one, [[1, 2j]]) for one in (found, expected))
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-5, err_msg=name)
    assert refused == {"ParametricSystem", "RangeYardstick", "nonlinear_response", "textbook"}
    for copy in (system.scaled(1), system.channel(), pickle.loads(pickle.dumps(system))):
        assert br.h2_error(system, copy).below_accuracy
    with pytest.raises(br.InputError, match=f"from 1 to {K}"):
        br.birka(system, K + 1)
    with pytest.raises(br.InputError, match="E is singular"):
        br.ParametricSystem(system.A, [system.A], system.B, system.C, system.E)


def line(nodes):
    """Resistors, with a capacitor across every third and none to the ground."""
    step = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(nodes - 1, nodes), format="csr")
    A, ends = -step.T @ step - sp.eye_array(nodes), np.eye(nodes)[[0, 4]]
    return br.BilinearSystem(A, None, ends[0], ends, step[::3].T @ step[::3])


def test_a_line_with_floating_capacitors_has_the_response_of_its_pencil():
    system = line(30)
    exact = system.C @ np.linalg.solve(full(2j * system.E - system.A), system.B)
    np.testing.assert_allclose(br.transfer_function(system, [2j]), exact)


def test_small_groups_of_algebraic_states_keep_the_matrices_sparse(monkeypatch):
    A, ends = line(300).A, np.ones(300)
    monkeypatch.setattr(partition, "_MOST_FILL", 3 * 300)
    br.BilinearSystem(A, None, ends, ends, sp.diags_array(1.0 * (np.arange(300) % 3 == 1)))
    with pytest.raises(br.InputError, match="joins 299 others"):
        hub = A + sp.csc_array(np.eye(300)[:, [0]] * ends / 1e3)
        br.BilinearSystem(hub, None, ends, ends, sp.diags_array(1.0 * (np.arange(300) > 0)))


@pytest.mark.parametrize("turn", [0.0, 0.7])
@pytest.mark.parametrize(
    ("A", "N", "message"),
    [
        ([[-1, 1], [1, 0]], [[0, 0], [0, 0]], "index above 1"),
        ([[-1, 1], [0, 0]], [[0, 0], [0, 0]], "for every s"),
        ([[-2, 1], [1, -1]], [[0, 0], [1, 0]], "enters an algebraic equation"),
        ([[-2, 1], [1, -1]], [[0, 1], [0, 0]], "state that an input moves"),
    ],
)
def test_what_cannot_be_eliminated_is_refused_with_its_cause(A, N, message, turn):
    T = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    A, N, E = (T @ M @ T.T for M in (A, N, np.diag([1, 0])))
    with pytest.raises(br.InputError, match=message):
        br.BilinearSystem(A, [N], T @ [1, 1], [1, 1], E)


def test_files_the_command_and_the_page(tmp_path, capsys):
    system, small, *_ = pair(1, "mixed")
    br.save(system, path := str(tmp_path / "m.mat"))
    assert br.h2_norm(br.load(path)) == pytest.approx(br.h2_norm(small))
    assert main(["info", path]) == 0 and "with singular E" in capsys.readouterr().out
    assert main(["reduce", path, "--order", "2", "--output", str(tmp_path / "r.npz")]) == 0
    upload = describe_upload(system, ("m.mat",))
    for name in ("live", "bode", "volterra"):
        assert view(f"model=upload&view={name}", upload)[1].drawings
    field = view(f"model=upload&view=field&order={K}&method=balanced", upload)[1]
    assert field.drawings["field_errors"].series[0].number < 1e-4
    exec("\n".join(field.script), names := {"br": br, "np": np, "system": system})
    np.testing.assert_allclose(names["lifted"], names["x"], atol=1e-4)


@pytest.mark.parametrize("contrast", [1.0, 3e3, 1e7])
def test_a_floating_line_conserves_its_charge_through_the_elimination(contrast):
    """Two resistors in series join each pair of capacitors, so three modes are left."""
    for seed in range(20):
        G = np.random.default_rng(seed).uniform(0.5, 2, 4) * [contrast, 1, contrast, 1]
        ends, mass = np.eye(5)[[0, -1]], np.diag([1.0, 0, 1, 0, 1])
        step, joined = np.diff(np.eye(5), axis=0), 1 / (1 / G[::2] + 1 / G[1::2])
        system = br.BilinearSystem(-step.T * G @ step, None, ends[0] - ends[1], ends[0], mass)
        rates, modes = np.linalg.eigh(step[:2, :3].T * joined @ step[:2, :3])
        residues = (modes[0] * (modes[0] - modes[2]))[1:]
        square = residues @ (1 / np.add.outer(rates[1:], rates[1:])) @ residues
        assert br.h2_norm(system) == pytest.approx(square**0.5, rel=1e-6)
