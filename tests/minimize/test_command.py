"""`fastpso run`."""

import json
import re
import sys
from pathlib import Path

import pytest

from fastpso import Choice, Integer, Order, Real, __version__, functions, minimize
from fastpso._cli import main, syntax
from fastpso._core.simd import jit
from fastpso._setup import precompile

MODEL = """
from pathlib import Path
import numpy as np
from neighbour import CENTRE

def cost(x):
    return (x[0] - CENTRE) ** 2 + (x[1] + 2) ** 2

def chatty(x):
    print("solving")
    return cost(x)

def broken(x):
    return {}["speed"]

def hopeless(x):
    return float("inf")

def interrupted(x):
    if cost(x) < 1:
        raise KeyboardInterrupt
    return cost(x)

def circuit(R, n, device):
    if R > 1e5:
        raise RuntimeError("no convergence")
    gain = {"bjt": 40, "fet": 25}[device]
    return {"ripple": R / (1e3 * gain * n), "power": 100 * n / R, "wave": np.array([n, np.inf]), "log": Path("a")}

def pair(x):
    return x[0], 1 - x[0] ** 2
"""
NOTICE = re.compile("fastpso: compiling.*\n")  # which a cold cache brings
CIRCUIT = "run my_model.py:circuit --bounds R=10:1e6:log n=1:4:int device=bjt,fet --seed 0 --on-error skip"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    Path("my_model.py").write_text(MODEL)
    Path("neighbour.py").write_text("CENTRE = 0.25")
    Path("wide.py").write_text(MODEL, "utf-16")
    Path("typo.py").write_text("def cost(x:\n")

    def run(line, with_notice=False):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        output, errors = capsys.readouterr()
        return status, output, errors if with_notice else NOTICE.sub("", errors)

    yield run
    for name in "my_model", "neighbour", "typo", "MODEL":
        sys.modules.pop(name, None)


def test_a_built_in_problem(command):
    status, output, errors = command("run rastrigin --dim 3 --method LDIW --seed 4 --maxfev 1e3 --json")
    expected = minimize(functions.get("rastrigin", dim=3), method="ldiw", rng=4, maxfev=1000)
    printed = json.loads(output)
    assert (status, errors, printed.pop("x")) == (0, "", expected.x.tolist())
    assert printed == {name: expected[name] for name in ("fun", "nfev", "nit", "success", "status", "message")}


def test_plain_output(command):
    status, output, _ = command("run pressure_vessel --seed 0 --maxfev 2000")
    fields = dict(line.split(maxsplit=1) for line in output.splitlines())
    assert (status, fields["nfev"], fields["maxcv"], len(fields["x"].split())) == (0, "2000", "0.0", 4)


