import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from fastpso import functions, study
from fastpso._setup.method_table import resolve
from fastpso.study._reproduce._comparison import compare
from fastpso.study._reproduce._experiment import Configuration, load, names
from fastpso.study._reproduce._runner import Runner
from fastpso.study._reproduce._text import comparison_text
from tests.extras import cec_data_or_skip

SETUP = Configuration(
    method="ldiw", options={"vmax": 0.1}, problem="sphere", dim=3, bounds=[1, 2], runs=3, n_particles=5, maxiter=4
)
SAMPLE = Path(__file__).parents[1] / "samples" / "reproduce_1.jsonl"


@pytest.mark.parametrize("name", names())
def test_every_cell_runs_when_cut_short(name):
    if "cec" in name:
        cec_data_or_skip()
    runner, experiment = Runner(runs=1), load(name)
    result = compare(experiment, lambda cell: runner.values(replace(cell.setup, maxiter=2, maxfev=None)))
    judged = sum(sum(counts.values()) for counts in result["verdicts"].values())
    assert judged == sum(cell.setup.method is not None for cell in experiment.cells) > 0
    assert comparison_text(result).endswith(f"of {judged} cells agree.")


def test_a_cell_is_a_study_of_its_setup():
    problem = functions.get("sphere", 3, bounds=(1, 2))
    expected = study.run([resolve("ldiw", {"vmax": 0.1})], [problem], runs=3, n_particles=5, maxiter=4, rng=7)
    assert Runner(seed=7, workers=2).values(SETUP) == expected.values("ldiw", "sphere").tolist()


def test_a_failed_run_is_an_error(monkeypatch):
    def fail(*_):
        raise MemoryError("no room")

    monkeypatch.setattr("fastpso.study._running.job._optimise", fail)
    with pytest.raises(RuntimeError, match="ldiw failed on sphere: MemoryError: no room"):
        Runner().values(SETUP)


def test_stored_cells_are_not_run_again(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path)
    assert Runner(out=path).values(SETUP) == [3.25, 3.5, 3.75]
    assert Runner(out=path, runs=2).values(SETUP) == [3.25, 3.5]
    assert Path(path).read_bytes() == SAMPLE.read_bytes()


@pytest.mark.parametrize(
    "keywords, change",
    [({"seed": 1}, {}), ({"runs": 4}, {}), ({}, {"maxiter": 5}), ({}, {"bounds": [2, 3]}), ({}, {"options": {}})],
)
def test_another_setup_is_run_and_added(tmp_path, keywords, change):
    path, setup = Path(shutil.copy(SAMPLE, tmp_path)), replace(SETUP, **change)
    assert Runner(out=path, **keywords).values(setup) == Runner(**keywords).values(setup)
    assert path.read_text().splitlines()[:-1] == SAMPLE.read_text().splitlines()


def test_a_line_cut_short_by_a_crash_is_run_again(tmp_path):
    path = tmp_path / "cells.jsonl"
    values = Runner(out=path).values(SETUP)
    whole = path.read_bytes()
    path.write_bytes(whole[:-10])
    assert Runner(out=path).values(SETUP) == values
    assert path.read_bytes() == whole


@pytest.mark.parametrize(
    "text, line",
    [("my notes", 1), (SAMPLE.read_text().replace('"format": 1', '"format": 2'), 1), (SAMPLE.read_text() + "[]\n", 3)],
)
def test_other_files_are_refused_and_kept(tmp_path, text, line):
    path = tmp_path / "other"
    path.write_text(text)
    with pytest.raises(ValueError, match=f"line {line}"):
        Runner(out=path)
    assert path.read_text() == text


@pytest.mark.filterwarnings("error")
def test_a_cell_of_an_earlier_auto_is_kept_with_a_warning(tmp_path):
    path = shutil.copy(SAMPLE.with_name("reproduce_1_auto.jsonl"), tmp_path)
    setup, stored = replace(SETUP, method="auto"), json.loads(Path(path).read_text().splitlines()[1])["values"]
    with pytest.warns(UserWarning, match="3 runs of an earlier auto"):
        assert Runner(out=path).values(setup) == stored
    assert Runner(out=path, runs=4).values(setup) == Runner(out=path, runs=4).values(setup)
