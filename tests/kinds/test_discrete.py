import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import bilinred as br
from bilinred import plots
from bilinred._cli import main
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.uploads import describe_upload
from tests.dashboard.views.direct import view
from tests.helpers import explicit, full
from tests.kinds.walk import CALLS, takers_of_systems

DT = 0.1


def sampled(seed, n=8, m=1, p=1, mass=False, sparse=False):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((n, n))
    A *= 0.85 / abs(np.linalg.eigvals(A)).max()
    N = 0.2 * rng.standard_normal((m, n, n)) / np.sqrt(n * m)
    B, C, D = (rng.standard_normal(shape) for shape in ((n, m), (p, n), (p, m)))
    E = np.eye(n) + mass * rng.standard_normal((n, n)) / n
    A = sp.csc_array(E @ A) if sparse else E @ A
    return br.BilinearSystem(A, E @ N, E @ B, C, E if mass else None, D, dt=DT)


def stein_parts(A, N):
    return np.eye(A.size) - np.kron(A, A), sum(np.kron(M, M) for M in N)


def stein_square(A, N, B, C, terms=None):
    """The squared norm, by dense Kronecker solves of P = A P A' + Σ N P N' + B B'."""
    (linear, coupling), rhs = stein_parts(A, N), (B @ B.T).ravel()
    if terms is None:
        return (C.T @ C).ravel() @ np.linalg.solve(linear - coupling, rhs)
    total = 0.0
    for _ in range(terms):
        P = np.linalg.solve(linear, rhs)
        total, rhs = total + (C.T @ C).ravel() @ P, coupling @ P
    return total


def stein_error(system, reduced):
    (A, N, B, C), (a, n, b, c) = explicit(system), explicit(reduced)
    both = [scipy.linalg.block_diag(*pair) for pair in zip([A, *N], [a, *n], strict=True)]
    gap = stein_square(both[0], both[1:], np.vstack([B, b]), np.hstack([C, -c]))
    return np.sqrt(gap / stein_square(A, N, B, C))


def recursion(system, u, x):
    A, N, B, _ = explicit(system)
    states = []
    for now in u:
        states.append(x)
        x = A @ x + sum(value * M @ x for value, M in zip(now, N, strict=True)) + B @ now
    return np.array(states)


SYSTEMS = [sampled(0), sampled(1, m=2, p=3, mass=True), sampled(2, m=2, mass=True, sparse=True)]
every_system = pytest.mark.parametrize("system", SYSTEMS, ids=repr)


@every_system
def test_norms_are_those_of_the_stein_equation(system):
    parts = explicit(system)
    for terms in (None, 1, 3):
        assert br.h2_norm(system, terms) ** 2 == pytest.approx(stein_square(*parts, terms))
    assert br.pole_residue_norm(system) ** 2 == pytest.approx(stein_square(*parts))
    assert br.term_energies(system, 3).sum() == pytest.approx(stein_square(*parts, 3))
    radius = abs(np.linalg.eigvals(np.linalg.solve(*stein_parts(*parts[:2])))).max()
    assert br.critical_scaling(system) == pytest.approx(radius**-0.5)
    poles = np.linalg.eigvals(parts[0])
    for found in (br.dominant_poles(system), br.pole_residue_form(system).poles):
        assert abs(found[:, None] - poles).min(axis=1).max() < 1e-9


