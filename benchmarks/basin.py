"""The basin's accuracy, and a grid of phases against a loop over SciPy's integrator.

python benchmarks/basin.py [accuracy | speed] [--side 200] [--sample 40]
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import symkoop
from symkoop.support.threads import available_cores

# The states (u, v, w) are simple ones (x, y, z), bent.
BENT = """y = v + 0.2*w^2 + 0.1*w; x = u + 0.3*sin(y); z = w + 0.2*sin(x); q = x^2 + y^2
fw = k*z - 0.2*cos(x)*fx; u' = fx - 0.3*cos(y)*fy; v' = fy - (0.4*w + 0.1)*fw; w' = fw
u(0) = 1, v(0) = 0.5, w(0) = 0.3
"""
CIRCLE = BENT + "fx = x*(1 - q) - y*(2 - q/2); fy = y*(1 - q) + x*(2 - q/2); k = -0.7"
PARABOLA = BENT + "fx = -0.3*x; fy = x^2 - y; k = -2.35"
OSCILLATORS = [
    "vanderpol",
    "brusselator",
    "fitzhugh_nagumo",
    "goodwin",
    "hindmarsh_rose",
    "hodgkin_huxley",
    "josephson",
    "morris_lecar",
    "oregonator",
    "repressilator",
    "rosenzweig_macarthur",
    "selkov",
    "wilson_cowan",
]


def turn(angles: Any) -> Any:
    return abs(np.angle(np.exp(1j * angles)))


def row(name: str, misses: Any, errors: Any, size: float = 1.0) -> None:
    held = (misses <= errors).mean()
    print(f"| {name} | {misses.max() / size:.0e} | {errors.max() / size:.0e} | {held:.1%} |")


def closed_forms() -> None:
    points = np.random.default_rng(0).uniform(-1, 1, (1000, 3)) * [1.5, 1.5, 0.6]

    def unbent(u: Any, v: Any, w: Any) -> tuple[Any, Any, Any]:
        y = v + 0.2 * w**2 + 0.1 * w
        x = u + 0.3 * np.sin(y)
        return x, y, w + 0.2 * np.sin(x)

    def isostable(name: str, basin: Any, at: Any, index: int, exact: Callable[..., Any]) -> None:
        gradient = exact(*unbent(*(at + 1e-30j * np.eye(3)).T)).imag * 1e30
        factor = np.sign(gradient[abs(gradient).argmax()]) / np.linalg.norm(gradient)
        truth = factor * exact(*unbent(*points.T))
        values, errors = basin.isostable(points, index, error=True)
        row(name, abs(values - truth), errors, np.ptp(truth))

    print("| Function | Largest error | Largest estimate | Estimate holds |\n|---|---|---|---|")
    basin = symkoop.solve(symkoop.System.from_text(CIRCLE)).basin
    origin, (x, y, _) = basin.orbit([0])[0], unbent(*points.T)
    exact = np.arctan2(y, x) - np.log(x**2 + y**2) / 4 - math.atan2(*unbent(*origin)[1::-1])
    phases, errors = basin.phase(points, error=True)
    row("closed orbit, θ", turn(phases - exact), errors)
    isostable("closed orbit, ψ of −0.7", basin, origin, 0, lambda x, y, z: z)
    isostable("closed orbit, ψ of −2", basin, origin, 1, lambda x, y, z: 1 - 1 / (x**2 + y**2))
    basin, origin = symkoop.solve(symkoop.System.from_text(PARABOLA)).basin, np.zeros(3)
    isostable("equilibrium, ψ of −0.3", basin, origin, 0, lambda x, y, z: x)
    isostable("equilibrium, ψ of −1", basin, origin, 1, lambda x, y, z: y - 2.5 * x**2)
    isostable("equilibrium, ψ of −2.35", basin, origin, 2, lambda x, y, z: z)


def along_orbits() -> None:
    """θ and the slowest ψ, before and after SciPy has followed ten points near each orbit."""
    print("\n| System | θ | ψ, of its largest |\n|---|---|---|")
    random = np.random.default_rng(0)
    for name in OSCILLATORS:
        basin = symkoop.solve(name).basin
        near, points = basin.neighbourhood, basin.orbit(random.uniform(0, 7, 10))
        units = np.where(points.min(axis=0) > 0, points.clip(max=near.scale), near.scale)
        points += 0.1 * units * random.uniform(-1, 1, points.shape)
        rate = basin.eigenvalues[0]
        lag = min(-1 / rate.real, 0.4 * basin.period)
        options = {
            "method": "Radau" if near.dynamics.method == "stiff" else "DOP853",
            "rtol": 1e-12,
        }

        def field(t: float, x: Any, near: Any = near) -> Any:
            return near.dynamics.velocity(x[None], t)[0]

        ends = np.array(
            [solve_ivp(field, (0, lag), x, atol=1e-15, **options).y[:, -1] for x in points]
        )
        theta = turn(basin.phase(ends) - basin.phase(points) - near.frequency * lag)
        before, after = basin.isostable(points), basin.isostable(ends) * np.exp(-rate * lag)
        print(
            f"| {name} | {theta.max():.0e} | {abs(after - before).max() / abs(before).max():.0e} |"
        )


def van_der_pol(t: float, state: Any) -> list[float]:
    x, v = state.tolist()
    return [v, (1 - x * x) * v - x]


def hodgkin_huxley(t: float, state: Any) -> list[float]:
    v, m, h, n = state.tolist()
    exp = math.exp
    return [
        10 - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.4),
        0.1 * (v + 40) / (1 - exp(-(v + 40) / 10)) * (1 - m) - 4 * exp(-(v + 65) / 18) * m,
        0.07 * exp(-(v + 65) / 20) * (1 - h) - h / (1 + exp(-(v + 35) / 10)),
        0.01 * (v + 55) / (1 - exp(-(v + 55) / 10)) * (1 - n) - 0.125 * exp(-(v + 65) / 80) * n,
    ]


def scipy_phase(field: Any, point: Any, period: float, duration: float, tolerance: float) -> float:
    """From the time of a late maximum of the first state. LSODA is SciPy's fastest here."""
    options = {"method": "LSODA", "rtol": tolerance, "atol": tolerance / 100}
    settled = solve_ivp(field, (0, duration), point, **options).y[:, -1]
    peak = lambda t, state: field(t, state)[0]  # noqa: E731
    last = solve_ivp(field, (0, 1.1 * period), settled, events=peak, **options)
    highest = last.t_events[0][last.y_events[0][:, 0].argmax()]
    return -2 * math.pi * (duration + highest) / period


