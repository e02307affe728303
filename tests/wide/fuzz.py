"""`python -m tests.wide.fuzz FIRST_SEED SECONDS` compares random functions for that much processor time."""

import collections
import itertools
import sys
import time

import numpy as np

from fastpso._wide.syntax import Refusal
from tests.wide.grammar import random_function, random_points
from tests.wide.typed_grammar import random_typed_function
from tests.wide.widths import Wide

DATA = np.array([0.5, -2.0, 0.0, 3.0])


def main(first, seconds):
    counts = collections.Counter()
    for seed in itertools.takewhile(lambda _: time.process_time() < seconds, itertools.count(first)):
        fun, source = random_typed_function(seed) if seed % 3 else random_function(seed)
        print(seed, end=" ", file=sys.stderr, flush=True)  # in case it crashes
        try:
            wide = Wide(fun, (DATA,), width=8 if seed % 5 < 2 else 16)
            compared = wide.check(random_points(seed, 640), may_give_up=True)
        except Refusal as refusal:
            counts[f"refused: {refusal}"] += 1
        except Exception as error:
            counts["FAILED"] += 1
            print(f"seed {seed}\n{source}\n{type(error).__name__}: {str(error)[:600]}", flush=True)
        else:
            counts["agreed" if compared else "always left to single points"] += 1
            counts["points compared"] += compared * wide.width
    print(f"seeds {first} to {seed}:", dict(counts))
    return counts["FAILED"]


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), float(sys.argv[2])))
