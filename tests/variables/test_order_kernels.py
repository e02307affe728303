import itertools

import numpy as np
import pytest
from numba import njit

from fastpso import Order, Real
from fastpso._core.memory import Setup
from fastpso._core.orders.forecast import Forecast, learn, promise
from fastpso._core.orders.moves import MoveKind, Moves, apply, draw_move, read_sequence
from fastpso._core.simd import borrow, holding
from fastpso._setup.variables import Variables

SETUP = Setup(None, n=1, dim=8, orders=((2, 6),))


def memory(kind):
    made = kind()
    made.allocate(kind.shapes(SETUP))
    made.prime(SETUP)
    return made


@njit
def try_move(moves, forecast, row, move, change):
    """Applies the move, learns its change unless that is NaN, and returns its promise before."""
    read_sequence(moves, borrow(row))
    before = promise(moves, forecast, move, 0.0)
    if change == change:
        learn(moves, forecast, move, change)
    apply(moves, move, borrow(row))
    return before


@njit
def drawn(moves, kind, count):
    return [draw_move(moves, 0, kind, 12345, number) for number in range(count)]


def moved(items, kind, i, j, shift):
    part = items[i : j + 1]
    if kind == MoveKind.SWAP:
        part[0], part[-1] = part[-1], part[0]
    return items[:i] + (part[::-1] if kind == MoveKind.REVERSE else part[shift:] + part[:shift]) + items[j + 1 :]


def test_keys_decode_by_their_order():
    variables = Variables({"a": Order([7, 3, 5]), "fixed": (2, 2), "w": Real(0, 1, step=0.5), "b": Order(range(40))})
    rows = np.random.default_rng(0).uniform(variables.low, variables.high, (50, 44))
    rows[0, :4], rows[1, 4:] = [1.9, -0.2, 2.1, 1.2], np.random.default_rng(1).permutation(40)
    points = variables.decode(rows)
    assert points[0, :5].tolist() == [3, 7, 5, 2, 0.5]
    assert (points[:, :3] == np.array([7, 3, 5])[rows[:, :3].argsort()]).all()
    assert (points[:, 5:] == rows[:, 4:].argsort()).all()
    assert (variables.decode(variables.rows_of(points)) == points).all()


def test_tied_keys_give_an_order_but_not_the_listed_one():
    point = Variables({"a": Order(range(12))}).decode(np.full(12, 11.5)).tolist()
    assert sorted(point) == list(range(12)) != point


@pytest.mark.parametrize(
    "kind, count", [(MoveKind.REVERSE, 15), (MoveKind.EXCHANGE, 35), (MoveKind.INSERT, 25), (MoveKind.SWAP, 15)]
)
def test_every_move_is_drawn_and_agrees_with_slicing(kind, count):
    moves, forecast, rng = memory(Moves), memory(Forecast), np.random.default_rng(0)
    all_moves = set(drawn(moves, int(kind), 2000))
    assert len(all_moves) == count
    for move in all_moves:
        row = holding(np.r_[9.0, 8.0, rng.uniform(-0.5, 5.5, 6)])
        expected = moved(row[2:].argsort().tolist(), kind, move[2] - 2, move[3] - 2, move[4])
        try_move(moves, forecast, row, move, np.nan)
        assert row[2:].argsort().tolist() == expected and row[:2].tolist() == [9, 8]


def test_one_update_by_hand():
    """Four facts, the usual change and noise have the variances 4 + 1 + 0.5, so each fact takes 11 / 5.5."""
    moves, forecast = memory(Moves), memory(Forecast)
    try_move(moves, forecast, holding(np.r_[0.0, 0, 0:6]), (0, int(MoveKind.SWAP), 2, 4, 0), 11.0)
    assert sorted(forecast.costs[forecast.costs != 0]) == pytest.approx([-2, -2, 2, 2])
    assert forecast.usual[0, MoveKind.SWAP] == pytest.approx(2)
    assert forecast.variances[forecast.costs != 0] == pytest.approx([1 - 1 / 5.5 + 0.01] * 4)


@pytest.mark.parametrize("kind", [MoveKind.REVERSE, MoveKind.EXCHANGE, MoveKind.SWAP])
def test_a_cost_that_is_a_sum_of_facts_is_foretold(kind):
    moves, forecast, rng = memory(Moves), memory(Forecast), np.random.default_rng(0)
    table = rng.random((7, 7))
    table = table + table.T if kind == MoveKind.REVERSE else table

    def cost(order):
        return sum(
            table[pair] for pair in (enumerate(order) if kind == MoveKind.SWAP else itertools.pairwise([6, *order, 6]))
        )

    is_right = []
    for move in drawn(moves, int(kind), 1000):
        order, forecast.n_steps = rng.permutation(6).tolist(), forecast.n_steps + 10**6
        change = cost(moved(order, kind, move[2] - 2, move[3] - 2, move[4])) - cost(order)
        chance = try_move(moves, forecast, holding(np.r_[0.0, 0, np.argsort(order)]), move, change)
        is_right += [(chance > 0) == (change < 0)] * int(abs(change) > 0.02)
    assert np.mean(is_right[-200:]) > 0.98
