"""Run a paper's experiment, and print its published figures beside ours."""

import argparse
import json
import sys

from tqdm import tqdm

from .._checks import whole
from .._evaluation.workers import worker_count
from ..study import Table
from ..study._reproduce._comparison import compare
from ..study._reproduce._experiment import Cell, load, names
from ..study._reproduce._runner import Runner
from ..study._reproduce._selection import select
from ..study._reproduce._text import comparison_text
from . import announcing_on_a_terminal, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the experiment; leave it out to list them")
    parser.add_argument("--runs", type=int, help="runs in each cell (default: as many as the paper made)")
    parser.add_argument("--methods", nargs="+", default=[], metavar="NAME", help="only these, by either name")
    parser.add_argument("--problems", nargs="+", default=[], metavar="NAME", help="only these problems")
    parser.add_argument("--dims", nargs="+", type=int, default=[], metavar="D", help="only these dimensions")
    parser.add_argument("--seed", "--rng", type=int, default=0, help="the experiment's seed (default: 0)")
    parser.add_argument("--workers", type=int, default=-1, help="runs made at once (default: -1, all cores)")
    parser.add_argument("--out", metavar="FILE", help="keep each finished cell in this file, and go on from it")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    if args.name is None:
        show(_listing(args.json))
        return 0
    experiment = select(load(args.name), _split(args.methods), _split(args.problems), args.dims)
    runs = None if args.runs is None else whole("--runs", args.runs)
    worker_count(args.workers)
    runner = Runner(runs=runs, seed=whole("--seed", args.seed, 0), workers=args.workers, out=args.out)
    total = sum(cell.setup.method is not None for cell in experiment.cells)
    with (
        announcing_on_a_terminal(),
        tqdm(total=total, unit="cell", leave=False, disable=not sys.stderr.isatty()) as bar,
    ):

        def measure(cell: Cell) -> list[float]:
            values = runner.values(cell.setup)
            bar.update()
            return values

        comparison = compare(experiment, measure)
    show(json.dumps(comparison, allow_nan=False) if args.json else comparison_text(comparison))
    return 0


def _split(words: list[str]) -> list[str]:
    """Not at spaces, which some of the papers' names hold."""
    return [name.strip() for word in words for name in word.split(",") if name.strip()]


def _listing(as_json: bool) -> str:
    columns = ["name", "cells", "title", "citation"]
    rows = [[each.name, len(each.cells), each.title, each.citation] for each in map(load, names())]
    return json.dumps([dict(zip(columns, row, strict=True)) for row in rows]) if as_json else str(Table(columns, rows))
