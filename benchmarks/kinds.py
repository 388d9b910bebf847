"""A spiking neuron beside SciPy's `solve_ivp` with events, and Mackey-Glass beside `jitcdde`.

    python benchmarks/kinds.py [--quick]

Each rival gets the loosest tolerance at which it is as accurate as `symkoop.simulate`, or else its
finest. Times are the best of three, once all is compiled. The second part needs `jitcdde`.
"""

import contextlib
import importlib.util
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import symkoop
from symkoop.equations.library import find_system
from symkoop.support.arrays import Real

Solver = Callable[[Real, float], Real]  # the times and a tolerance → the first state


def timed(work: Callable[[], Real]) -> tuple[Real, float]:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        values = work()
        seconds.append(time.perf_counter() - start)
    return values, min(seconds)


def neuron_by_scipy(times: Real, tolerance: float) -> Real:
    def field(t: float, x: Real) -> list[float]:
        v, u = x
        return [0.04 * v * v + 5 * v + 150 - u, 0.02 * (0.2 * v - u)]

    def spike(t: float, x: Real) -> float:
        return x[0] - 30

    spike.terminal = True  # type: ignore[attr-defined]
    now, state, values = 0.0, [-65.0, -13.0], list[float]()
    while len(values) < len(times):
        due, span = times[len(values) :], (now, times[-1])
        part = solve_ivp(
            field, span, state, "DOP853", due, events=spike, rtol=tolerance, atol=tolerance
        )
        values += list(part.y[0]) if len(part.t) else []
        if part.status:
            now, state = part.t_events[0][0], [-50.0, part.y_events[0][0, 1] + 2]
    return np.array(values)


def blood_by_steps(times: Real, tolerance: float) -> Real:
    """Mackey-Glass at tau = 10, a delay at a time, with SciPy's dense output as the past."""
    past: Any = lambda t: [1.2]  # noqa: E731
    values, state = np.full(len(times), 1.2), [1.2]
    for first in np.arange(0, times[-1], 10):

        def field(t: float, x: Real, past: Any = past) -> Real:
            late = past(t - 10)[0]
            return 0.2 * late / (1 + late**10) - 0.1 * x

        span, limits = (first, first + 10), {"rtol": tolerance, "atol": tolerance, "max_step": 0.25}
        part = solve_ivp(field, span, state, "DOP853", dense_output=True, **limits)
        past, state, inside = part.sol, part.y[:, -1], (first < times) & (times <= first + 10)
        values[inside] = past(times[inside])[0] if inside.any() else []
    return values


def blood_by_jitcdde() -> Solver:
    from jitcdde import jitcdde, t, y

    late = y(0, t - 10)
    solver = jitcdde([0.2 * late / (1 + late**10) - 0.1 * y(0)], max_delay=10, verbose=False)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        solver.compile_C()  # by setuptools, which would read our pyproject.toml

    def solve(times: Real, tolerance: float) -> Real:
        solver.purge_past()
        solver.constant_past([1.2])
        solver.set_integration_parameters(rtol=tolerance, atol=tolerance, min_step=1e-14)
        solver.adjust_diff(1e-9)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.array([solver.integrate(each)[0] for each in times])

    return solve


def race(label: str, system: symkoop.System, times: Real, truth: Real, rival: Solver) -> None:
    def error(values: Real) -> float:
        return float(abs(values - truth).max() / np.ptp(truth))

    ours, our_time = timed(lambda: symkoop.simulate(system, times).values[:, 0])
    for tolerance in 10.0 ** -np.arange(6, 14):
        if error(rival(times, tolerance)) <= error(ours):
            break
    theirs, their_time = timed(lambda: rival(times, tolerance))
    print(
        f"| {label} | {times[-1]:g} | {our_time:.3f} s | {error(ours):.0e} | {their_time:.3f} s "
        f"| {error(theirs):.0e} | {their_time / our_time:.3g} |"
    )


def main() -> None:
    times = np.linspace(0, 1000 if "--quick" in sys.argv else 10_000, 1001)[1:]
    print("| System, rival | Until | Our time | Our error | Its time | Its error | Times as fast |")
    print("|---|---|---|---|---|---|---|")
    truth = neuron_by_scipy(times, 2.3e-14)
    race("Izhikevich, `solve_ivp`", find_system("izhikevich"), times, truth, neuron_by_scipy)
    if importlib.util.find_spec("jitcdde") is None:
        print("\nMackey-Glass is skipped: it needs `pip install jitcdde`, and a C compiler.")
        return
    blood = find_system("mackey_glass").with_parameters({"tau": 10})
    race("Mackey-Glass, `jitcdde`", blood, times, blood_by_steps(times, 1e-13), blood_by_jitcdde())


if __name__ == "__main__":
    main()
