"""Whether each figure that the library gives of a case is right, labelled or silently wrong."""

import math

import numpy as np

import bilinred as br
from bilinred._base.warnings import accuracy_warnings, collecting
from tests.families.oracles import Modal

RIGHT, LABELLED, WRONG = "right", "labelled", "silently wrong"


def judge(case, order=6):
    """Return a verdict and its reason for each figure."""
    checks = {"norm": _norm}
    if case.oracle is not None:
        checks["error"] = lambda case: _error(case, order)
        if case.critical is not None:
            checks["γ*"] = _critical
        if case.system.n < 1000 and not case.system.is_linear:
            checks["energies"] = _energies
        if case.system.n < 1000 and case.system.is_linear and isinstance(case.oracle, Modal):
            checks["Hankel"] = _hankel
        case.energies = case.oracle.energies(case.terms, case.gamma)
    return {name: judged(check, case) for name, check in checks.items()}


def judged(check, case):
    """A figure that is right counts as that, with or without a warning."""
    with collecting() as caught:
        try:
            is_right, reason = check(case)
        except br.NumericalError as refusal:
            return LABELLED, str(refusal)
        except br.BilinredError as untruth:
            return WRONG, str(untruth)
    texts = accuracy_warnings(caught)
    return RIGHT if is_right else LABELLED if texts else WRONG, " ".join([reason, *texts])


def _close(found, expected, tolerance):
    return math.isclose(found, expected, rel_tol=tolerance), f"{found:.8g} for {expected:.8g}."


def _norm(case):
    expected = math.inf if case.oracle is None else math.sqrt(case.energies.sum())
    return _close(br.h2_norm(case.system, case.terms, case.gamma), expected, 1e-5)


def _critical(case):
    return _close(br.critical_scaling(case.system), case.critical, 1e-3)


def _energies(case):
    expected = case.energies[:20]
    found = br.term_energies(case.system, len(expected), case.gamma)
    gaps = abs(found - expected) / (abs(expected) + 1e-11 * expected.max())
    return gaps.max() < 2e-5, f"{gaps.max():.1e} off."


def _hankel(case):
    found, expected = br.hankel_singular_values(case.system), case.oracle.hankel_values()
    gaps = abs(found - expected[: len(found)]) / (expected[: len(found)] + 1e-11 * expected[0])
    return gaps.max() < 0.02, f"{len(found)} values, {gaps.max():.1e} off."


def _error(case, order):
    with collecting():
        reduced = br.balanced_truncation(case.system, order, case.terms, case.gamma).reduced
    found, full = br.h2_error(case.system, reduced, case.terms, case.gamma), case.energies.sum()
    if np.linalg.eigvals(reduced.A).real.max() >= 0:
        return found == math.inf, "The reduced model is unstable."
    square, noise = case.oracle.squared_error(reduced, case.terms, case.gamma, full)
    low, high = (math.sqrt(max(square + sign * noise, 0) / full) for sign in (-1, 1))
    slack = max(0.02 * high, found.accuracy)
    reason = f"{float(found):.4g} ± {found.accuracy:.0e} for {low:.4g} to {high:.4g}."
    return low - slack <= found <= high + slack, reason