@every_system
@pytest.mark.parametrize(
    ("method", "terms"), [("birka", None), ("tbirka", 2), ("balanced", None), ("subsystem", 2)]
)
def test_a_reduced_model_is_a_discrete_projection(system, method, terms):
    result = br.Setting(method, 4, terms).run(system)
    reduced, V, W = result.reduced, result.V, result.W
    E = np.eye(system.n) if system.E is None else full(system.E)
    assert reduced.dt == DT and reduced.E is None
    pairs = [(E, np.eye(4)), (system.A, reduced.A), *zip(system.N, reduced.N, strict=True)]
    for large, small in pairs:
        np.testing.assert_allclose(W.T @ large @ V, small, atol=1e-8)
    np.testing.assert_allclose(W.T @ system.B, reduced.B, atol=1e-8)
    for step in result.history:
        gaps = abs(step.poles[:, None] - np.linalg.eigvals(step.reduced.A))
        assert gaps.min(axis=1).max() < 1e-6
    if result.converged and (error := br.h2_error(system, reduced)) < np.inf:
        assert error == pytest.approx(stein_error(system, reduced), rel=1e-6)
    refined = br.refine(system, result)
    assert {model.dt for model in (refined.reduced, *(s.reduced for s in refined.history))} == {DT}
    assert br.h2_error(system, refined.reduced, terms) <= br.h2_error(system, reduced, terms)


def test_birka_ends_at_a_stationary_point_of_the_discrete_error():
    system, rng = SYSTEMS[0], np.random.default_rng(0)
    r = br.birka(system, 4, tol=1e-9).reduced
    moves = [rng.standard_normal(M.shape) for M in (r.A, r.N[0], r.B, r.C)]

    def error(h):
        moved = (M + h * move for M, move in zip((r.A, r.N[0], r.B, r.C), moves, strict=True))
        return stein_error(system, br.BilinearSystem(*moved, dt=DT))

    assert abs(error(1e-6) - error(-1e-6)) / 2e-6 < 1e-4
    assert br.optimality_report(system, r).largest < 1e-6


def test_subsystem_interpolation_takes_its_points_in_z():
    reduced = br.subsystem_interpolation(SYSTEMS[0], 2, 2, points=[1.5]).reduced
    for z in ([1.5], [1.5, 1.5]):
        assert br.transfer_function(reduced, z) == pytest.approx(
            br.transfer_function(SYSTEMS[0], z)
        )


@every_system
def test_responses_are_those_of_the_recursion(system):
    rng, t = np.random.default_rng(0), DT * np.arange(30)
    u, x0 = rng.standard_normal((30, system.m)), rng.standard_normal(system.n)
    states = recursion(system, u, x0)
    np.testing.assert_allclose(br.simulate_states(system, u, t, x0), states, atol=1e-10)
    y = states @ system.C.T + u @ system.D.T
    np.testing.assert_allclose(br.simulate(system, list(u.T), t, x0), y, atol=1e-10)
    parts = br.term_responses(system, u, t, 30)
    np.testing.assert_allclose(parts.sum(axis=0), br.simulate(system, u, t), atol=1e-10)
    linear = br.BilinearSystem(system.A, None, system.B, system.C, system.E, system.D, dt=DT)
    np.testing.assert_allclose(parts[0], br.simulate(linear, u, t), atol=1e-10)


def test_a_kernel_is_the_response_to_pulses():
    system, t = SYSTEMS[1].channel(), DT * np.arange(8)
    pulse, two = np.eye(8)[0], np.eye(8)[0] + np.eye(8)[3]
    first = br.volterra_kernel(system, [t]).ravel() + system.D.item() * pulse
    np.testing.assert_allclose(first, br.simulate(system, pulse, t).ravel(), atol=1e-12)
    second = br.volterra_kernel(system, [t[3], t[:5]]).ravel()
    np.testing.assert_allclose(second, br.term_responses(system, two, t, 2)[1, 3:, 0], atol=1e-12)
    with pytest.raises(br.InputError, match="multiples of dt"):
        br.volterra_kernel(system, [0.15])


def test_typed_inputs_are_read_at_the_samples_and_outputs_are_held():
    delay = br.BilinearSystem([[0]], None, [1], [1], dt=DT)
    y = br.simulate(delay, "t step(t - 0.25)", [0, 0.3, 0.4, 0.49, 0.7])
    assert y.ravel() == pytest.approx([0, 0, 0.3, 0.3, 0.6])
    with pytest.raises(br.BlowUpError):
        br.simulate(br.BilinearSystem([[2]], None, [1], [1], dt=DT), "1", [10])
    with pytest.raises(br.InputError, match="steps"):
        br.simulate(delay, "1", [1e9])
    with pytest.raises(br.InputError, match="one sample per time"):
        br.simulate(delay, [[1, 2]], [0, 1, 2])


