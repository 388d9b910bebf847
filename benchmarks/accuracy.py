"""Default solves against known periods, and against finite differences along SciPy's orbits.

python benchmarks/accuracy.py [orbits flows many_states other_flows]

`flows` and `other_flows` need `pip install --no-deps dysts`. The settings were never tuned on the
other flows, which show whether the defaults carry over.
"""

import json
import math
import sys
import time
import warnings

import dysts_flows
import numpy as np
import sympy as sp
from hard import residual_by_differences, scipy_field
from scipy.integrate import odeint
from scipy.special import ellipk

import symkoop
from symkoop.equations.library import find_system

VAN_DER_POL = "x'' = {}*(1 - x^2)*x' - x; x(0) = 2, x'(0) = 0"
# Periods from SciPy's LSODA at a relative tolerance of 1e-12, and from an elliptic integral.
ORBITS = {
    "Van der Pol, μ = 1": (VAN_DER_POL.format(1), 6.663286859),
    "Van der Pol, μ = 10": (VAN_DER_POL.format(10), 19.07836957),
    "Van der Pol, μ = 100": (VAN_DER_POL.format(100), 162.8370711),
    "Van der Pol, in microseconds": ("x' = 1e6 y; y' = 1e6((1 - x^2) y - x)", 6.663286859e-6),
    "Van der Pol, x scaled by 1e-6": ("x' = 1e-6 y; y' = (1 - 1e12 x^2) y - 1e6 x", 6.663286859),
    "Van der Pol, x shifted by 1e4": (
        "x' = y; y' = (1 - u^2) y - u; u = x - 1e4; x(0) = 10002",
        6.663286859,
    ),
    "Oregonator": ("oregonator", 302.858044),
    "Hodgkin-Huxley": ("hodgkin_huxley", 14.63832479),
    "Pendulum, from 2 rad": (
        "q'' = -sin(q); q(0) = 2, q'(0) = 0",
        4 * ellipk(math.sin(1) ** 2),
    ),
}


def orbits():
    print("\n| System | Regime | Relative error of ω | Residual / ω | By differences |")
    print("|---|---|---|---|---|")
    for name, (text, period) in ORBITS.items():
        result = symkoop.solve(symkoop.System.from_text(text) if "=" in text else text)
        omega, residual = result.modes.omega[0], result.modes.residual[0]
        error = abs(omega * period / (2 * math.pi) - 1)
        cells = " | ".join(
            f"{x:.0e}" for x in (error, residual / omega, residual_by_differences(result))
        )
        print(f"| {name} | {result.regime} | {cells} |", flush=True)
    result = symkoop.solve(find_system("torus"))
    for name, exact in (("1", 1), ("√30", 30**0.5)):
        k = np.abs(result.modes.omega - exact).argmin()
        error, residual = abs(result.modes.omega[k] / exact - 1), result.modes.residual[k] / exact
        print(f"| Torus, {name} | {result.regime} | {error:.0e} | {residual:.0e} | |")


def independent_residual(result, orbits=10, turns=170, count=1500):
    """The first mode's residual, by central differences along orbits of SciPy's LSODA."""
    field, omega = scipy_field(result.system), result.modes.omega[0]
    period, kept = result.attractor.period, result.samples
    step, random = 1e-4 * period, np.random.default_rng(0)
    # A state that keeps its sign may dip very near zero, and must be followed there.
    crosses = (kept.states.min(axis=0) < 0) & (kept.states.max(axis=0) > 0)
    tolerances = np.where(crosses, 1e-12 * kept.states.std(axis=0), 1e-30)
    may_escape = any("long transient" in warning for warning in result.warnings)
    errors, sizes = [], []
    # From samples: after a chaotic transient, rounding picks which of several attractors it is.
    for k in random.choice(len(kept), orbits):
        times = kept.times[k] + period * np.sort(random.uniform(20, turns, count))
        grid = np.r_[kept.times[k], np.unique(np.r_[times - step, times, times + step])]
        states = odeint(field, kept.states[k], grid, rtol=1e-10, atol=tolerances, mxstep=10**6)
        if may_escape and not (np.abs(states) < 5 * np.abs(kept.states).max(axis=0)).all():
            continue  # the result is for the motion before an escape, as its warning says
        before, now, after = (
            result.modes(states[np.searchsorted(grid, times + shift)], t=times + shift)[:, 0]
            for shift in (-step, 0, step)
        )
        errors.append((after - before) / (2 * step) - 1j * omega * now)
        sizes.append(now)
    return np.linalg.norm(errors) / np.linalg.norm(sizes)


def judged(name, system):
    """A table row, and whether the first mode is heavy and its residual honest."""
    try:
        result = symkoop.solve(system)
    except symkoop.SymkoopError as error:
        return f"| {name} | refused: {str(error).split('. ')[0]} | | | | |", False
    if not len(result.modes):
        return f"| {name} | {result.regime} | no mode | | | |", False
    omega, residual, weight = (
        getattr(result.modes, key)[0] for key in ("omega", "residual", "weight")
    )
    check = independent_residual(result)
    # Differences cannot resolve a residual below about 1e-4 of ω.
    honest = abs(residual - check) <= max(0.25 * check, 1e-4 * omega)
    cells = f"{omega:.4g} | {weight:.2f} | {residual:.2g} | {check:.2g}"
    return f"| {name} | {result.regime} | {cells} |", honest and weight >= 0.05


def report(systems):
    print("\n| Flow | Regime | ω | Weight | Residual | By differences |\n|---|---|---|---|---|---|")
    passed = []
    for name, system in systems:
        row, good = judged(name, system)
        passed.append(good)
        print(row, flush=True)
    print(
        f"\n{sum(passed)} of {len(passed)} have a weight of 0.05 or more and a residual within 25%."
    )


def flows():
    report((name, dysts_flows.load_flow(name)) for name in dysts_flows.LISTED)


def other_flows(stride=5):
    def loadable():
        table = json.loads((dysts_flows._folder() / "data" / "chaotic_attractors.json").read_text())
        for name in sorted(set(table) - set(dysts_flows.LISTED))[::stride]:
            try:
                yield name, dysts_flows.load_flow(name)
            except (TypeError, AttributeError, ValueError, symkoop.SymkoopError):
                print(f"| {name} | its code cannot be called on symbols | | | | |")

    report(loadable())


def many_states(sites=40):
    x = sp.symbols(f"x:{sites}")
    field = {x[i]: (x[(i + 1) % sites] - x[i - 2]) * x[i - 1] - x[i] + 8 for i in range(sites)}
    start = time.perf_counter()
    system = symkoop.System(field)
    symkoop.solve(system)
    print(f"\nLorenz 96 with {sites} states took {time.perf_counter() - start:.0f} s.")
    report([("Lorenz 96", system)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    parts = {part.__name__: part for part in (orbits, flows, many_states, other_flows)}
    for name in sys.argv[1:] or parts:
        parts[name]()
