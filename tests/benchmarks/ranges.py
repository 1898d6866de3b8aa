"""Reductions over parameter ranges, with nothing but the ranges given."""

import time

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from tests.families import ranged

ORDER = 20


def lu_seconds(system):
    """The time of one LU: `splu` of 10 E - A."""
    matrix, times = sp.csc_array(10 * system.E - system.A), []
    for _ in range(5):
        began = time.perf_counter()
        splu(matrix, "MMD_AT_PLUS_A", options={"SymmetricMode": True})
        times.append(time.perf_counter() - began)
    return np.median(times)


def main():
    print(
        f"| Model, r = {ORDER} | n | Seconds | LUs | Worst error | TB-IRKA alone | By quadrature, at 3 new points |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, full in (
        ("Thermal block", ranged.thermal(65)),
        ("Flow sensor", ranged.flow_sensor(98)),
    ):
        small, result = full.reduce(ORDER)
        points = ranged.fresh_points(full.ranges, 3)
        checked = max(ranged.quadrature_error(full.at(p), small.at(p), 8) for p in points)
        lus = result.seconds / lu_seconds(full.at(result.nominal))
        print(
            f"| {name} | {full.bilinear.n:,} | {result.seconds:.3g} | {lus:.0f} | {result.error:.1e} | {result.tbirka_error:.1e} | {checked:.1e} |",
            flush=True,
        )