def test_samples_of_a_continuous_input_are_joined_by_lines():
    lag, t = br.BilinearSystem([[-1]], None, [1], [1]), np.array([0, 1, 2.0])
    np.testing.assert_allclose(br.simulate(lag, t, t).ravel(), t - 1 + np.exp(-t), atol=1e-5)


def test_every_public_function_is_discrete_or_says_that_it_cannot_be():
    assert takers_of_systems() <= CALLS.keys()
    system, refused = SYSTEMS[0], set()
    reduced = br.birka(system, 4).reduced
    for name, call in CALLS.items():
        try:
            found = call(system, reduced)
        except br.InputError as error:
            assert "needs continuous time" in str(error) or name == "nonlinear_response"
            refused.add(name)
        else:  # read as continuous, the system would be unstable
            assert found.dt == DT if hasattr(found, "dt") else np.isfinite(found).all(), name
    assert refused == {
        *("ParametricSystem", "RangeYardstick", "interpolate_volterra", "interpolation_data"),
        *("nonlinear_response", "textbook", "volterra_series"),
    }
    copies = system.scaled(2), system.channel(), pickle.loads(pickle.dumps(system))
    assert {copy.dt for copy in copies} == {DT}
    with pytest.raises(br.InputError, match="reduced is continuous, but the system is discrete"):
        br.h2_error(system, br.BilinearSystem([[-1]], None, [1], [1]))


@pytest.mark.parametrize(("pole", "kind"), [(-1.5, "unstable"), (1, "marginal"), (-1, "marginal")])
def test_an_offending_pole_is_named_in_z(pole, kind):
    system = br.BilinearSystem(np.diag([pole, 0.5]), None, [1, 1], [1, 1], dt=DT)
    assert br.h2_norm(system) == np.inf
    assert np.sort(br.dominant_poles(system)) == pytest.approx(sorted([pole, 0.5]))
    with pytest.raises(br.UnstableError, match=f"{kind}.* at {pole}"):
        br.birka(system, 1)


@pytest.mark.parametrize(("other", "hinted"), [(-0.5, True), (-2, False)])
def test_a_model_that_is_stable_only_as_a_discrete_one_gets_a_hint(other, hinted):
    with pytest.raises(br.UnstableError) as caught:
        br.birka(br.BilinearSystem(np.diag([0.5, other]), None, [1, 1], [1, 1]), 1)
    assert ("Ts=1" in str(caught.value)) == hinted


@pytest.mark.parametrize("dt", [DT, None])
def test_the_constant_of_a_fitted_model_is_set_aside(dt):
    rng, (A, (N,), B, C) = np.random.default_rng(0), explicit(SYSTEMS[0])
    A = A - (dt is None) * np.eye(8)
    wide = [np.c_[rng.random(9), np.r_[np.ones((1, 8)), M]] for M in (A, N)]
    for M in wide:
        M[0] = 1e-9 * rng.random(9)
    wide[0][0, 0] += dt is not None
    fitted = br.BilinearSystem(wide[0], wide[1], np.r_[[[1e-9]], B], np.c_[1, C], dt=dt)
    with pytest.warns(br.BilinredWarning, match=f"State 1 .* pole at {int(bool(dt))}"):
        norm = br.h2_norm(fitted, 2)
    assert norm == pytest.approx(br.h2_norm(br.BilinearSystem(A, N, B, C, dt=dt), 2))


@pytest.mark.parametrize("name", ["m.mat", "m.npz", "m.zip", "folder"])
def test_a_saved_model_keeps_its_sample_time(tmp_path, name):
    for _ in range(2):
        br.save(SYSTEMS[1], tmp_path / name)
    assert br.load(tmp_path / name)._fingerprint == SYSTEMS[1]._fingerprint
    assert br.load_settings(tmp_path / name) == {"format_version": 3, "version": br.__version__}


