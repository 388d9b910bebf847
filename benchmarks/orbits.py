"""symkoop's integrators beside heyoka's. Run it while nothing else runs.

    pip install --only-binary :all: heyoka
    python benchmarks/orbits.py [--quick] [single] [ensembles]

Compiling is left out on both sides. The rival runs at several tolerances, and its time is
interpolated at symkoop's error. The true values are heyoka's in extended precision.
"""

import argparse
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import sympy as sp
from commands import table

import symkoop
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.library import find_system
from symkoop.support.threads import available_cores

RING = "\n".join(
    f"x{i}' = -x{i} + {2 if i else -2}*tanh(x{(i - 1) % 12}); x{i}(0) = {(i + 1) / 10}"
    for i in range(12)
)
SINGLE = {
    "Van der Pol": "x' = y; y' = (1 - x^2)*y - x; x(0) = 2; y(0) = 0",
    "Brusselator": "x' = 1 + x^2*y - 4*x; y' = 3*x - x^2*y; x(0) = 1; y(0) = 1",
    "Pendulum": "x' = y; y' = -sin(x); x(0) = 2; y(0) = 0",
    "Ring of 12 tanh units": RING,
}
HEADINGS = ("Time", "Error", "{0}'s time", "Speed against {0}")


def timed(work, repeats=3):
    """The least time of several runs after a first, and the outcome. Short runs get more turns."""
    outcome, seconds = work(), []
    while len(seconds) < repeats or sum(seconds) < 0.05:
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), outcome


def race(ours, rival_at, tolerances, error_of, repeats=3):
    """Our time and error, and the rival's time at that error, or at the nearest that it reaches."""
    seconds, outcome = timed(ours, repeats)
    rivals = [timed(rival_at(tolerance), repeats) for tolerance in tolerances]
    errors = np.minimum.accumulate([max(error_of(each), 1e-17) for _, each in rivals])
    times, error = [each for each, _ in rivals], max(error_of(outcome), 1e-17)
    return seconds, error, np.interp(-np.log(error), -np.log(errors), times)


def row(name, seconds, error, rival):
    return name, f"{seconds:.3g} s", f"{error:.0e}", f"{rival:.3g} s", f"{rival / seconds:.2f}"


def for_heyoka(system):
    import heyoka

    field = list(system.field)
    for name, value in reversed(system.definitions):
        field = [each.xreplace({name: value}) for each in field]
    numbers = zip(system.parameter_symbols, system.parameters.values(), strict=True)
    values = {name: sp.Float(value) for name, value in numbers}
    pairs = zip(system.states, field, strict=True)
    return [(heyoka.from_sympy(x), heyoka.from_sympy(rate.subs(values))) for x, rate in pairs]


def heyoka_orbits(system, starts, times, tolerance, kind=float):
    """A function that gives the states (n, T, S) at `times`, one orbit at a time."""
    import heyoka

    options = {"tol": kind(tolerance), "fp_type": kind}
    integrator = heyoka.taylor_adaptive(for_heyoka(system), starts[0].astype(kind), **options)

    def orbit(start):
        integrator.time, integrator.state[:] = kind(0), start
        return integrator.propagate_grid(np.append(0, times).astype(kind))[-1][1:]

    return lambda: np.array([orbit(start) for start in starts], float)


def heyoka_batches(system, starts, times, tolerance):
    """The same in heyoka's batch mode, on every core, with the quickest of three widths."""
    import heyoka

    def share(integrator, own):
        width, parts = integrator.batch_size, []
        grid = np.repeat(np.append(0, times)[:, None], width, axis=1)
        for first in range(0, len(own), width):
            integrator.set_time(0.0)
            integrator.state[:] = own[first : first + width].T
            parts.append(integrator.propagate_grid(grid)[-1][1:].transpose(2, 0, 1))
        return np.concatenate(parts)

    def run(integrators):
        with ThreadPoolExecutor(len(integrators)) as pool:
            shares = np.array_split(starts.reshape(-1, 32, starts.shape[1]), len(integrators))
            shares = [each.reshape(-1, starts.shape[1]) for each in shares]
            return np.concatenate(list(pool.map(share, integrators, shares)))

    def runner(width):
        make = partial(heyoka.taylor_adaptive_batch, for_heyoka(system), tol=tolerance)
        return partial(run, [make(starts[:width].T.copy()) for _ in range(available_cores())])

    return min(map(runner, (4, 8, 32)), key=lambda each: timed(each, 1)[0])


def single(given):
    rows, times = [], np.array([1e4 if given.quick else 2e5])
    for name, text in SINGLE.items():
        system = symkoop.System.from_text(text)
        rival = partial(heyoka_orbits, system, system.start()[None], times)
        truth = rival(1e-19, np.longdouble)()[0]
        found = race(
            lambda system=system: symkoop.simulate(system, times).values,
            rival,
            (1e-11, 1e-12, 1e-13, 1e-14),
            lambda states, truth=truth: abs(states - truth).max(),
        )
        rows.append(row(name, *found))
    table((f"`simulate` to t = {times[0]:g}", *(x.format("heyoka") for x in HEADINGS)), rows)


def ensemble(name, starts, times, tolerance, judged):
    """The error is the median over 32 of the orbits, at sample `judged`, before chaos shows."""
    system = find_system(name)
    dynamics = dynamics_of(system).using(symkoop.solve(system).attractor.integration)
    points, gaps = np.c_[starts, np.zeros(len(starts))], np.diff(times, prepend=0)
    move = dynamics.advance if len(times) > 1 else dynamics.follow  # as correlations and basins do
    some = slice(None, None, len(starts) // 32)
    truth = heyoka_orbits(system, starts[some], times[[judged]], 1e-19, np.longdouble)()[:, 0]
    return race(
        lambda: move(points, gaps, tolerance, threads=available_cores()).points,
        partial(heyoka_batches, system, starts, times),
        tolerance * np.array([1e2, 1, 1e-2]),
        lambda states: np.median(abs(states[some, judged, : starts.shape[1]] - truth).max(axis=1)),
    )


def ensembles(given):
    count, side = (2_000, 64) if given.quick else (20_000, 256)
    on_lorenz = symkoop.simulate("lorenz", 10 + np.arange(64) / 8).values
    times, axis = 0.05 * np.arange(1, count + 1), np.linspace(-3, 3, side)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    cases = {
        "Lorenz: 64 orbits sampled every 0.05": ("lorenz", on_lorenz, times, 1e-6, 40),
        "The same at a fine tolerance": ("lorenz", on_lorenz, times, 1e-11, 40),
        f"Van der Pol: a grid of {side}² starts": ("vanderpol", grid, np.array([50.0]), 1e-11, 0),
    }
    rows = [row(name, *ensemble(*case)) for name, case in cases.items()]
    table(("Ensemble", *(x.format("heyoka") for x in HEADINGS)), rows)


def main():
    parts = {part.__name__: part for part in (single, ensembles)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--quick", action="store_true")
    given = parser.parse_args()
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    for name in given.parts or parts:
        parts[name](given)


if __name__ == "__main__":
    main()
