import itertools

import numpy as np
import pytest
from numba import njit

from fastpso import Choice, Integer, Optimizer, Order, minimize, pareto

TIMES = np.random.default_rng(5).integers(1, 100, (40, 40)).astype(float)


def set_ups(jobs):
    total = 0.0
    for k in range(1, len(jobs)):
        total += TIMES[jobs[k - 1], jobs[k]]
    return total


def lateness(jobs):
    return float(sum(place * job for place, job in enumerate(jobs)))


compiled = njit(set_ups)
NINE, SEVEN = {"jobs": Order(range(9))}, {"jobs": Order(range(7))}
ALL_OF_SEVEN = list(itertools.permutations(range(7)))


def noting(fun, seen):
    return lambda **x: seen.append(tuple(x.values())) or fun(**x)


def least_set_ups(size):
    """Held and Karp (1962)."""
    costs = {(1 << job, job): 0.0 for job in range(size)}
    for done in range(1, 1 << size):
        for last, job in itertools.product(range(size), repeat=2):
            if (done, last) in costs and not done >> job & 1:
                key = done | 1 << job, job
                costs[key] = min(costs.get(key, np.inf), costs[done, last] + TIMES[last, job])
    return min(costs[(1 << size) - 1, job] for job in range(size))


def test_twelve_jobs_end_at_or_near_their_optimum():
    best = least_set_ups(12)
    values = [minimize(set_ups, {"jobs": Order(range(12))}, maxfev=3000, rng=seed).fun for seed in range(8)]
    assert np.median(values) == best and np.mean(values) < 1.02 * best


@pytest.mark.parametrize("batch", [None, 8])
def test_no_order_is_evaluated_twice(batch):
    seen = []
    result = minimize(noting(set_ups, seen), NINE, maxfev=3000, batch=batch, rng=0)
    assert len(set(seen)) == len(seen) == result.nfev == 3000
    assert all(type(jobs) is tuple and sorted(jobs) == list(range(9)) for (jobs,) in seen)
    assert set_ups(**result.x) == result.fun == least_set_ups(9)


@pytest.mark.parametrize(
    "items, count",
    [(["a"], 1), ([1, 1], 1), ("ab", 2), ([0, 0, 45, 45, 90, 90], 90), ([[1], [2], [1], {}], 12), (range(6), 720)],
)
def test_a_small_space_is_used_up(items, count):
    seen, bounds = [], {"plies": Order(list(items)), "on": [False, True]}
    result = minimize(noting(lambda plies, on: hash(repr(plies)) % 7, seen), bounds, maxfev=5000, rng=0)
    assert len(set(map(repr, seen))) == result.nfev == 2 * count
    assert all(sorted(map(repr, plies)) == sorted(map(repr, items)) for plies, _ in seen)
    assert "Every point" in result.message


def test_a_run_with_no_budget_ends():
    result = minimize(compiled, NINE, rng=0)
    assert (result.status, result.fun) == (0, least_set_ups(9)) and result.nfev < 20_000


@pytest.mark.parametrize("keywords", [{}, {"method": "pso"}, {"method": "pso", "options": {"refine": True}}])
def test_all_drivers_give_one_run(keywords):
    keywords = {"maxfev": 400, "rng": 1, **keywords}
    optimizer = Optimizer(NINE, **keywords)
    while not optimizer.done:
        optimizer.tell([set_ups(**x) for x in optimizer.ask()])
    results = [minimize(fun, NINE, **keywords) for fun in (set_ups, compiled)]
    results.append(minimize(lambda jobs: TIMES[jobs[:, :-1], jobs[:, 1:]].sum(1), NINE, vectorized=True, **keywords))
    assert [(r.x, r.fun) for r in results] == [(optimizer.result().x, optimizer.result().fun)] * 3
    assert results[1].evaluator.startswith("compiled")


def test_a_compiled_function_gets_a_tuple_between_other_variables():
    @njit
    def fun(n, jobs, w):
        return (jobs[1:] + jobs[:1])[2] * 100 + jobs[1] * 10 + n + w

    result = minimize(fun, {"n": Integer(1, 2), "jobs": Order([7, 3, 5]), "w": Choice([0.5, 0.25])}, rng=0)
    assert (result.x, result.fun) == ({"n": 1, "jobs": (3, 5, 7), "w": 0.25}, 351.25)


