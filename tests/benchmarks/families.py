"""500 models of kinds that the library was not built on, each against its own oracle."""

import multiprocessing
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.families.models import FAMILIES, case
from tests.families.verdicts import LABELLED, RIGHT, WRONG, judge, judged
from tests.kinds import figures
from tests.kinds.descriptions import DESCRIPTIONS

COUNT = 500
# Either side of the sizes at which the library changes its route, or once did: 2,000 to 3,000.
LARGE = (1900, 2300, 2700, 3300)


def plan(first_seed):
    rng = np.random.default_rng(first_seed)
    sizes = [n for n in LARGE for _ in FAMILIES]
    sizes += np.exp(rng.uniform(np.log(60), np.log(450), COUNT - len(sizes))).astype(int).tolist()
    return [(FAMILIES[i % len(FAMILIES)], n, first_seed + i) for i, n in enumerate(sizes)]


def run(job):
    began = time.process_time()
    return judge(
        case(*job), order=(4, 8, 14)[job[2] // len(FAMILIES) % 3]
    ), time.process_time() - began


def main(first_seed=5000):
    jobs, by_family, by_figure = plan(first_seed), defaultdict(Counter), defaultdict(Counter)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for (family, n, seed), (verdicts, seconds) in zip(
            jobs, executor.map(run, jobs), strict=True
        ):
            worst = max(
                (verdict for verdict, _ in verdicts.values()), key=[RIGHT, LABELLED, WRONG].index
            )
            by_family[family.__name__][worst] += 1
            for figure, (verdict, reason) in verdicts.items():
                by_figure[figure][verdict] += 1
                if verdict != RIGHT:
                    print(
                        f"{family.__name__}, n = {n}, seed {seed}: {figure} {verdict}. {reason}",
                        flush=True,
                    )
            if seconds > 30:
                print(f"{family.__name__}, n = {n}, seed {seed} took {seconds:.0f} s.", flush=True)
    by_family["all"] = sum(by_family.values(), Counter())
    for title, table in (("Models, by their worst figure", by_family), ("Figure", by_figure)):
        print(f"\n| {title} | Right | Labelled | Silently wrong |\n|---|---|---|---|")
        for name, counts in table.items():
            print(f"| {name} | {counts[RIGHT]} | {counts[LABELLED]} | {counts[WRONG]} |")
    _mixed_kinds(first_seed)


def run_described(job):
    case = figures.Case(*job)
    return [verdict_of(check, case) for check in figures.CHECKS]


def _mixed_kinds(first_seed):
    """Each kind and pair of kinds in each description, on both sides of the first route's limit."""
    jobs = [
        (kinds, describe, first_seed + i, (7, 20, 60, 7, 20, 7, 160)[(i + j) % 7])
        for i, kinds in enumerate(figures.MIXTURES)
        for j, describe in enumerate(DESCRIPTIONS)
    ]
    counts = Counter()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for job, verdicts in zip(jobs, executor.map(run_described, jobs), strict=True):
            counts[
                max((verdict for verdict, _ in verdicts), key=[RIGHT, LABELLED, WRONG].index)
            ] += 1
            for check, (verdict, reason) in zip(figures.CHECKS, verdicts, strict=True):
                if reason:
                    kinds, describe, seed, n = job
                    which = f"{'+'.join(kinds)}, {describe.__name__}, n = {n}, seed {seed}"
                    print(f"{which}: {check.__name__} {verdict}. {reason}", flush=True)
    print("\n| Models | Right | Labelled | Silently wrong |\n|---|---|---|---|")
    print(f"| Mixed kinds, rescaled | {counts[RIGHT]} | {counts[LABELLED]} | {counts[WRONG]} |")


def verdict_of(check, case):
    def passes(case):
        try:
            check(case)
        except figures.AnotherModel as difference:
            return True, str(difference)
        except AssertionError as gap:
            return False, " ".join(str(gap).split())[:300]
        return True, ""

    return judged(passes, case)