def test_thirty_variables_print_as_a_few_short_lines_at_a_terminal(command, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = command("run rastrigin --dim 30 --seed 1 --maxfev 300")[1].splitlines()
    assert len(lines) <= 6 and max(map(len, lines)) <= 100 and any("(30 in all)" in line for line in lines)


def test_names_goals_and_a_record(command):
    status, output, errors = command(
        f"{CIRCUIT} --goals ripple=min --goals power=:0.5 --maxfev 500 --record r.csv --json"
    )
    result, report = json.loads(output), json.loads(command("report r.csv --json")[1])
    assert (status, errors, result["x"]["device"], result["fun"]) == (0, "", "bjt", pytest.approx(0.005, rel=0.01))
    assert (result["outputs"]["wave"], result["outputs"]["log"]) == ([result["x"]["n"], None], "a")
    assert (report["nfev"], report["nfail"], report["best"]["ripple"]) == (500, result["nfail"], result["fun"])
    assert result["nfail"] > 0


def test_goals_without_names(command):
    assert json.loads(command("run my_model.py:cost --bounds 0:1 0:1 --goals max --json")[1])["x"] == [1, 1]
    result = json.loads(command("run my_model.py:pair --bounds 0:1 --goals max 0.75: --seed 0 --json")[1])
    assert result["outputs"] == pytest.approx([0.5, 0.75], abs=1e-4)


def test_two_goals_give_a_front(command):
    result = json.loads(command("run my_model.py:pair --bounds 0:1 --goals max max --size 5 --maxfev 400 --json")[1])
    assert len(result["x"]) == 5 and result["fun"] == [[x, 1 - x**2] for (x,) in result["x"]]
    status, output, _ = command(f"{CIRCUIT} --goals ripple=min power=min --maxfev 400 --record r.csv")
    assert status == 0 and "ripple" in output and len(output.splitlines()) < 25
    assert "no other beats" in command("report r.csv")[1]


@pytest.mark.parametrize(
    ("word", "meaning"),
    [
        ("-1:1e3", (None, (-1, 1000))),
        ("n=1:99:LOG:int", ("n", Integer(1, 99, log=True))),
        ("C=1e-9,2,None,nan,a b", ("C", Choice([1e-9, 2, None, "nan", "a b"]))),
        ("mode=fast", ("mode", Choice(["fast"]))),
    ],
)
def test_a_variable_as_typed(word, meaning):
    assert syntax.variable(word) == meaning


@pytest.mark.parametrize("bounds", ["0:1 -5:5", "-3e0:3 --dim 2", "-.5:1 -5:-1"])
def test_the_users_own_function(command, bounds):
    status, output, _ = command(f"run my_model.py:cost --bounds {bounds} --seed 0 --json")
    assert status == 0 and json.loads(output)["x"] == pytest.approx([0.25, -2], abs=1e-4)


def test_what_the_function_prints_stays_out_of_the_json(command):
    _, output, errors = command("run my_model.py:chatty --bounds 0:1 0:1 --maxfev 3 --json")
    assert (json.loads(output)["nfev"], errors) == (3, "solving\n" * 3)


def test_a_file_saved_on_windows(command):
    Path("MODEL.PY").write_text(f"# größe\n{MODEL}", "utf-8-sig", newline="\r\n")
    assert json.loads(command("run MODEL.PY:cost --bounds 0.25:1 -2:0 --json")[1])["fun"] == pytest.approx(0)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required: COMMAND"),
        ("walk", "invalid choice"),
        ("run rastrigen --dim 2", "rastrigin"),
        ("run rastrigin --dim 0", "dim"),
        ("run rastrigin --dim 2 --method ldwi", "ldiw"),
        ("run rastrigin --dim 2 --maxfev 0", "maxfev must be at least 1"),
        ("run rastrigin --dim 3 --bounds 0:1 0:1", "--bounds has 2 pairs, but --dim is 3"),
        ("run my_model.py:cost", "--bounds is needed"),
        ("run my_model.py:cost --bounds 0,1", "expected LOW:HIGH, got '0,1'"),
        ("run my_model.py:cost --bounds 0:1 2:1", "variable 1"),
        ("run my_model.py:cost --bounds 0:1 --dim 0", "--dim must be at least 1"),
        ("run my_model.py --bounds 0:1", "FILE.py:FUNCTION"),
        ("run absent.py:cost --bounds 0:1", "no file 'absent.py'"),
        ("run my_model.py:cots --bounds 0:1", "choose from cost"),
        ("run wide.py:cost --bounds 0:1", "save it as UTF-8"),
        ("run neighbour.py:cost --bounds 0:1", "neighbour.py defines no function"),
        ("run typo.py:cost --bounds 0:1", "typo.py, line 1"),
        ("run my_model.py:broken --bounds 0:1", "KeyError: 'speed' (my_model.py, line 14)"),
        ("run my_model.py:cost --bounds 0:1 0:1 --checkpoint neighbour.py", "not a fastpso checkpoint"),
        ("run my_model.py:cost --bounds 0:1 0:1 --record neighbour.py", "exists already"),
        ("run my_model.py:cost --bounds 0:1 0:1 --size 5", "two goals or more"),
        ("run my_model.py:cost --bounds R=0:1:log", "touches zero"),
        ("run my_model.py:cost --bounds R=1:2:lgo", "only :log and :int"),
        ("run my_model.py:cost --bounds R=1-10", "expected NAME=LOW:HIGH"),
        ("run my_model.py:cost --bounds R=1:2 0:1", "before every item or before none"),
        ("run my_model.py:cost --bounds R=1:2 --bounds R=1:3", "has R twice"),
        (f"{CIRCUIT} --goals ripple=least", "expected min, max"),
        (f"{CIRCUIT} --goals riple=min", "ripple"),
        (f"{CIRCUIT} --goals ripple=min --bounds L=0:1", "'L'"),
        (CIRCUIT, "goals"),
        (f"{CIRCUIT} --goals ripple=min:3", "as in min::3"),
        (f"{CIRCUIT} --goals ripple=min --x0 100 2", "--x0 has 2 values, but there are 3"),
        ("run my_model.py:cost --bounds 0:1:0.1", "such as :step=0.5"),
        ("run my_model.py:cost --bounds 0:1:step=x", "step must be a number"),
        ("run my_model.py:cost --bounds jobs=order:5", "order:1..12"),
        ("run --bounds 0:1", "or give --command"),
        ("run ./sim.sh --bounds 0:1", 'use --command "./sim.sh"'),
        ("run sphere --keep runs", "go with --command"),
        ("run --command solver beam.in --bounds R=0:1", "whole command in quotes"),
        ("run --command solver --bounds R=0:1", "--command needs --goals"),
    ],
)
def test_an_error_is_one_line(command, line, words):
    status, output, errors = command(line)
    assert status in (1, 2) and output == ""
    assert errors.count("\n") == 1 and words in errors


