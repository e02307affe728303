import argparse
import csv
import dataclasses
import functools
import math
import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import fastpso
from fastpso import study
from fastpso._cli import compare
from fastpso._setup import method_table
from fastpso.study._running import journal
from fastpso.study._showing.report import Report
from fastpso.study._study import runs_of

SAMPLE = Path(__file__).parents[1] / "samples" / "study_v1.csv"
SMALL = {"runs": 3, "maxfev": 400, "dim": 3}
LINE = {"line": (lambda x: x[0], [(0, 10)])}


def sampler(fun, bounds, maxfev, rng, **restrictions):
    fun(np.random.default_rng(rng).uniform(*np.transpose(bounds), size=(maxfev, len(bounds))))


def numbers(result):
    return result.to_pandas().drop(columns="time").to_csv()


def test_a_run_is_minimize_with_the_recorded_seed():
    problem = fastpso.functions.get("sphere", dim=3)
    result = study.run(["pso"], [problem], runs=2, maxfev=3000, n_particles=10, threshold=1.0)
    for run in result.to_pandas().itertuples():
        again = fastpso.minimize(problem, method="pso", maxfev=3000, n_particles=10, rng=run.seed, history=True)
        assert (run.value, run.nfev, run.success) == (again.fun, 3000, 1)
        assert 0 <= again.history.nfev[np.argmax(again.history.best <= 1)] - run.nfev_to_threshold < 10
        assert run.curve.endswith(f" 3000={again.fun!r}")
    assert result.values("pso", "sphere", "seed").dtype == np.int64


def test_a_seed_depends_on_rng_problem_and_run_alone():
    one = study.run([sampler], ["sphere"], **SMALL).values("sampler", "sphere", "seed")
    more = study.run({"a": "pso", "b": sampler}, ["ackley", "sphere"], **SMALL | {"runs": 5})
    assert more.values("a", "sphere", "seed")[:3].tolist() == one.tolist()
    other = study.run([sampler], ["sphere"], rng=1, **SMALL).values("sampler", "sphere", "seed")
    assert len({*one, *other, *more.values("a", "ackley", "seed")}) == 11


@pytest.mark.parametrize("kind", ["threads", "processes", "executor", "map", "dask"])
def test_any_workers_give_the_same_numbers(kind):
    def own(fun, bounds, maxfev, rng):
        fun(np.random.default_rng(rng).random((maxfev, len(bounds))))

    methods = {"pso": "pso"} if kind == "threads" else {"pso": "pso", "own": own}
    call = functools.partial(study.run, methods, ["sphere", "noisy_quartic"], **SMALL)
    if kind == "dask":
        from distributed import Client

        with Client(processes=False, n_workers=1, dashboard_address=None) as client:
            found = call(workers=client)
    elif kind == "executor":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
            found = call(workers=executor)
    else:
        found = call(workers=map if kind == "map" else 2)
    assert numbers(found) == numbers(call()) and not found.to_pandas()["failure"].any()


def test_a_python_objective_is_called_for_the_runs_alone():
    calls = []
    problems = {"own": (lambda x: calls.append(x) or x @ x, [(-1, 1)] * 2)}
    result = study.run(["pso"], problems, runs=2, maxiter=4, n_particles=5)
    assert result.values("pso", "own", "nfev").tolist() == [25, 25] and len(calls) == 50


def test_an_outside_optimiser_is_counted_and_not_believed():
    def scripted(fun, bounds, maxfev, rng):
        fun([9])
        fun([[7], [-5], [2]])  # -5 is out of bounds
        fun([[3], [1], [0]])  # 0 is over the budget
        return -100

    (run,) = study.run([scripted], LINE, runs=1, maxfev=6, threshold=2).to_pandas().itertuples()
    assert (run.value, run.nfev, run.nfev_to_threshold) == (1, 6, 4)
    assert run.curve == "1=9.0 2=7.0 3=7.0 4=2.0 5=2.0 6=1.0"


def test_an_optimiser_that_ignores_the_budget_is_stopped():
    def de(fun, bounds, maxfev, rng):
        differential_evolution(fun, bounds, seed=rng, tol=0)

    result = study.run([de], ["sphere"], **SMALL)
    assert result.values("de", "sphere", "nfev").tolist() == [400] * 3
    assert (result.values("de", "sphere") < 1000).all()


