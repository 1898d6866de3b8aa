"""Run the benchmarks: python -m tests.benchmarks [NAME ...]"""

import importlib
import sys

NAMES = (
    "library",
    "cube",
    "elements",
    "scaling",
    "ranges",
    "optima",
    "convergence",
    "orders",
    "families",
    "search",
    "input_ranges",
    "page",
    "tabs",
    "classroom",
)

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(NAMES):
        sys.exit(f"{__doc__}\nThe names are {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"tests.benchmarks.{name}").main()
