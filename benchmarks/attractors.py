"""The shares of coexisting attractors, and the time to find them, beside pybasin.

python benchmarks/attractors.py [--rival PYTHON] [--starts 1024] [--quick]

PYTHON is an interpreter, 3.12 or later, in which `pybasin[jax]` is installed. It runs this file
too, with pybasin's defaults. Each program is timed on its second run, after imports and compiling.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from typing import Any

# The rates in symkoop's text, which with ** for ^ is Python too, and the box.
CASES = {
    "Ueda": ({"x": "y", "y": "-0.08*y - x^3 + 0.2*cos(t)"}, [(-1, 1), (-1, 1)]),
    "driven pendulum": ({"x": "y", "y": "0.5 - 0.1*y - sin(x)"}, [(-2.618, 3.665), (-10, 10)]),
    "Bautin": (
        {
            "x": "x*(x^2 + y^2 - (x^2 + y^2)^2 - 0.1) - y",
            "y": "y*(x^2 + y^2 - (x^2 + y^2)^2 - 0.1) + x",
        },
        [(-1, 1), (-1, 1)],
    ),
    "Lorenz, ρ = 24.4": (
        {"x": "10*(y - x)", "y": "x*(24.4 - z) - y", "z": "x*y - 8/3*z"},
        [(-15, 15), (-15, 15), (10, 35)],
    ),
}


def ours(name: str, starts: int) -> list[float]:
    import symkoop

    rates, box = CASES[name]
    system = symkoop.System.from_text("\n".join(f"{x}' = {rate}" for x, rate in rates.items()))
    found = symkoop.find_attractors(system, dict(zip(rates, box, strict=True)), starts=starts)
    return [each.share for each in found]


def theirs(name: str, starts: int) -> list[float]:
    import jax.numpy as jnp
    from pybasin import BasinStabilityEstimator
    from pybasin.sampler import UniformRandomSampler
    from pybasin.solvers.jax_ode_system import JaxODESystem
    from pybasin.solvers.jax_solver import JaxSolver

    rates, box = CASES[name]

    class Equations(JaxODESystem):  # type: ignore[misc]
        def ode(self, t: Any, y: Any, p: Any) -> Any:
            names = {"t": t, "sin": jnp.sin, "cos": jnp.cos, **dict(zip(rates, y, strict=True))}
            return jnp.array([eval(rate.replace("^", "**"), names) for rate in rates.values()])

    low, high = (list(map(float, each)) for each in zip(*box, strict=True))
    # Its default solver, but for the cache on disk, which would spare the second run its work.
    solver = JaxSolver(t_span=(0, 1000), t_steps=1000, t_eval=(850, 1000), cache_dir=None)
    sampler = UniformRandomSampler(min_limits=low, max_limits=high)
    result = BasinStabilityEstimator(Equations({"unused": 0.0}), sampler, starts, solver).run()
    return sorted(filter(None, result["basin_stability"].values()), reverse=True)


def timed(program: Any, name: str, starts: int) -> tuple[float, list[float]]:
    program(name, starts)
    began = time.perf_counter()
    shares = program(name, starts)
    return time.perf_counter() - began, shares


def in_rival(python: str, name: str, starts: int) -> tuple[float, list[float]]:
    command = [python, os.path.abspath(__file__), "--as-rival", name, "--starts", str(starts)]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    if done.returncode:
        sys.exit(done.stderr)
    seconds, shares = json.loads(done.stdout.splitlines()[-1])
    return seconds, shares


def shown(shares: list[float]) -> str:
    return ", ".join(f"{share:.2f}" for share in shares[:6]) + ", …" * (len(shares) > 6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rival", metavar="PYTHON")
    parser.add_argument("--starts", type=int, default=1024)
    parser.add_argument("--quick", action="store_true", help="one case, with 128 starts")
    parser.add_argument("--as-rival", help=argparse.SUPPRESS)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.as_rival:
        print(json.dumps(timed(theirs, given.as_rival, given.starts)))
        return
    starts = 128 if given.quick else given.starts
    print("| System | symkoop | Its shares | pybasin | Its shares | Ratio |\n" + "|---" * 6 + "|")
    for name in ["Bautin"] if given.quick else CASES:
        seconds, shares = timed(ours, name, starts)
        rival = "| | |"
        if given.rival:
            other, others = in_rival(given.rival, name, starts)
            rival = f"{other:.3g} s | {shown(others)} | {other / seconds:.3g} |"
        print(f"| {name} | {seconds:.2g} s | {shown(shares)} | {rival}", flush=True)


if __name__ == "__main__":
    main()
