"""Size a filter from E12 parts, with the circuit simulator ngspice.

The circuit in filter.cir is a third-order Sallen-Key low-pass round a 1 MHz op-amp. It must reject 38 dB from 40 kHz
on, and its gain should be as flat as possible up to 10 kHz. With parts of any value and an ideal op-amp, the best is a
Chebyshev filter, whose ripple is 0.44 dB.

Run `python examples/spice_filter.py`. It needs the `ngspice` program and matplotlib, and writes spice_filter.png.
"""

from pathlib import Path

import fastpso
from fastpso import Choice

E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
RESISTORS = Choice(float(f"{value}e{power}") for power in (3, 4) for value in E12)  # 1 to 82 kilohms
CAPACITORS = Choice(float(f"{value}e{power}") for power in range(-11, -7) for value in E12)  # 10 pF to 82 nF

simulate = fastpso.Command("ngspice -b filter.cir", templates=Path(__file__).with_name("filter.cir"))
result = fastpso.minimize(
    simulate,
    {"R1": RESISTORS, "R2": RESISTORS, "R3": RESISTORS, "C1": CAPACITORS, "C2": CAPACITORS, "C3": CAPACITORS},
    goals={"ripple": "min", "rejection": (38, None)},
    maxfev=400,
    workers=2,
    timeout=10,
    on_error="skip",
    record=True,
    rng=0,
)
print(result)
fastpso.plot.convergence(result).figure.savefig("spice_filter.png")