def test_infeasible_points_do_not_count():
    problem = fastpso.functions.get("welded_beam")

    def cheat(fun, bounds, maxfev, rng, constraints):
        fun([low for low, _ in bounds])

    result = study.run([cheat, sampler, "pso"], ["welded_beam"], runs=2, maxfev=3000, dim=10)
    assert result.values("cheat", "welded_beam", "failure")[0].startswith("no feasible point")
    assert all((result.values(name, "welded_beam") > problem.f_opt).all() for name in ("sampler", "pso"))


def test_a_failure_is_recorded_and_tried_again(tmp_path):
    seeds = []

    def fragile(fun, bounds, maxfev, rng):
        seeds.append(rng)
        if len(seeds) == 2:
            raise RuntimeError("no\nlicence")
        fun([1])

    call = functools.partial(study.run, [fragile], LINE, runs=3, maxfev=5, out=tmp_path / "r.csv")
    assert call().values("fragile", "line", "failure").tolist() == ["", "RuntimeError: no licence", ""]
    assert study.read(tmp_path / "r.csv").summary()["failed"] == [1]
    assert call().values("fragile", "line").tolist() == [1, 1, 1]
    assert seeds[3:] == [seeds[1]]


def test_the_file_holds_the_study(tmp_path):
    result = study.run({'=a,"b"': "pso", "é": sampler}, ["sphere"], out=tmp_path / "r.csv", **SMALL)
    assert study.read(tmp_path / "r.csv").to_pandas().equals(result.to_pandas())
    with open(tmp_path / "r.csv", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["method"] == '\'=a,"b"'
    assert os.listdir(tmp_path) == ["r.csv"]


@pytest.mark.parametrize("lost", [1, 2, 3, 60, 150])
def test_a_torn_line_is_run_again(tmp_path, lost):
    path, seeds = tmp_path / "r.csv", []

    def noted(fun, bounds, maxfev, rng):
        seeds.append(rng)
        sampler(fun, bounds, maxfev, rng)

    call = functools.partial(study.run, [noted], LINE, runs=3, maxfev=20, out=path)
    whole = numbers(call())
    path.write_bytes(path.read_bytes()[:-lost])
    if lost > 1:
        with pytest.warns(UserWarning, match="line 4 was cut short"):
            assert len(study.read(path)) == 2
    assert numbers(call()) == whole == numbers(study.read(path))
    assert seeds[3:] == [seeds[2]]


def test_a_killed_process_keeps_its_finished_runs(tmp_path):
    script = """if True:
        import os, sys, fastpso.study
        seeds = []
        def mortal(fun, bounds, maxfev, rng):
            seeds.append(rng)
            if len(seeds) == 3:
                os._exit(9)
            fun([1])
        fastpso.study.run([mortal], [(sum, [(0, 2)])], runs=4, maxfev=5, out=sys.argv[1])
    """
    environment = os.environ | {"PYTHONPATH": str(Path(fastpso.__file__).parents[1])}
    for status, rows in (9, 2), (0, 4):
        done = subprocess.run([sys.executable, "-c", script, tmp_path / "r.csv"], env=environment)
        assert (done.returncode, len(study.read(tmp_path / "r.csv"))) == (status, rows)


def test_a_run_that_kills_its_worker_fails_alone_and_is_tried_again(tmp_path):
    fatal = study.run([sampler], LINE, runs=4, maxfev=5).values("sampler", "line", "seed")[1]
    mended = tmp_path / "mended"

    def mortal(fun, bounds, maxfev, rng):
        if rng == fatal and not mended.exists():
            os._exit(9)
        fun([1])

    call = functools.partial(study.run, [mortal], LINE, runs=4, maxfev=5, workers=2, out=tmp_path / "r.csv")
    failures = call().values("mortal", "line", "failure")
    assert [text.partition(":")[0] for text in failures] == ["", "WorkerDied", "", ""]
    assert study.read(tmp_path / "r.csv").values("mortal", "line", "seed")[1] == fatal
    mended.touch()
    assert call().values("mortal", "line").tolist() == [1] * 4


def test_a_study_can_grow(tmp_path):
    study.run(["pso"], ["sphere"], out=tmp_path / "r.csv", **SMALL)
    larger = functools.partial(study.run, [sampler, "pso"], ["ackley", "sphere"], **SMALL | {"runs": 4})
    assert numbers(larger(out=tmp_path / "r.csv")) == numbers(larger())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maxfev": 500}, "maxfev=400, not 500"),
        ({"rng": 1}, "rng=0, not 1"),
        ({"n_particles": 8}, "n_particles=None, not 8"),
        ({"runs": 2}, "run 3 of 'a' on 'sphere' is not part"),
        ({"dim": 4}, "problem 'sphere' was defined differently"),
        ({"problems": [fastpso.functions.get("sphere", 3, shift=1)]}, "problem 'sphere' was defined"),
        ({"methods": {"a": functools.partial(sampler, size=2)}}, "method 'a' was defined differently"),
        ({"methods": {"a": "pso"}}, "method 'a' was defined differently"),
    ],
)
def test_other_settings_are_refused(tmp_path, change, message):
    arguments = {"methods": {"a": functools.partial(sampler, size=1)}, "problems": ["sphere"], **SMALL}
    study.run(**arguments, out=tmp_path / "r.csv")
    before = (tmp_path / "r.csv").read_bytes()
    with pytest.raises(ValueError, match=message):
        study.run(**arguments | change, out=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_bytes() == before


@pytest.mark.parametrize("content", ["my notes", "method,problem,run,value\na,f,1,2\n"])
def test_another_file_is_never_overwritten(tmp_path, content):
    (tmp_path / "r.csv").write_text(content)
    with pytest.raises(ValueError, match="line 1: it is not a results file"):
        study.run([sampler], LINE, maxfev=5, out=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text() == content


def test_format_1_is_read_and_resumed(tmp_path):
    shutil.copy(SAMPLE, tmp_path / "r.csv")
    stored = study.read(SAMPLE)
    assert stored.summary()["runs"] == [2, 2] and stored.values("pso", "sphere", "nfev").tolist() == [200, 200]
    resumed = study.run(["pso"], ["sphere", "ackley"], dim=2, runs=2, maxfev=200, out=tmp_path / "r.csv")
    assert resumed.to_pandas().equals(stored.to_pandas())


def test_runs_of_an_earlier_auto_are_kept_with_a_warning(tmp_path, monkeypatch):
    changed = dataclasses.replace(fastpso.METHODS["auto"], explore=0.123, topology="ring")
    monkeypatch.setattr(method_table, "METHODS", {**fastpso.METHODS, "auto": changed})
    path = shutil.copy(SAMPLE.with_name("study_v1_auto.csv"), tmp_path)
    stored = study.read(path).to_pandas()
    methods = {"auto": "auto", "no sweep": dataclasses.replace(changed, sweep=False), "pso": "pso"}
    problems = {"sphere": "sphere", "own": (math.fsum, [(0, 1), (2, 3)])}
    call = functools.partial(study.run, problems=problems, dim=2, runs=2, maxfev=10, out=path)
    for _ in range(2):
        with pytest.warns(UserWarning, match="holds 4 runs of an earlier auto") as caught:
            grown = call(methods).to_pandas()
        assert grown[grown.run == 1].reset_index(drop=True).equals(stored) and caught[0].filename == __file__
    assert "earlier version" in Report(runs_of(study.read(path))).text()
    with pytest.raises(ValueError, match="'no sweep' was defined differently"):
        call(methods | {"no sweep": "auto"})


@pytest.mark.filterwarnings("error")
def test_runs_of_this_auto_resume_in_silence(tmp_path):
    call = functools.partial(study.run, ["auto"], ["sphere"], out=tmp_path / "r.csv", **SMALL)
    assert call().to_pandas().equals(call().to_pandas())


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"methods": []}, ValueError, "methods must not be empty"),
        ({"methods": ["psoo"]}, ValueError, "psoo"),
        ({"methods": ["pso", "PSO"]}, ValueError, "two entries called 'pso'"),
        ({"methods": [3]}, TypeError, "methods must hold"),
        ({"methods": [lambda fun: 0]}, TypeError, r"must take \(fun, bounds, maxfev, rng\)"),
        ({"methods": [sampler], "maxfev": None}, ValueError, "maxfev is needed"),
        ({"problems": [sum]}, TypeError, "problems must hold"),
        ({"problems": [(sum, [(1, 0)])]}, ValueError, "problem 'sum', bounds must have low <= high"),
        ({"methods": ["cso"], "n_particles": 1}, ValueError, "n_particles must be at least 2"),
        ({"runs": 10**9}, ValueError, "1,000,000,000 runs in all; keeping them needs 2,794.0 GiB"),
        ({"dim": 10**10}, ValueError, "dim=10000000000 needs 3,725.3 GiB"),
        ({"n_particles": 10**11}, ValueError, "n_particles=100000000000 in 3 dimensions needs"),
        ({"problems": ["zdt1"]}, ValueError, "'zdt1' has 2 to minimise or maximise"),
        ({"problems": [(sum, [(0, 1)], ["min", "max"])]}, ValueError, "'sum' has 2 to minimise or maximise"),
        ({"problems": [(lambda a: a, {"b": (0, 1)})]}, TypeError, "does not take the variable 'b'"),
        ({"goals": "max"}, ValueError, "goals is not for the built-in problem 'sphere'"),
        ({"runs": 0}, ValueError, "runs must be at least 1"),
        ({"rng": 0.5}, TypeError, "rng must be"),
        ({"threshold": {"spere": 1}}, ValueError, "spere"),
        ({"workers": 0}, ValueError, "workers"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_made(tmp_path, change, error, message):
    with pytest.raises(error, match=message):
        study.run(**{"methods": ["pso"], "problems": ["sphere"], **SMALL} | change, out=tmp_path / "r.csv")
    assert not os.listdir(tmp_path)


def test_one_function_in_two_sizes_gets_two_labels():
    problems = [fastpso.functions.get("sphere", dim) for dim in (2, 3)]
    assert study.run([sampler], problems, runs=1, maxfev=5).problems == ("sphere (D=2)", "sphere (D=3)")


def test_progress_is_shown_only_when_asked_for(capsys):
    study.run([sampler], LINE, runs=2, maxfev=5)
    assert capsys.readouterr() == ("", "")
    study.run([sampler], LINE, runs=2, maxfev=5, progress=True)
    assert "2/2" in capsys.readouterr().err


def test_the_compare_command(tmp_path, capsys):
    parser = argparse.ArgumentParser()
    compare.add_arguments(parser)
    words = "--methods pso --problems sphere,ackley --dim 3 --runs 3 --maxfev 4e2 --out".split()
    assert compare.run(parser.parse_args([*words, str(tmp_path / "r.csv")])) == 0
    assert capsys.readouterr().out.startswith("6 runs of 1 method on 2 problems.")
    assert numbers(study.read(tmp_path / "r.csv")) == numbers(study.run("pso", ["sphere", "ackley"], **SMALL))


@pytest.mark.parametrize("is_unlocked_in_time", [True, False])
def test_a_locked_results_file_does_not_end_the_study(tmp_path, monkeypatch, is_unlocked_in_time):
    def locked(*args, **keywords):
        raise PermissionError("it is open in another program")

    def locking(fun, bounds, maxfev, rng):
        lines_seen.append(len(out.read_text().splitlines()))
        if len(lines_seen) == 2:
            monkeypatch.setattr(journal, "open", locked, raising=False)
            monkeypatch.setattr(journal, "replace_file", locked)
        if len(lines_seen) == 4 and is_unlocked_in_time:
            monkeypatch.undo()
        sampler(fun, bounds, maxfev, rng)

    out, lines_seen = tmp_path / "runs.csv", []
    with pytest.warns(UserWarning, match="cannot write .*runs.csv: it is open in another program") as caught:
        result = study.run([locking], LINE, runs=5, maxfev=5, out=out)
    assert len(caught) == 1 and len(result.to_pandas()) == 5
    assert lines_seen == [1, 2, 2, 2, 5 if is_unlocked_in_time else 2]
    assert len(study.read(out).to_pandas()) == (5 if is_unlocked_in_time else 1)
