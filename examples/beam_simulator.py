"""Stands in for an outside program: a steel cantilever with a load at its tip.

Usage: python beam_simulator.py FILE, where FILE is like beam.in. It refuses a wall so slender that it would buckle,
which beam theory does not cover.
"""

import sys

MODULUS, DENSITY = 210e3, 7.85e-6  # MPa, kg per cubic mm

with open(sys.argv[1]) as file:
    given = dict(line.split() for line in file if not line.startswith("#"))
length, load, width, height, wall = (float(given[name]) for name in ("length", "load", "width", "height", "wall"))
if max(width, height) > 70 * wall:
    sys.exit("the wall would buckle")
area = width * height - (width - 2 * wall) * (height - 2 * wall)
inertia = (width * height**3 - (width - 2 * wall) * (height - 2 * wall) ** 3) / 12
print(f"mass       = {DENSITY * area * length:.6g} kg")
print(f"stress     = {load * length * height / (2 * inertia):.6g} MPa")
print(f"deflection = {load * length**3 / (3 * MODULUS * inertia):.6g} mm")
