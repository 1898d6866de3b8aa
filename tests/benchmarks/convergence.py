"""The share of runs that end converged and stable, beside the printed algorithm's."""

import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import bilinred as br
from bilinred.dashboard.state.catalog import CATALOG

MODELS = {name: entry for name, entry in CATALOG.items() if not entry.parameters}


def statuses(name, accelerate, executor):
    entry = CATALOG[name]
    settings = [
        br.Setting("tbirka" if terms else "birka", order, terms, entry.gamma, accelerate)
        for terms in (2, 4, 13, None)
        for order in range(2, 25, 2)
    ]
    # The printed algorithm would take longer than all else on the paper's heat grid.
    system = (
        br.models.heat(100 if accelerate else 40) if name == "heat" else getattr(br.models, name)()
    )
    return br.sweep(system, settings, br.H2Yardstick(gamma=entry.norm), executor)


def main():
    print(
        "| Model | γ | Converged | The rest | Printed: converged | Printed: the rest |\n|---|---|---|---|---|---|"
    )
    totals = Counter()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for name, entry in MODELS.items():
            columns = []
            for accelerate in (True, False):
                counts = Counter(str(cell.status) for cell in statuses(name, accelerate, executor))
                totals[accelerate] += counts["converged"]
                columns += [
                    str(counts.pop("converged", 0)),
                    ", ".join(f"{n} {status}" for status, n in counts.items()),
                ]
            print(f"| {entry.label} | {entry.gamma:g} | {' | '.join(columns)} |", flush=True)
    runs = 48 * len(MODELS)
    print(
        f"| All {runs} | | {totals[True]} ({totals[True] / runs:.1%}) | | {totals[False]} ({totals[False] / runs:.1%}) | |"
    )