@pytest.mark.parametrize("ending", [".mat", ".npz", ".zip"])
def test_files_of_version_3_open_whole(ending):
    system = br.load(Path(__file__).parents[1] / "data" / f"version3{ending}")
    assert system.dt == 0.25
    assert br.simulate(system, "1", [0, 0.25, 0.5]).ravel().tolist() == [2, 3, 3.875]


def test_the_command_takes_a_sample_time(tmp_path, capsys):
    A, (N,), B, C = explicit(SYSTEMS[0])
    np.savez(path := str(tmp_path / "m.npz"), A=A, N=N, B=B, C=C)
    main(["info", path])
    assert "may be discrete" in capsys.readouterr().out
    options, out = [path, "--variables", "Ts=0.1", "--json"], str(tmp_path / "small.mat")
    assert main(["reduce", *options, "--order", "4", "--output", out]) == 0
    error = json.loads(capsys.readouterr().out)["relative_h2_error"]
    assert error == pytest.approx(stein_error(SYSTEMS[0], br.load(out)))
    assert br.load(out).dt == DT


def test_the_page_and_the_charts_are_discrete():
    system = SYSTEMS[0]
    upload = describe_upload(system, ("m.mat",))
    choices, live = view("model=upload&details=1&mirrored=1", upload)
    circle, poles = live.drawings["poles"].series[:2]
    np.testing.assert_allclose(np.hypot(circle.x, circle.y), 1)
    assert np.hypot(poles.x, poles.y).max() == pytest.approx(0.85)
    samples = live.drawings["response"].series[0]
    assert samples.marker and np.diff(samples.x) == pytest.approx(DT)
    assert samples.y == pytest.approx(br.simulate(system, choices.inputs, samples.x).ravel())
    gain = view("model=upload&view=bode", upload)[1].drawings["bode_gain"].series[0]
    assert gain.x[-1] == pytest.approx(np.pi / DT)
    at_nyquist = system.C @ np.linalg.solve(-np.eye(8) - system.A, system.B) + system.D
    assert gain.y[-1] == pytest.approx(abs(at_nyquist.item()))
    for name in ("field", "volterra"):
        assert view(f"model=upload&view={name}", upload)[1].drawings
    assert read_address("model=upload&view=interpolation", upload)[1]
    result, t = br.birka(system, 4), DT * np.arange(9)
    assert plots.poles(system, result) and plots.bode(system, result)
    assert plots.responses(system, result, inputs=np.sin(t), t=t)


def test_hankel_values_are_those_of_the_hankel_matrix():
    alternating = br.BilinearSystem([[-0.9]], None, [1], [1], dt=1)
    assert br.hankel_singular_values(alternating) == pytest.approx([1 / 0.19])
    delay = br.BilinearSystem(np.eye(3, k=-1), None, [1, 0, 0], [0, 0, 1], dt=1)
    assert br.hankel_singular_values(delay) == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("seed", range(4))
def test_balanced_truncation_keeps_its_error_bound(seed):
    rng, z = np.random.default_rng(seed), np.exp(1j * np.linspace(0, np.pi, 2001))
    poles = np.r_[0.5, -0.99, rng.uniform(-0.98, 0.98, seed)]
    ports = np.r_[1, 0.14, rng.uniform(0.1, 1, seed)]
    system = br.BilinearSystem(np.diag(poles), None, ports, ports, dt=1)
    values = np.linalg.eigvalsh(np.outer(ports, ports) / (1 - np.outer(poles, poles)))[::-1]
    for order in range(1, system.n):
        gap = br.transfer_function(br.balanced_truncation(system, order).reduced, [z]).ravel()
        gap -= (ports**2 / (z[:, None] - poles)).sum(axis=1)
        assert abs(gap).max() <= 2 * values[order:].sum() * (1 + 1e-6)
