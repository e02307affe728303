"""`fastpso compile`."""

import argparse
import sys

from .._core.simd import announcing_compilation
from .._setup.precompile import compile_all
from . import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The cache is beside the package, or in the folder that NUMBA_CACHE_DIR names."


def run(args: argparse.Namespace) -> int:
    with announcing_compilation():
        count, folder = compile_all(progress=sys.stderr.isatty())
    show(f"{count} kernels are in the cache, under {folder}")
    return 0
