"""Run methods on problems many times, and print the statistics."""

import argparse
import sys

from fastpso import study

from ..study._showing.report import Report
from ..study._study import runs_of
from . import announcing_on_a_terminal, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = "separated by spaces or commas"
    parser.add_argument("--methods", nargs="+", required=True, metavar="NAME", help=f"methods, {names}")
    parser.add_argument("--problems", nargs="+", required=True, metavar="NAME", help=f"problems, {names}")
    parser.add_argument("--dim", type=int, help="the problems' number of variables")
    parser.add_argument("--runs", type=int, default=30, help="runs of each method on each problem (default: 30)")
    parser.add_argument("--maxfev", type=number, help="evaluations in a run, such as 3e5")
    parser.add_argument("--maxiter", type=number, help="iterations in a run")
    parser.add_argument("--n-particles", type=int, help="the swarm's size (default: each method's own)")
    parser.add_argument("--threshold", type=float, help="the value that counts as success (default: the problem's)")
    parser.add_argument("--rng", "--seed", type=int, default=0, help="the study's seed (default: 0)")
    parser.add_argument("--workers", type=int, default=-1, help="runs made at once (default: -1, all cores)")
    parser.add_argument("--out", metavar="FILE", help="the CSV file to write, or to go on from")


def number(text: str) -> int | float:
    value = float(text)
    return int(value) if value.is_integer() else value


def _names(words: list[str]) -> list[str]:
    return " ".join(words).replace(",", " ").split()


def run(args: argparse.Namespace) -> int:
    keywords = ("dim", "runs", "maxfev", "maxiter", "n_particles", "threshold", "rng", "workers", "out")
    with announcing_on_a_terminal():
        result = study.run(
            _names(args.methods),
            _names(args.problems),
            progress=sys.stderr.isatty(),
            **{name: getattr(args, name) for name in keywords},
        )
    show(Report(runs_of(result)).text())
    return int(runs_of(result).failed.all())
