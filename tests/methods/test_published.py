"""Seeded runs land near the papers' figures. A range allows for the spread of a few runs; the paper's mean follows."""

import numpy as np
import pytest

import fastpso
from fastpso import functions
from tests.extras import cec_data_or_skip


def finals(method, problem, maxiter, runs, **options):
    results = (fastpso.minimize(problem, method=method, maxiter=maxiter, rng=k, options=options) for k in range(runs))
    return np.array([result.fun for result in results])


def shifted_sphere():
    return functions.get("sphere", 30, shift=50 * np.sin(1 + 2.3 * np.arange(30)))


@pytest.mark.parametrize(
    ("method", "name", "dim", "maxiter", "low", "high"),
    [
        ("awdv", "sphere", 10, 1000, 1e-75, 1e-62),  # 5e-73
        ("awdv", "rosenbrock", 10, 1000, 0, 5),  # 2.07
        ("awdv", "rastrigin", 10, 1000, 0.9, 4.5),  # 2.82
        ("awdv", "griewank", 10, 1000, 0.015, 0.07),  # 0.035
        ("ldiw", "sphere", 30, 1500, 1e-11, 1e-6),
        ("ldiw", "rastrigin", 30, 1500, 25, 43),  # 33.1
        ("ldiw", "griewank", 30, 1500, 0, 0.03),  # 0.0076
        ("ldiw", "rosenbrock", 30, 1500, 20, 45),  # 31.1
        ("iopso", "rastrigin", 30, 2000, 0, 1e-12),  # 0
        ("iopso", "griewank", 30, 2000, 0, 1e-12),  # 0
        ("iopso", "rosenbrock", 30, 2000, 28.8, 29),  # 28.9
        ("gapso", "rosenbrock", 30, 5000, 28.6, 28.8),  # 28.7
        ("gapso", "griewank", 30, 5000, 0, 1e-12),  # 0
        ("caiws-d", "ackley", 30, 2000, 0, 1e-13),
        ("caiws-d", "rastrigin", 30, 2000, 35, 75),  # 62.5
        ("caiws-r", "rastrigin", 30, 2000, 35, 75),  # 52.5
        ("ssrdiw", "ackley", 30, 3000, 0, 1e-13),
        ("ssrriw", "ackley", 30, 3000, 0, 1e-13),
        ("bpso1", "rastrigin", 30, 3000, 25, 45),  # 35.8
        ("m-bpso1", "rosenbrock", 30, 3000, 28.6, 28.8),  # 28.7
        ("av-pso", "sphere", 30, 1000, 0, 1e-100),  # 0
        ("av-pso", "rastrigin", 30, 1000, 0, 1e-12),  # 0
        ("av-pso", "griewank", 30, 1000, 0, 1e-12),  # 0
        ("av-pso", "rosenbrock", 30, 1000, 0, 1e-9),  # 2e-12
        ("tvac", "rastrigin", 10, 1000, 1.9, 6),  # 4.1
        ("aiwpso", "rastrigin", 30, 10_000, 0, 1),  # 0.17
    ],
)
def test_median_of_eleven_runs(method, name, dim, maxiter, low, high):
    assert low <= np.median(finals(method, functions.get(name, dim), maxiter, 11)) <= high


@pytest.mark.parametrize(("name", "low", "high"), [("rastrigin", 0, 10), ("griewank", 0, 1e-12), ("rosenbrock", 0, 27)])
def test_clus(name, low, high):
    assert low <= np.median(finals("l-clus", functions.get(name, 30), 3000, 5)) <= high


def test_gapso_solves_rastrigin_only_by_the_least_magnitude():
    problem = functions.get("rastrigin", 30)
    assert 15 < finals("gapso", problem, 5000, 5).mean() < 45
    assert finals("gapso", problem, 5000, 5, extra="least_magnitude").max() < 1e-12


def test_m_bpso_solves_rastrigin_mostly_and_always_if_it_redraws_all_velocities():
    problem = functions.get("rastrigin", 30)
    assert 0.5 <= np.mean(finals("m-bpso1", problem, 3000, 30) < 1e-5) < 1  # 0.66
    assert finals("m-bpso1", problem, 3000, 10, redraw="some_and_velocities").max() < 1e-5


def test_iopso_owes_its_results_to_the_redraw():
    assert finals("iopso", functions.get("rastrigin", 30), 2000, 5, redraw="none").mean() > 50


@pytest.mark.parametrize(
    ("number", "mean", "deviation"),
    [(1, 5.26e5, 3.8e5), (3, 301.15, 1.78), (4, 464.19, 43.8), (8, 908.52, 19.0), (9, 1036.04, 31.5)],
)
def test_dcwpso_is_within_a_deviation_of_its_table_3(number, mean, deviation):
    cec_data_or_skip()
    assert np.median(finals("dcwpso", functions.cec2014(number, 30), 9999, 7)) == pytest.approx(mean, abs=deviation)


@pytest.mark.parametrize("name", ["sphere", "rastrigin"])
def test_av_pso_in_4000_dimensions(name):
    assert fastpso.minimize(functions.get(name, 4000), method="av-pso", maxiter=1000, target=1e-10, rng=0).fun <= 1e-10


def test_ldiw_does_not_mind_a_shift():
    assert np.median(finals("ldiw", shifted_sphere(), 1500, 5)) < 1e-5


@pytest.mark.parametrize("method", ["iopso", "gapso", "m-bpso1", "av-pso"])
def test_methods_drawn_to_the_origin_say_so_and_fail_on_a_shifted_sphere(method):
    assert "origin" in fastpso.METHODS[method].bias
    assert np.median(finals(method, shifted_sphere(), 1500, 5)) > 50


@pytest.mark.parametrize("method", ["iopso", "gapso", "m-bpso1", "av-pso", "dcwpso", "xpso", "mpso"])
def test_measured_from_the_best_point_a_run_does_not_depend_on_the_origin(method):
    def flown(offset, centre):
        problem = functions.get("sphere", 4, shift=np.full(4, 1 + offset), bounds=(offset - 5, offset + 5))
        options = {"centre": centre}
        result = fastpso.minimize(problem, method=method, options=options, maxiter=8, rng=0, history="full")
        return result.history.positions - offset

    assert np.allclose(flown(0, "best"), flown(64, "best"), rtol=0, atol=1e-8)
    assert not np.allclose(flown(0, "origin"), flown(64, "origin"), rtol=0, atol=1e-4)


@pytest.mark.parametrize("offset", [0, 1000, -1000])
def test_the_stable_adiwaco_solves_a_shifted_sphere_of_any_height(offset):
    optimum = 50 * np.sin(1 + 2.3 * np.arange(20))

    def bowl(x):
        return offset + ((x.T - optimum) ** 2).sum(axis=1)

    result = fastpso.minimize(bowl, [(-100, 100)] * 20, method="adiwaco-stable", maxiter=1000, rng=0, vectorized=True)
    assert result.fun - offset < 1e-8
