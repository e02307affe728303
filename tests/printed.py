"""Whether output that a page shows is what the code printed.

Spacing is free, and `...` stands for any text. Processors round differently, so numbers may differ a little.
"""

import functools
import math
import re

_ANY_TEXT = "..."
_TOKEN = re.compile(r"\.\.\.|-?\d+(?:\.\d+|\.(?!\.))?(?:e[-+]?\d+)?|\S")
_SHARE = 1e-3
_AS_GOOD_AS_ZERO = 1e-6


def _is_same(shown, printed):
    try:
        a, b = float(shown), float(printed)
    except ValueError:
        return shown == printed
    return math.isclose(a, b, rel_tol=_SHARE) or max(abs(a), abs(b)) < _AS_GOOD_AS_ZERO


def agrees(shown, printed):
    wanted, found = _TOKEN.findall(shown), _TOKEN.findall(printed)

    @functools.cache
    def rest_agrees(i, k):
        while i < len(wanted) and wanted[i] != _ANY_TEXT:
            if k == len(found):
                return False
            is_cut_short = wanted[i + 1 : i + 2] == [_ANY_TEXT] and found[k].startswith(wanted[i])
            if not (is_cut_short or _is_same(wanted[i], found[k])):
                return False
            i, k = i + 1, k + 1
        if i == len(wanted):
            return k == len(found)
        return any(rest_agrees(i + 1, after) for after in range(k, len(found) + 1))

    return rest_agrees(0, 0)
