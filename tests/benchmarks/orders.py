"""The fast path at every order on finite-element models, beside plain steps on a growing surrogate."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

import bilinred as br
from tests.families import floor, growing
from tests.families.finite_elements import heat_flow

ORDERS = range(2, 25)
# Each has its number of terms. The textbook runs beside the first two, and would take hours on all.
MODELS = {
    "Plate, 3 × 4": (partial(heat_flow, 21, 1000, 3, 4), None),
    "Plate, 2 × 3, bilinear, N = 3": (partial(heat_flow, 22, 1000, 2, 3, bilinear=True), 3),
    "Plate, 7 × 6": (partial(heat_flow, 23, 5000, 7, 6), None),
    "Plate with a flow, 4 × 2": (partial(heat_flow, 24, 3000, 4, 2, wind=6.0), None),
    "Block, 5 × 5": (partial(heat_flow, 25, 2200, 5, 5, dimensions=3), None),
    "Plate, 4 × 4, bilinear, B-IRKA": (partial(heat_flow, 26, 2500, 4, 4, bilinear=True), None),
    "Plate, 3 × 2, bilinear, N = 2": (partial(heat_flow, 27, 10_000, 3, 2, bilinear=True), 2),
    "Plate, 4 × 6": (partial(heat_flow, 28, 30_000, 4, 6), None),
}


@cache
def prepared(name):
    build, terms = MODELS[name]
    system = build()
    return system, terms, 1.0 if system.is_linear else br.critical_scaling(system) / 2


def compare(name, order):
    system, terms, gamma = prepared(name)
    run = floor.Run(system, order, terms, gamma)
    ours, plain = growing.fast(run), growing.plain(run)
    converges = plain.settled or (name in list(MODELS)[:2] and floor.printed(run).converged)
    is_worse = floor.is_worse(ours, plain, 1.02)
    if converges > ours.settled or is_worse or ours.full_steps > 12:
        print(f"{name}, r = {order}: {ours} against {plain}", flush=True)
    steps = ours.full_steps, ours.steps, plain.steps
    return system.n, converges, ours.settled, is_worse, *steps, ours.seconds / plain.seconds


def row(name, runs):
    n, theirs, ours, worse, full, steps, plain, times = np.array(runs).T
    size = f"{n[0]:,.0f}" if len(set(n)) == 1 else ""
    print(
        f"| {name} | {size} | {theirs.sum():.0f}, {ours.sum():.0f} | {worse.sum():.0f} | {full.max():.0f} | {steps.max():.0f}, {plain.max():.0f} | {np.median(times):.2f}, {times.max():.2f} |",
        flush=True,
    )


def main():
    print(
        "| Model, inputs × outputs | n | Converge: a baseline, ours | Error above 1.02 times | Most full steps | Most steps: ours, plain | Time over plain: median, worst |\n|---|---|---|---|---|---|---|"
    )
    everything = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for name in MODELS:
            row(name, runs := list(executor.map(partial(compare, name), ORDERS)))
            everything += runs
    row("All", everything)
    print(
        f"\nRuns that took longer than the plain steps: {sum(run[-1] > 1 for run in everything)}."
    )
