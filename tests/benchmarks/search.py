"""`suggest` against the whole map, and against the time of five fixed runs per order."""

import math
import time
import warnings

import numpy as np

import bilinred as br
from bilinred._tuning.search import TERMS, search_for
from tests.helpers import oscillators, random_system

T = np.linspace(0, 4, 401)
PROBLEMS = {
    "Burgers, 12 nodes": (lambda: br.models.burgers(12), ["0.5 step(t)"]),
    "RC ladder, 8 nodes": (lambda: br.models.rc_ladder(8), ["0.5 sin(5t)"]),
    "Heat, n = 64": (lambda: br.models.heat(8), ["0.3 sin(4t)"] * 4),
    "Random": (lambda: random_system(7, n=20), ["cos(2t)"]),
    "Oscillators": (lambda: oscillators(8, 0.3), ["e^-t"]),
}
TARGETS = (0.05, 0.02, 0.01)


def least(system, settings, yardstick):
    cells = br.sweep(system, settings, yardstick)
    return min((cell.error for cell in cells if cell.status == "converged"), default=math.inf)


def five_pairs(system, target, yardstick):
    low, high = (share * min(br.critical_scaling(system), 2) for share in (0.4, 0.8))
    for r in range(1, system.n + 1):
        pairs = [(2, low), (2, 1.0), (4, low), (4, high), (None, high)]
        settings = [br.Setting("tbirka" if N else "birka", r, N, gamma) for N, gamma in pairs]
        if least(system, settings, yardstick) <= target:
            return r


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def main():
    warnings.simplefilter("ignore")
    print("| Model | Target | r: five pairs, search, whole map | Time ratio |\n|---|---|---|---|")
    for name, (build, inputs) in PROBLEMS.items():
        system, yardstick = build(), br.OutputYardstick(inputs, T, per_output=True)
        search, best = search_for(system, yardstick), []
        while min(best, default=1) > min(TARGETS):
            grid = [search.setting(len(best) + 1, N, g) for N in TERMS for g in search.gammas]
            best.append(least(system, grid, yardstick))
        for target in TARGETS:
            old, before = timed(five_pairs, system, target, yardstick)
            found, after = timed(br.suggest, system, target, yardstick)
            whole = next(r for r, error in enumerate(best, 1) if error <= target)
            orders = f"{old}, {found.cell.setting.order}, {whole}"
            print(f"| {name} | {target:.0%} | {orders} | {after / before:.1f} |", flush=True)
