"""Random keys (Bean 1994): a row has a coordinate for each item, and the items stand in the order of theirs.

The keys of n items range from -0.5 to n - 0.5, so an item's place in the order can serve as its key.
"""

from ..hashing import derive
from ..simd import IndexMatrix, Indices, Vector, inline, kernel
from ..steps import SteppedSpace, decode_steps

FIRST_KEY, SIZE = range(2)


class OrderedSpace(SteppedSpace):
    orders: IndexMatrix
    """For each order, its FIRST_KEY in a row and its SIZE."""
    items: Vector
    """For each coordinate that is a key, the number that stands for its item in a point."""
    has_others: bool
    """Whether any coordinate is no key."""
    sorted: Indices


@inline
def _are_places(row: Vector, first: int, size: int, order: Indices) -> bool:
    """Sorts in one pass if no two keys round to the same place."""
    for place in range(first, first + size):
        order[place] = -1
    for k in range(first, first + size):
        place = first + min(max(int(row[k] + 0.5), 0), size - 1)
        if order[place] >= 0:
            return False
        order[place] = k
    return True


@inline
def _precedes(row: Vector, k: int, other: int) -> bool:
    """Keys tie at the walls. A hash then decides, so that the order in which the items were listed is not favoured."""
    return row[k] < row[other] or (row[k] == row[other] and derive(1, k) < derive(1, other))


@kernel
def sort_keys(row: Vector, first: int, size: int, order: Indices) -> None:
    """Fill `order[first : first + size]` with those coordinates, the least key first (Shell's sort)."""
    if _are_places(row, first, size, order):
        return
    for k in range(first, first + size):
        order[k] = k
    gap = 1
    while gap < size // 4:
        gap = 3 * gap + 1
    while gap > 0:
        for start in range(first + gap, first + size):
            k, place = order[start], start
            while place >= first + gap and _precedes(row, k, order[place - gap]):
                order[place] = order[place - gap]
                place -= gap
            order[place] = k
        gap //= 3


@kernel
def decode_orders(space: OrderedSpace) -> None:
    if space.has_others:
        decode_steps(space)
    for i in range(space.first, space.last):
        for which in range(len(space.orders)):
            first, size = space.orders[which, FIRST_KEY], space.orders[which, SIZE]
            sort_keys(space.points[i], first, size, space.sorted)
            shift = space.variable[first] - first
            for place in range(first, first + size):
                space.measures[i, place + shift] = space.items[space.sorted[place]]
