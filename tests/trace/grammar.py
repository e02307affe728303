"""Random programs of ordinary Python. `python -m tests.trace.grammar FIRST COUNT` tries many."""

import math
import random
import sys

import numpy as np

from fastpso._trace.refusals import Untraceable
from tests.trace.comparing import compare

BOUNDS = [(-2, 2)] * 4
_PRELUDE = """
class Box:
    def __init__(self, v):
        self.v = v
    def bump(self, by):
        if by > self.v:
            self.v = by
            return by
        self.v += 0.5
        return -1
TABLE = np.array([3.0, -1.0, 0.5, 2.0, 0.0])
"""


class Writer:
    def __init__(self, seed):
        self.random, self.helpers, self.loops = random.Random(seed), [], 0

    def pick(self, *forms, depth=0):
        """Fill the holes of one form: a number, a whole number, a condition, a variable."""
        form, makers = self.random.choice(forms), {"N": self.number, "I": self.whole, "C": self.condition}
        parts = form.split("$")
        filled = [(self.random.choice("abc") if p[0] == "V" else makers[p[0]](depth + 1)) + p[1:] for p in parts[1:]]
        return parts[0] + "".join(filled)

    def number(self, depth):
        if depth > 2 or self.random.random() < 0.25:
            leaves = (
                "$V",
                "$V",
                "x[0]",
                "x[1]",
                "x[2]",
                "x[3]",
                "1",
                "0",
                "2.5",
                "-0.5",
                "box.v",
                "d['u']",
                "n",
                "items[-1]",
            )
            return self.pick(*leaves, "arr[1]", "view[0]")
        return self.pick(
            "($N + $N)", "($N - $N)", "($N * $N)", "($N / $N)", "(-$N)", "abs($N)", "float($N)", "($N ** 2)",
            "max($N, $N)", "min($N, $N, $N)", "np.maximum($N, $N)", "np.clip($N, -1, 1)", "math.sqrt($N)",
            "np.sqrt(abs($N))", "math.floor($N)", "($N if $C else $N)", "($N % 1.5)", "($N or $N)", "float($C)",
            "TABLE[$I]", "arr[$I % 3]", "items[$I % 2]", "sum(items)", "len(items)", "arr.sum()", "arr[arr > $N].sum()",
            "sum(v for v in x if v > $N)", "max(items)", "box.bump($N)", "np.where(x > $N, x, 0).sum()", "$I",
            "d.get('w', 7)", "len([v for v in arr if v < $N])", *(f"{name}(x, arr, $N)" for name in self.helpers),
            depth=depth,
        )  # fmt: skip

    def whole(self, depth):
        return self.pick("n", "2", "int(x[0] + 2)", "int($N)", "round(x[1])", "(n + 1)", "np.argmax(x)", depth=depth)

    def condition(self, depth):
        simple = (
            "($N < $N)",
            "($N >= $N)",
            "(x[0] > x[1])",
            "(x[2] < 0.3)",
            "(-1 < $N <= 1)",
            "($I == 2)",
            "(mode == 'up')",
        )
        joined = "($C and $C)", "($C or $C)", "(not $C)", "any(v > $N for v in x)", "(maybe is None)"
        return self.pick(*simple, *joined * (depth < 3), depth=depth)

    def statement(self, depth, is_in_loop):
        if depth < 3 and self.random.random() < 0.4:
            return self.compound(depth, is_in_loop)
        exits = ("return $N", *("break", "continue") * is_in_loop) * (depth > 0)
        return [self.pick(
            "$V = $N", "$V = $N", "$V += $N", "$V, $V = $N, $N", "n += 1", "n = $I % 4",
            "arr[0] = $N", "arr[$I % 3] += $N",
            "arr *= 0.5", "view[1] = $N", "arr[arr < $N] = 0", "items.append($N)", "items[0] = $N", "d['u'] = $N",
            "d['w'] = $N", "box.v = $N", "box = Box($N)", "mode = 'up'", "mode = 'down'", "maybe = $N", "maybe = None",
            "$V = $N if maybe is None else maybe", "arr = arr + x[:3]", *exits,
        )]  # fmt: skip

    def block(self, depth, is_in_loop):
        count = self.random.randint(1, 3) if depth else self.random.randint(3, 7)
        return ["    " + line for _ in range(count) for line in self.statement(depth, is_in_loop)]

    def compound(self, depth, is_in_loop):
        def block(is_loop=False):
            return self.block(depth + 1, is_in_loop or is_loop)

        self.loops += 1
        kind, counter = self.random.randrange(8), f"k{self.loops}"
        if kind < 4:
            middle = [self.pick("elif $C:"), *block()] if kind == 0 else []
            return [self.pick("if $C:"), *block(), *middle, *(["else:", *block()] if kind < 3 else [])]
        if kind == 4:
            return ["try:", *block(), "except (ValueError, ZeroDivisionError):", *block()]
        if kind == 5:
            return [f"{counter} = 0", self.pick(f"while {counter} < 3 and $C:"), f"    {counter} += 1", *block(True)]
        head = self.pick("for _ in range(3):", "for $V in x[:2]:", "for _ in range($I % 3):")
        return [head, *block(True), *(["else:", *block()] if kind == 6 else [])]

    def function(self, name, arguments, first):
        start = f"{first}; view = arr[1:]; b, c, n, mode, maybe = x[1], 0, 1, 'up', None"
        objects = "items, d, box = [a, 1.0], {'u': 0.0}, Box(x[2])"
        ending = "return a + b + c + n + arr.sum() + sum(items) + d['u'] + box.v + (mode == 'up')"
        return "\n".join(
            [f"def {name}({arguments}):", f"    {start}", f"    {objects}", *self.block(0, False), f"    {ending}"]
        )

    def program(self):
        helper = self.function("helper", "x, arr, a", "pass")
        self.helpers.append("helper")
        return "\n".join([_PRELUDE, helper, self.function("fun", "x", "a, arr = x[0], np.zeros(3)")])


def holds(seed):
    """False if the tracer refuses the program. It fails if that gives a value that Python does not."""
    scope, source = {"np": np, "math": math, "__name__": "generated"}, Writer(seed).program()
    exec(compile(source, f"<program {seed}>", "exec"), scope)
    try:
        compare(scope["fun"], BOUNDS, count=48, least_share=0.0)
    except Untraceable:
        return False
    except Exception as error:
        raise AssertionError(f"seed {seed}:\n{source}") from error
    return True


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    print(sum(map(holds, range(first, first + count))), "of", count, "were traced, and agree")
