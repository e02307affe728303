import itertools
import random
import re
import runpy
import shutil
import uuid
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def number_after(label, output):
    return float(re.search(rf"{label}: (\S+)", output)[1])


def test_load_frequency_pid(python):
    image = pytest.importorskip("matplotlib.image")
    output = python.run(EXAMPLES / "load_frequency_pid.py")
    assert 0 < number_after("ITAE after", output) < number_after("ITAE before", output) / 10
    assert image.imread(python.folder / "load_frequency_pid.png").shape[:2] == (780, 840)


def test_fit_measurements(python):
    output = python.run(EXAMPLES / "fit_measurements.py")
    fitted = [number_after(name, output) for name in ("amplitude", "decay", "frequency", "phase", "RMS error")]
    assert fitted == pytest.approx([2.5, 0.4, 1.7, 0.6, 0.05], rel=0.1)


def test_outside_simulator(python):
    output = python.run(EXAMPLES / "outside_simulator.py")
    found = {name: float(value) for name, value in re.findall(r"(\w+) = (\d+\.?\d*)", output)}
    assert found["stress"] <= 160 and found["deflection"] <= 4
    # The best of the catalogue: a 2.5 mm wall at its greatest height, 175 mm, and just wide enough.
    assert float(re.search(r"fun +(\S+)", output)[1]) == pytest.approx(13.128, rel=0.03)
    again = python.run(EXAMPLES / "outside_simulator.py")
    assert "The run was resumed" in again and again.partition("\nfun")[2] == output.partition("\nfun")[2]


def test_job_queue(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(random, "random", random.Random(0).random)
    monkeypatch.setattr(uuid, "uuid4", itertools.count(100).__next__)
    for _ in range(60):
        optimizer = runpy.run_path(str(EXAMPLES / "job_queue.py"))["optimizer"]
        if optimizer.done:
            break
        assert 0 < len(list(Path("queue").glob("*.job"))) == len(optimizer.pending) <= 4
    result = optimizer.result()
    assert result.nfev == len(result.evaluations) == 30 and "known" not in result.evaluations["stage"]
    assert result.outputs["strength"] >= 60 and result.fun == pytest.approx(1.042, rel=0.1)  # by a fine grid
    assert "the least hours found" in capsys.readouterr().out


@pytest.mark.skipif(shutil.which("ngspice") is None, reason="needs the ngspice program")
def test_spice_filter(python):
    pytest.importorskip("matplotlib")
    output = python.run(EXAMPLES / "spice_filter.py")
    # For this rejection an ideal Chebyshev filter has a ripple of 0.44 dB, and a Butterworth one droops by 4.
    assert 0.4 < float(re.search(r"fun +(\S+)", output)[1]) < 1.2
    assert float(re.search(r"rejection = ([\d.]+)", output)[1]) >= 38
    assert (python.folder / "spice_filter.png").is_file()


def test_tune_model(python):
    pytest.importorskip("sklearn")
    output = python.run(EXAMPLES / "tune_model.py")
    assert number_after("tuned", output) > number_after("default", output) + 0.1
