"""``python -m benchmarks [SUITE...]`` prints Markdown tables; exit 1 means a missed target."""

import importlib
import os
import sys

SUITES = (
    "exact",
    "certified",
    "large",
    "sampling",
    "inference",
    "fitting",
    "trees",
    "exploring",
    "tables",
    "validation",
    "mixture",
    "startup",
)


def main(names: list[str]) -> int:
    """Run the suites."""
    if not set(names) <= set(SUITES):
        print(f"choose from {', '.join(SUITES)}", file=sys.stderr)
        return 2
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would spin, and count as time
    missed = False
    for name in names or SUITES:
        print(f"\n### {name.capitalize()}\n\n| work | cost | ratio | target |\n|---|---|---|---|")
        for line in importlib.import_module(f"benchmarks.{name}").lines():
            mark = {None: "", True: ": met", False: ": MISSED"}[line.met]
            print(f"| {line.work} | {line.cost} | {line.ratio} | {line.target}{mark} |", flush=True)
            missed |= line.met is False
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
