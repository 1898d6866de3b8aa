"""Run the benchmarks: python -m tests.benchmarks [library] [convergence] [families] [ranges] [page] [classroom]"""

import importlib
import sys

NAMES = ("library", "convergence", "families", "ranges", "page", "classroom")

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(NAMES):
        sys.exit(__doc__)
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"tests.benchmarks.{name}").main()