def test_x0_comes_first():
    seen, start = [], ("b", "c", "a", "b")
    minimize(noting(lambda plies: 0, seen), {"plies": Order(sorted(start))}, x0={"plies": list(start)}, maxfev=5)
    assert seen[0] == (start,)


@pytest.mark.parametrize(
    "bounds, x0, words",
    [
        ([Order([1, 2])], None, "needs a name"),
        ({"o": Order([1, 2, 3])}, {"o": (1, 2)}, "lacks 3"),
        ({"o": Order([1, 2, 3])}, {"o": (1, 2, 2)}, "2 too often"),
        ({"o": Order([1, 2, 3])}, {"o": (1, 2, 4)}, "4 is not one of them"),
        ({"o": Order([1, 2, 3])}, {"o": 1}, "as a tuple or a list"),
        ({"o": Order([1, 2, 3])}, [1, 2, 3], "must be a dict"),
        ({"o": Order([1, 2, 3]), "w": (1, 0)}, None, "variable 'w'"),
    ],
)
def test_refusals(bounds, x0, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Optimizer(bounds, x0=x0)


@pytest.mark.parametrize("items", [5, "abc", []])
def test_items_must_be_listed(items):
    with pytest.raises((TypeError, ValueError), match="Order .* item"):
        Order(items)


def test_limits():
    best = min(set_ups(jobs) for jobs in ALL_OF_SEVEN if lateness(jobs) <= 42)
    assert best > least_set_ups(7)
    result = minimize(lambda jobs: (set_ups(jobs), lateness(jobs)), SEVEN, goals=["min", (None, 42)], maxfev=600, rng=0)
    assert (result.success, result.fun) == (True, best)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_failures_and_penalties_do_not_mislead(bad):
    def fun(jobs):
        return set_ups(jobs) if jobs.index(1) < jobs.index(2) < jobs.index(3) else bad

    assert minimize(fun, SEVEN, maxfev=2000, rng=0).fun == min(value for value in map(fun, ALL_OF_SEVEN) if value < 1e9)


def test_other_variables_take_their_turns():
    def fun(speed, jobs, steel, crew, seats):
        penalties = (steel != "b") + abs(crew - 13) + lateness(seats)
        return set_ups(jobs) / speed + 10 * speed + penalties

    bounds = {
        "speed": (0.1, 10),
        **SEVEN,
        "steel": Choice(list("abc")),
        "crew": Integer(1, 50),
        "seats": Order([0, 1, 2]),
    }
    result = minimize(fun, bounds, maxfev=3000, rng=0)
    assert result.fun == pytest.approx(2 * (10 * least_set_ups(7)) ** 0.5 + 1, rel=1e-9)


def test_an_equality_beside_an_order():
    def fun(jobs, a, b):
        return set_ups(jobs) + a * a + b * b, a + b

    result = minimize(fun, {**SEVEN, "a": (-9, 9), "b": (-9, 9)}, goals=["min", (2, 2)], maxfev=3000, rng=0)
    assert result.success and result.fun == pytest.approx(least_set_ups(7) + 2, abs=1e-4)


def test_a_front_of_orders():
    pairs = {(set_ups(jobs), lateness(jobs)) for jobs in ALL_OF_SEVEN}
    true, least = [], np.inf
    for pair in sorted(pairs):
        true, least = true + [list(pair)] * (pair[1] < least), min(least, pair[1])
    front = pareto(lambda jobs: (set_ups(jobs), lateness(jobs)), SEVEN, maxfev=2000, rng=0)
    assert front.fun.tolist() == true
    assert [set_ups(**x) for x in front.x] == front.fun[:, 0].tolist()


def test_a_run_without_an_order_has_no_step_for_one():
    from fastpso._core.simd import address_of
    from fastpso._core.space import decode
    from fastpso._setup.allocation import build_machine
    from fastpso._setup.settings import configure
    from fastpso._setup.variables import Variables

    machine = build_machine(configure(Variables([Integer(0, 5), (0, 1)])), np.empty(0), np.empty(0))
    assert not any("orders" in step.__module__ for step in machine.program.steps)
    assert machine.state.space.kernel == address_of(decode)
