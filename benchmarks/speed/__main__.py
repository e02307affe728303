"""Print fastpso's speed as ratios to its peers, each beside its target."""

import argparse
import contextlib
import importlib
import os
import sys
import time
from pathlib import Path

from benchmarks._jobs import ONE_THREAD
from benchmarks.speed import _machine
from benchmarks.speed._timing import one_core

SECTIONS = (
    "unchanged solvers simulations avx2 pygmo pyswarms overhead keeping startup methods cec scaling workers pycma "
    "fronts kernel"
).split()


def main() -> None:
    """Run the sections asked for, printing each table when it is ready."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; default all")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="also draw the headline ratios")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if args.plot and not args.plot.parent.is_dir():
        parser.error(f"--plot needs an existing folder, got {args.plot}")

    # Before the sections import NumPy, whose threads would otherwise use the other cores.
    os.environ.update(ONE_THREAD)
    print(_machine.description(), flush=True)
    headlines = []
    for name in args.sections or SECTIONS:
        start = time.perf_counter()
        with contextlib.nullcontext() if name in ("workers", "keeping", "startup") else one_core():
            # Imported here, so that JAX's threads start on the one core too.
            for table in importlib.import_module(f"benchmarks.speed.{name}").measure():
                print(f"\n{table.markdown()}", flush=True)
                headlines += [figure for figure in table.figures if figure.headline]
        print(f"\nSection `{name}` took {time.perf_counter() - start:.0f} s.", file=sys.stderr)

    if args.plot:
        if not headlines:
            parser.error("--plot needs one of the sections unchanged, solvers, simulations, pygmo and pyswarms")
        from benchmarks.speed._chart import draw

        draw(headlines, _machine.processor(), args.plot)


if __name__ == "__main__":
    main()
