"""Correlations and rivals, in the result, its print, its picture and the report of its record."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastpso import Choice, least_squares, minimize, plot
from fastpso._cli import main
from fastpso._fitting.rivals import rivals_among

from .decays import BOUNDS, DECAY_BOUNDS, decay, measured, residuals

HOURS = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12, 16, 24])
RATES = {"ka": (0.01, 10), "ke": (0.01, 10), "V": (0.1, 100)}


def level(ka, ke, V):
    return 100 * ka / V / (ka - ke) * (np.exp(-ke * HOURS) - np.exp(-ka * HOURS))


LEVELS = level(1.2, 0.17, 10) + np.random.default_rng(0).normal(0, 0.1, len(HOURS))


def misfit(ka, ke, V):
    return level(ka, ke, V) - LEVELS


@pytest.mark.parametrize("seed", range(6))
def test_exchanged_rates_are_a_rival(seed):
    fit = least_squares(misfit, RATES, rng=seed)
    (rival,), (ka, ke, volume) = fit.rivals, fit.x.values()
    assert rival.x == pytest.approx({"ka": ke, "ke": ka, "V": volume * ke / ka}, rel=1e-3)
    assert rival.cost == pytest.approx(fit.cost, rel=1e-4)
    assert "  Another solution fits as well, with a cost of 0.04524" in str(fit)


def test_one_solution_has_no_rival_however_many_points_stand_for_it():
    assert least_squares(misfit, RATES | {"ka": (0.5, 10), "ke": (0.01, 0.4)}, rng=0).rivals == []
    fit = least_squares(lambda p: decay([p[0] * p[3], *p[1:3]]) - measured(0), [*DECAY_BOUNDS, (0.1, 10)], rng=0)
    assert fit.rivals == [] and "rivals" not in str(fit)


def test_a_rival_is_found_beside_parameters_that_act_together():
    fit = least_squares(lambda ka, ke, V, F: misfit(ka, ke, V / F), RATES | {"F": (0.1, 1)}, rng=0)
    assert [rival.x["ka"] for rival in fit.rivals] == pytest.approx([fit.x["ke"]], rel=1e-3)


def test_another_choice_that_fits_as_well_is_a_rival():
    times, y = np.linspace(0, 0.1, 20), np.linspace(0, 0.2, 20) + np.random.default_rng(0).normal(0, 0.01, 20)
    fit = least_squares(lambda a, f: a * f(times) - y, {"a": (0, 9), "f": Choice([np.sin, np.tan, np.cos])}, rng=0)
    assert {fit.x["f"], *(rival.x["f"] for rival in fit.rivals)} == {np.sin, np.tan} and len(fit.rivals) == 1


def test_rivals_by_hand():
    # With many measurements, a rival may cost 2.576^2 / 2 = 3.3 units more, and must lie 3.9 errors away.
    points, costs = np.array([[3.0], [-5], [-6], [20], [40]]), np.array([100, 102, 101, 103.2, 103.4])
    assert rivals_among(points, costs, np.zeros(1), 100, np.ones(1), 1.0, 10**6) == [2, 3]


def test_only_strong_correlations_are_named():
    fit = least_squares(residuals, BOUNDS, rng=0, maxfev=300)
    correlations = fit.cov / np.outer(fit.stderr, fit.stderr)
    for i, k in zip(*np.triu_indices(4, 1), strict=True):
        assert (f"x{i} and x{k} ({correlations[i, k]:.2f})" in str(fit)) == (abs(correlations[i, k]) > 0.9)
    assert "\ncorrelated  x" in str(fit)


def test_the_bar_and_the_print_say_since_when_the_cost_has_stood(capsys):
    fit = least_squares(residuals, BOUNDS, rng=0, maxfev=300, record=True, progress=True)
    since, costs = int(str(fit).rpartition("within 0.1% of this cost after ")[2]), np.array(fit.evaluations["cost"])
    assert costs[since - 1] <= 1.001 * fit.cost and costs[: since - 8].min() > 1.0001 * fit.cost
    assert f"within 0.1% since evaluation {since}" in capsys.readouterr().err


def test_the_picture_has_the_residuals_and_the_correlations():
    fit = least_squares(lambda ka, ke, V, idle: misfit(ka, ke, V), RATES | {"idle": (0, 1)}, rng=0, maxfev=300)
    left, right = plot.fit(fit, ax=(figure := Figure()).add_subplot())
    errors, drawn = np.array(list(fit.stderr.values())[:3]), right.images[0].get_array()
    assert np.array_equal(left.lines[-1].get_ydata(), fit.fun)
    assert drawn[:3, :3].data == pytest.approx(fit.cov[:3, :3] / np.outer(errors, errors)) and drawn.mask[3].all()
    assert [text.get_text() for text in right.get_yticklabels()] == list(fit.x)
    figure.draw_without_rendering()
    with pytest.raises(TypeError, match=r"result of fastpso\.least_squares"):
        plot.fit("fit.csv")


def test_the_report_of_a_record_has_errors_correlations_and_rivals(tmp_path, capsys):
    def report(*words):
        main(["report", str(path), *words])
        return capsys.readouterr().out

    path = tmp_path / "fit.csv"
    fit = least_squares(lambda ka, ke, V, idle: misfit(ka, ke, V), RATES | {"idle": (0, 1)}, rng=0, record=path)
    text, data = report(), json.loads(report("--json"))
    assert "a fit to 13 measurements" in text and "do not determine idle" in text and "Another solution fits" in text
    assert {row["parameter"]: row["stderr"] for row in data["errors"]} == fit.stderr | {"idle": None}
    assert data["rivals"] == [dict(rival) for rival in fit.rivals]
    assert [(row["first"], row["second"], row["correlation"]) for row in data["correlations"]] == (
        fit._strong_correlations()
    )


def test_the_report_of_an_unfinished_fit_says_what_it_lacks(tmp_path, capsys):
    def broken(p):
        if next(calls) == 30:
            raise RuntimeError
        return residuals(p)

    calls = iter(range(99))
    with pytest.raises(RuntimeError):
        least_squares(broken, BOUNDS, rng=0, record=tmp_path / "fit.csv")
    main(["report", str(tmp_path / "fit.csv")])
    assert "has no errors, correlations or rivals" in capsys.readouterr().out


def test_a_report_counts_known_points_apart(tmp_path, capsys):
    def bowl(x):
        return x @ x

    first = minimize(bowl, [(-1, 2)] * 2, rng=0, maxfev=300, record=True)
    minimize(bowl, [(-1, 2)] * 2, rng=1, maxfev=1, known=first, x0=[2, 2], record=tmp_path / "run.csv")
    main(["report", str(tmp_path / "run.csv")])
    text = capsys.readouterr().out
    assert text.startswith("1 evaluation and ") and "The best is a known point" in text and "lacks" not in text
