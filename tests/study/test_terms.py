"""Studies of problems with names, log scales, choices and goals."""

import functools
import math
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from matplotlib.figure import Figure

import fastpso
from fastpso import Choice, Integer, Real, study

BOUNDS = {"R": Real(1, 1e6, log=True), "n": Integer(1, 4), "device": Choice(["bjt", "fet"])}
GOALS = {"gain": "max", "R": (None, 1000)}
SAMPLE = Path(__file__).parents[1] / "samples" / "study_v2.csv"


def amplifier(R, n, device):
    """At best 3 + 4 + 10."""
    assert type(n) is int
    return {"gain": math.log10(R) + n + {"bjt": 0, "fet": 10}[device], "R": R, "note": device}


def sampler(fun, bounds, maxfev, rng):
    fun(np.random.default_rng(rng).uniform(*np.transpose(bounds), size=(maxfev, len(bounds))))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_is_minimize_in_the_users_terms(workers):
    result = study.run(
        ["pso", sampler], [(amplifier, BOUNDS)], goals=GOALS, runs=2, maxfev=300, threshold=16, workers=workers
    )
    for run in result.to_pandas().itertuples():
        assert 16 < run.value <= 17 and run.success and run.curve.endswith(f"300={run.value!r}")
        if run.method == "pso":
            again = fastpso.minimize(
                amplifier, BOUNDS, goals=GOALS, method="pso", maxfev=300, rng=run.seed, record=True
            )
            table = again.evaluations.to_pandas()
            assert run.value == again.fun
            assert run.nfev_to_threshold == 1 + np.argmax(table.feasible & (table.gain >= 16))


def test_an_outside_optimiser_minimises_in_the_swarms_box():
    seen = []

    def scripted(fun, bounds, maxfev, rng):
        seen.extend([bounds, fun([[math.log(100), 2.2], [math.log(1e4), 4], [math.log(10), 0.6]])])

    problem = (lambda R, n: (math.log10(R) + n, R)), {"R": BOUNDS["R"], "n": BOUNDS["n"]}, ["max", (None, 1000)]
    (run,) = study.run([scripted], [problem], runs=1, maxfev=3, threshold=3).to_pandas().itertuples()
    np.testing.assert_allclose(seen[0], [(0, math.log(1e6)), (0.5, 4.5)])
    np.testing.assert_allclose(seen[1], [-4, math.inf, -2])
    assert (run.value, run.nfev_to_threshold) == (pytest.approx(4), 1)


def test_a_limit_that_is_never_met_fails_the_run():
    result = study.run(["pso", sampler], [(amplifier, BOUNDS, GOALS | {"R": (-2, -1)})], runs=1, maxfev=50)
    assert result.to_pandas()["failure"].str.startswith("no feasible point").tolist() == [True, True]


def test_a_compiled_objective_with_names_and_outputs():
    problem = numba.njit(lambda a, n: (a * n, a)), {"a": Real(1, 100, log=True), "n": Integer(1, 3)}, ["max", (0, 10)]
    assert study.run(["pso"], {"f": problem}, runs=2, maxfev=2000, workers=2).values("pso", "f") == pytest.approx(
        30, 0.01
    )


def test_higher_is_better_where_the_goal_is_max(load):
    values = {"low": [1, 2, 3, 4, 10], "high": [11, 12, 13, 14, "NA"], "top": [21, 22, 23, 24, 25]}
    rows = [
        f"{method},{problem},{run},{value},rng=0 {goal}\n"
        for problem, goal in (("up", "goal=max"), ("down", ""))
        for method in values
        for run, value in enumerate(values[method])
    ]
    result = load("method,problem,run,value,setup\n" + "".join(rows))
    assert result.ranks().rows == [("up", 3, 2, 1), ("down", 1, 2, 3)]
    summary = result.summary()
    assert [summary[name][0] for name in ("best", "mean", "median", "worst")] == [10, 4, 3, 1]
    assert summary["std"][0] == summary["std"][3] > 0
    assert result.pairwise("top")["outcome"] == ["win", "win", "loss", "tie"]


def test_format_2_is_read_and_resumed_for_the_same_terms_alone(tmp_path):
    path, stored = shutil.copy(SAMPLE, tmp_path), study.read(SAMPLE)
    assert stored.summary()["best"] == [max(stored.values("pso", "fsum"))]
    bounds = [Real(1, 100, log=True), Choice([1, 2, 5])]
    call = functools.partial(study.run, ["pso"], runs=2, maxfev=10, goals="max", out=path)
    assert call([(math.fsum, bounds)]).to_pandas().equals(stored.to_pandas())
    for other in [Real(1, 100), bounds[1]], [Integer(1, 100, log=True), bounds[1]], [bounds[0], Choice([1, 3, 5])]:
        with pytest.raises(ValueError, match="defined differently"):
            call([(math.fsum, other)])
    with pytest.raises(ValueError, match="goal=max"):
        call([(math.fsum, bounds)], goals="min")


@pytest.mark.parametrize("slicing", [{}, {"fun": amplifier, "grid": 4}])
def test_the_swarm_is_drawn_in_the_users_terms(slicing):
    run = fastpso.minimize(
        amplifier, BOUNDS, goals=GOALS, method="pso", maxiter=1, n_particles=200, rng=0, history="full"
    )
    ax, animation = study.plot.swarm(run, bounds=BOUNDS, variables=("R", "device"), ax=Figure().subplots(), **slicing)
    assert animation.to_jshtml().count("data:image/png") == 2
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_xlim()) == ("R", "log", (1, 1e6))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["bjt", "fet"]
    assert -20 <= ax.collections[0].levels[0] < -18


def test_a_file_is_refused_for_another_step(tmp_path):
    def run(step):
        problem = {"grid": (lambda size: size, {"size": Real(0, 1, step=step)})}
        return study.run([sampler], problem, runs=1, maxfev=5, out=tmp_path / "runs.csv")

    run(0.5)
    run(0.5)
    with pytest.raises(ValueError, match="'grid' was defined differently"):
        run(0.25)


def test_an_order_can_be_studied_but_not_animated():
    fun, bounds = lambda route: route.index("a"), {"route": fastpso.Order(["a", "b", "c"])}
    result = study.run(["pso", sampler], {"tour": (fun, bounds)}, runs=1, maxfev=60)
    assert result.to_pandas()["value"].tolist() == [0, 0]
    with pytest.raises(ValueError, match="an Order cannot be animated"):
        study.plot.swarm(fastpso.minimize(fun, bounds, method="pso", maxfev=60, history="full", rng=0))