def test_a_failed_run_prints_its_result_and_exits_with_1(command):
    status, output, errors = command("run my_model.py:hopeless --bounds 0:1 --maxfev 50 --json")
    assert (status, json.loads(output)["fun"]) == (1, None) and "No finite value" in errors


def test_ctrl_c_prints_the_best_point_so_far(command):
    status, output, errors = command("run my_model.py:interrupted --bounds -50:50 --dim 2 --seed 0 --json")
    assert (status, errors) == (130, "fastpso: interrupted\n") and json.loads(output)["fun"] >= 1


def test_as_a_module_with_workers_and_a_checkpoint(command, python):
    line = "run my_model.py:cost --bounds 0:1 -5:5 --seed 0 --maxfev 200 --json --known no.csv"
    Path("no.csv").write_text("x0,x1,fun\n")
    with pytest.warns(UserWarning, match="no evaluation"):
        expected = command(line)[1]
    warning = "fastpso: warning: known no.csv has no evaluation with a value for 'fun'\n"
    process = python.start("-m", "fastpso", *line.split(), "--workers", 2, "--checkpoint", "run.npz")
    output, errors = process.communicate(timeout=600)
    assert (process.returncode, output, NOTICE.sub("", errors)) == (0, expected, warning)
    assert Path("run.npz").is_file()
    assert command("--version")[:2] == (0, f"fastpso {__version__}\n")


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("w=10:80:step=0.5", ("w", Real(10, 80, step=0.5))),
        ("2:64:STEP=2:int:log", (None, Integer(2, 64, log=True, step=2))),
        ("jobs=order:cut,Weld,3", ("jobs", Order(["cut", "Weld", 3]))),
        ("tour=order:1..4", ("tour", Order([1, 2, 3, 4]))),
    ],
)
def test_steps_and_orders_as_they_are_typed(word, expected):
    assert syntax.variable(word) == expected


def test_x0_and_a_goal_with_a_limit(command):
    starts = "--x0 R=470 device=fet n=2 --x0 100 4 bjt"
    status, output, _ = command(f"{CIRCUIT} --goals ripple=min:0.001: {starts} --maxfev 2 --json")
    assert (status, json.loads(output)["x"]) == (0, {"R": 470, "n": 2, "device": "fet"})
    status, output, _ = command("run my_model.py:cost --bounds -9:9 --dim 2 --x0 0.25 -2 --maxfev 1 --json")
    assert (status, json.loads(output)["fun"]) == (0, 0)
    assert syntax.point([("jobs", "b,1")], {"jobs": Order([1, "b"])}) == {"jobs": ("b", 1)}


def test_known_files_may_hold_the_answer(command):
    Path("old.csv").write_text("x0;x1;fun\n0,25;-2;0\n")
    assert command("run my_model.py:cost --bounds -9:9 --dim 2 --maxfev 9 --record first.csv")[0] == 0
    status, output, _ = command(
        "run my_model.py:cost --bounds -3:3 --dim 2 --maxfev 5 --known old.csv first.csv --json"
    )
    assert (status, *map(json.loads(output).get, ("x", "fun", "nfev"))) == (0, [0.25, -2], 0, 5)


def test_a_report_says_what_it_needs_of_a_users_own_table(command):
    Path("old.csv").write_text("width,mass\n1,2\n")
    status, _, errors = command("report old.csv")
    assert status == 1 and "variables and goals" in errors and "--known old.csv --record" in errors


def test_compile_fills_the_cache(command, monkeypatch):
    jobs = [job for job in precompile.all_jobs() if job.function.__module__ == "fastpso._core.swarm"][:2]
    monkeypatch.setattr(precompile, "all_jobs", lambda: jobs)
    status, output, _ = command("compile")
    assert status == 0 and output.startswith("2 kernels are in the cache")
    assert any(Path(output.strip().partition(" under ")[2]).iterdir())


def test_a_run_says_once_that_it_compiles_even_into_a_log(command, monkeypatch):
    monkeypatch.setattr(sys, "miss", jit._tell_listeners, raising=False)
    Path("typo.py").write_text("import sys\ndef cost(x):\n    sys.miss()\n    return x[0]\n")
    status, output, errors = command("run typo.py:cost --bounds 0:1 --maxfev 5 --json", with_notice=True)
    assert (status, json.loads(output)["nfev"]) == (0, 5) and NOTICE.fullmatch(errors)
