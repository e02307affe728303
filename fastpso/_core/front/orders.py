"""The default swarm where a variable is an order: each particle changes a leader from the archive by one move."""

from ..draws import Stream, stream_key
from ..hashing import derive, uniform
from ..orders.moves import (
    OTHER_VARIABLE,
    Moves,
    apply,
    change_other,
    credit,
    draw_kind,
    draw_move,
    note_move,
    read_sequence,
)
from ..repeats import Repeats
from ..rows import copy
from ..simd import kernel
from ..state import State
from .archive import Archive
from .frame import Frame
from .moves import draw_leader

_GOES_ON, _GOES_ON_IF_STUCK = 0.2, 0.9
"""The chance that a particle moves on from its last point, which leads beyond the members' neighbours."""


@kernel
def move_orders(s: State, a: Archive, frame: Frame, moves: Moves, repeats: Repeats) -> None:
    for i in range(s.n):
        key, a.gains[i] = derive(stream_key(s, Stream.ORDER), i), 0.0
        if a.count > 0 and uniform(key, -4) >= (_GOES_ON_IF_STUCK if repeats.n_in_vain > 0 else _GOES_ON):
            copy(a.x[draw_leader(a, frame, derive(key, -5))], s.x[i])
        order, kind = draw_kind(moves, key)
        moves.made[i, 0] = order
        if order == OTHER_VARIABLE:
            change_other(s, moves, key, s.x[i])
        else:
            read_sequence(moves, s.x[i])
            move = draw_move(moves, order, kind, key, 0)
            apply(moves, move, s.x[i])
            note_move(moves, i, move)


@kernel
def credit_moves(s: State, a: Archive, moves: Moves) -> None:
    for i in range(s.n):
        if moves.made[i, 0] != OTHER_VARIABLE:
            credit(s, moves, moves.made[i, 0], moves.made[i, 1], 1.0 if a.gains[i] > 0.0 else 0.0)
