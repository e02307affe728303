"""Tune a simulator that is a separate program, with a checkpoint.

The task is the lightest rectangular tube for a cantilever, within limits on stress and deflection, with the wall's
thickness from a catalogue. The program is beam_simulator.py, and beam.in is the template of its input.

Run `python examples/outside_simulator.py`. Kill it at any moment and run it again: it goes on from
beam.npz, and ends with the same design. Delete that file to start afresh.
"""

import sys
from pathlib import Path

import fastpso
from fastpso import Choice, Real

HERE = Path(__file__).parent

simulate = fastpso.Command([sys.executable, "-S", HERE / "beam_simulator.py", "beam.in"], templates=HERE / "beam.in")
result = fastpso.minimize(
    simulate,
    {"width": Real(20, 120, step=0.5), "height": Real(20, 200, step=0.5), "wall": Choice([2, 2.5, 3, 4, 5, 6.3, 8])},
    goals={"mass": "min", "stress": (None, 160), "deflection": (None, 4)},
    maxfev=150,
    on_error="skip",
    checkpoint="beam.npz",
    rng=0,
)
print(result)
