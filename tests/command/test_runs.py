"""`Command` as the objective of a run."""

import json
import math
import os
import shutil
import tempfile
from pathlib import Path

import psutil
import pytest

from fastpso import Choice, Command, least_squares, minimize
from fastpso._cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="a shell script starts far quicker than Python")

SCRIPT = """
case {mode} in
    crash) echo "mesh too coarse" >&2; exit 3;;
    hang) sleep 600 & echo $! > "$1"; wait;;
    overflow) echo "y = *****";;
    silent) echo "other = 1";;
    *) echo "y = {x}";;
esac
"""
BOUNDS = {"x": (1, 2), "mode": Choice(["fine"])}
RUN = {"goals": {"y": "min"}, "rng": 0, "method": "pso", "n_particles": 5}


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    Path("sim.sh").write_text(SCRIPT)
    return Command(["sh", "sim.sh", tmp_path / "pid"], "sim.sh")


def test_failures_on_workers_are_recorded_and_leave_nothing(simulate):
    modes = ["fine", "crash", "hang", "overflow", "silent"]
    starts = [{"x": 1.5, "mode": mode} for mode in modes]
    keywords = {"x0": starts, "maxfev": 5, "workers": 2, "timeout": 3, "on_error": "skip", "record": True}
    result = minimize(simulate, {**BOUNDS, "mode": Choice(modes)}, **RUN, **keywords)
    assert (result.x, result.fun, result.nfail) == (starts[0], 1.5, 4)
    _, crash, hang, overflow, silent = result.evaluations["failure"]
    assert "exited with code 3" in crash and crash.endswith("mesh too coarse") and hang.startswith("TimeoutError")
    assert "'*****' for 'y'" in overflow and "printed no 'y', only 'other'" in silent
    sleeper = int(Path("pid").read_text())
    assert not psutil.pid_exists(sleeper) or psutil.Process(sleeper).status() == psutil.STATUS_ZOMBIE
    assert list(Path("scratch").glob("fastpso-*")) == []


@pytest.mark.parametrize(
    ("words", "keywords", "kind", "message"),
    [
        ("sh sim.sh", {"bounds": {**BOUNDS, "z": (0, 1)}}, ValueError, r"'z' appears nowhere.*\{z\}.*sim.sh"),
        ("sh sim.sh", {"bounds": [(0, 1)]}, ValueError, "'x0' appears nowhere"),
        ("sh sim.sh", {"bounds": BOUNDS, "vectorized": True}, TypeError, "takes no vectorized"),
        ("./absent sim.sh", {"bounds": BOUNDS}, FileNotFoundError, "no program './absent'"),
    ],
)
def test_what_would_fail_everywhere_is_refused_before_the_first_run(simulate, words, keywords, kind, message):
    with pytest.raises(kind, match=message):
        minimize(Command(words, "sim.sh", keep="runs"), **RUN, **keywords, on_error="skip", record="run.csv")
    assert not os.path.exists("runs") and not os.path.exists("run.csv")


def test_an_edited_template_is_a_changed_function_but_not_midway(simulate, recwarn):
    def edit(intermediate_result):
        Path("sim.sh").write_text(SCRIPT.replace("{x}", "-{x}"))

    minimize(simulate, BOUNDS, **RUN, maxfev=10, checkpoint="run.npz")
    resumed = minimize(simulate, BOUNDS, **RUN, maxfev=25, checkpoint="run.npz", callback=edit)
    assert resumed.fun == resumed.x["x"] and not recwarn
    with pytest.warns(UserWarning, match="changed"):
        changed = minimize(simulate, BOUNDS, **RUN, maxfev=40, checkpoint="run.npz")
    assert changed.fun == -changed.x["x"]


def test_on_dask_the_templates_travel(simulate):
    distributed = pytest.importorskip("distributed")
    expected = minimize(simulate, BOUNDS, **RUN, maxfev=15)
    with distributed.Client(processes=False, dashboard_address=None, n_workers=1, threads_per_worker=2) as client:
        remove = lambda intermediate_result: Path("sim.sh").unlink(missing_ok=True)  # noqa: E731
        result = minimize(simulate, BOUNDS, **RUN, maxfev=15, workers=client, callback=remove)
    assert (result.x, result.fun) == (expected.x, expected.fun)


def test_a_function_of_the_folder_gives_residuals(simulate):
    def residuals(folder):
        a = float((folder / "stdout.txt").read_text())
        return [a - 1, a - 2]

    assert least_squares(Command("echo {a}", outputs=residuals), {"a": (0, 5)}, maxfev=40, rng=0).x == pytest.approx(
        {"a": 1.5}
    )


@pytest.mark.skipif(shutil.which("ngspice") is None, reason="needs the ngspice program")
def test_ngspice_from_the_command_line(simulate, capsys):
    Path("filter.cir").write_bytes(
        b"An RC low-pass\r\n.param volts = 1\r\nV1 in 0 dc 0 ac {volts}\r\nR1 in out {R}\r\nC1 out 0 {C}\r\n"
        b".control\r\nac lin 1 1k 1k\r\nlet ripple = abs(db(v(out)) + 3.0103)\r\nprint ripple\r\n"
        b"quit\r\n.endc\r\n.end\r\n"
    )
    options = "--template filter.cir --bounds R=1e2:1e5:log C=1e-9,2.2e-9 --goals ripple=min --keep runs --json"
    assert main(["run", "--command", "ngspice -b filter.cir", *options.split(), "--maxfev", "12", "--seed", "0"]) == 0
    result = json.loads(capsys.readouterr().out)
    loss = 10 * math.log10(1 + (2e3 * math.pi * result["x"]["R"] * result["x"]["C"]) ** 2)
    assert result["fun"] == pytest.approx(abs(loss - 3.0103), rel=1e-5)
    assert len(os.listdir("runs")) == 12