def race(
    name: str, field: Any, axes: dict[int, tuple[float, float]], side: int, sample: int
) -> None:
    result = symkoop.solve(name)
    grid = np.meshgrid(*(np.linspace(*span, side) for span in axes.values()))
    start, processor = time.perf_counter(), time.process_time()
    basin = result.basin
    points = np.tile(basin.orbit(np.linspace(0, 2 * np.pi, 1000)).mean(axis=0), (side**2, 1))
    points[:, list(axes)] = np.column_stack([each.ravel() for each in grid])
    phases = basin.phase(points)
    ours, processor = time.perf_counter() - start, time.process_time() - processor
    rows = np.random.default_rng(0).choice(np.flatnonzero(np.isfinite(phases)), sample)
    decay = -basin.eigenvalues[0].real

    def loop(depth: float, tolerance: float) -> Any:
        return np.array(
            [scipy_phase(field, x, basin.period, depth / decay, tolerance) for x in points[rows]]
        )

    truth = loop(45, 2e-13)
    start = time.perf_counter()
    rival = loop(20, 1e-10)
    theirs = (time.perf_counter() - start) / sample * len(points)
    print(
        f"| {name} | {ours:.2f} s | {turn(phases[rows] - truth).max():.0e} | {theirs:.0f} s "
        f"| {turn(rival - truth).max():.0e} | {theirs / ours:.0f} | {theirs / processor:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["accuracy", "speed"])
    parser.add_argument("--side", type=int, default=200, help="grid points along each side")
    parser.add_argument("--sample", type=int, default=40, help="points on which SciPy is timed")
    given = parser.parse_args()
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    if given.part != "speed":
        closed_forms()
        along_orbits()
    if given.part != "accuracy":
        print(f"\n{given.side} × {given.side} phases, on {available_cores()} cores\n")
        print("| System | symkoop | Its error | SciPy | Its error | Ratio | Ratio per core |")
        print("|---|---|---|---|---|---|---|")
        race("vanderpol", van_der_pol, {0: (-3, 3), 1: (-4, 4)}, given.side, given.sample)
        race(
            "hodgkin_huxley",
            hodgkin_huxley,
            {0: (-80, 40), 3: (0.3, 0.8)},
            given.side,
            given.sample,
        )


if __name__ == "__main__":
    main()
