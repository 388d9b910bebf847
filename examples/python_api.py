"""From SymPy equations to a frequency and its eigenfunction, for the Van der Pol oscillator."""

import argparse
from pathlib import Path

import numpy as np
import sympy as sp

import symkoop

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--small", action="store_true", help="use a smaller basis")
parser.add_argument("-o", "--output", type=Path, default=Path("out"), help="where to write")
arguments = parser.parse_args()

x, y, mu = sp.symbols("x y mu")
system = symkoop.System(
    {x: y, y: mu * (1 - x**2) * y - x}, parameters={mu: 1}, initial={x: 2, y: 0}, name="vdp"
)
result = symkoop.solve(system, basis=60 if arguments.small else None)
modes = result.modes
print(f"{result.regime}: ω = {modes.omega[0]:.9f}, with residual {modes.residual[0]:.0e}")

# The first mode's angle is the oscillator's phase, which is half a turn on at the opposite point.
right, left = modes([[2.00861986, 0], [-2.00861986, 0]])[:, 0]
print(f"phase between the turning points: {abs(np.angle(left / right)):.5f}")

stiffer = symkoop.solve(system, parameters={mu: 3})
print(f"at mu = 3 the period is {stiffer.modes.period[0]:.7f}")

arguments.output.mkdir(parents=True, exist_ok=True)
result.save(arguments.output / "vdp.npz")
print(symkoop.load(arguments.output / "vdp.npz"))
