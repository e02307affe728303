"""Checkpoints of a front."""

import numpy as np
import pytest

from fastpso import Integer, Optimizer, minimize, pareto
from fastpso._engine import exact

from .oracles import BOX, assert_same, behind_two_bowls, is_front, told, two_bowls

GOALS = {"near": "min", "far": "min", "first": (0.1, None)}


def described(x):
    near, far = two_bowls(x)
    return {"near": near, "far": far, "first": x[0], "note": f"at {x[0]}"}


def interrupted(path, count, fun=described, **keywords):
    calls = iter(range(count, -1, -1))

    def stop(front):
        return next(calls) == 0

    return pareto(fun, BOX, checkpoint=path, callback=stop, **keywords)


@pytest.mark.parametrize("method", ["auto", "smpso"])
@pytest.mark.parametrize("count", [1, 5])
def test_a_resumed_run_is_the_same_run(tmp_path, method, count):
    keywords = {"goals": GOALS, "method": method, "size": 20, "maxfev": 900, "rng": 0}
    assert interrupted(tmp_path / "run.npz", count, **keywords).nfev < 900
    resumed = pareto(described, BOX, checkpoint=tmp_path / "run.npz", **keywords)
    assert_same(resumed, pareto(described, BOX, **keywords))
    assert resumed.outputs == list(map(described, resumed.x))


@pytest.mark.parametrize("bounds", [BOX, [Integer(-4, 5)] * 3], ids=["real", "whole"])
def test_an_optimizer_is_saved_and_loaded_at_any_batch(tmp_path, bounds):
    keywords = {"goals": GOALS, "size": 9, "maxfev": 300, "rng": 0}
    optimizer = Optimizer(bounds, **keywords)
    while not optimizer.done:
        told(optimizer, described, batches=7)
        optimizer.save(tmp_path / "run.npz")
        optimizer = Optimizer.load(tmp_path / "run.npz")
    assert_same(optimizer.result(), pareto(described, bounds, **keywords))


@pytest.mark.parametrize("method", ["auto", "smpso"])
def test_another_engine_goes_on_from_the_whole_front(tmp_path, monkeypatch, method):
    keywords = {"goals": GOALS, "method": method, "size": 40, "rng": 0, "checkpoint": tmp_path / "run.npz"}
    before = pareto(described, BOX, maxfev=1000, **keywords)
    monkeypatch.setattr(exact, "restore", lambda *_: False)
    kept = pareto(described, BOX, maxfev=1000, **keywords)
    assert_same(kept, before)
    assert kept.outputs == before.outputs
    after = pareto(described, BOX, maxfev=4000, **keywords)
    assert "from its best points" in after.message and after.nfev == 4000 and is_front(after.fun)
    assert after.outputs == list(map(described, after.x)) and after.x[:, 0].min() >= 0.1
    assert np.median(behind_two_bowls(after.fun)) < np.median(behind_two_bowls(before.fun))


def test_a_changed_function_has_the_front_evaluated_again(tmp_path):
    pareto(two_bowls, BOX, maxfev=500, checkpoint=tmp_path / "run.npz")

    def changed(x):
        return two_bowls(x)[0], two_bowls(x)[1] + 10

    with pytest.warns(UserWarning, match="has changed"):
        front = pareto(changed, BOX, maxfev=520, checkpoint=tmp_path / "run.npz")
    assert len(front.x) > 30 and front.outputs == list(map(changed, front.x)) == list(map(tuple, front.fun))


def test_another_call_is_refused(tmp_path):
    pareto(two_bowls, BOX, maxfev=50, checkpoint=tmp_path / "run.npz")
    with pytest.raises(ValueError, match="size"):
        pareto(two_bowls, BOX, size=5, maxfev=50, checkpoint=tmp_path / "run.npz")
    with pytest.raises(ValueError, match="pareto"):
        minimize(two_bowls, BOX, goals=["min", None], maxfev=50, checkpoint=tmp_path / "run.npz")
