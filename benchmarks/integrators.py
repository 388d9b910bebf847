"""symkoop's integrators against SciPy's, and the cost of the pilot run and of drawing samples."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from symkoop.attractor.survey import survey
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.trajectories import trajectory
from symkoop.equations.library import find_system
from symkoop.support.options import Options
from symkoop.support.threads import available_cores

RACES = {"vanderpol": ("DOP853", 200.0), "lorenz": ("DOP853", 10.0), "oregonator": ("Radau", 600.0)}
DRAWS = [
    ("lorenz", None),
    ("lorenz", 3.0),
    ("torus", None),
    ("stepanoff", 3.0),
    ("oregonator", None),
]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The outcome, and the seconds of a second run, by which time all is compiled."""
    work()
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def race(name: str, method: str, duration: float) -> str:
    flow = dynamics_of(find_system(name))
    found, start = survey(flow, Options()), flow.system.start()

    def by_scipy(tolerance: float) -> Any:
        # SciPy is given the compiled field too, so that only the integrators differ.
        return solve_ivp(
            lambda t, x: flow.velocity(x[None], t)[0],
            (0, duration),
            start,
            method,
            rtol=tolerance,
            atol=tolerance,
        ).y[:, -1]

    ours, our_time = timed(
        lambda: trajectory(flow, found.integration, np.array([duration]), start).states[0]
    )
    theirs, their_time = timed(lambda: by_scipy(1e-10))
    truth = by_scipy(3e-14)
    errors = (f"{abs(end - truth).max() / abs(truth).max():.0e}" for end in (ours, theirs))
    return f"| {name} | {method} | {' | '.join(errors)} | {their_time / our_time:.0f} |"


def main() -> None:
    print("| System | SciPy's method | Our error | SciPy's error | Times as fast |")
    print("|---|---|---|---|---|")
    for name, (method, duration) in RACES.items():
        print(race(name, method, duration))
    print("\n| System | dt | Pilot (s) | 100,000 samples (s) |\n|---|---|---|---|")
    for name, dt in DRAWS:
        flow = dynamics_of(find_system(name))
        found, pilot = timed(partial(survey, flow, Options(dt=dt)))
        _, drawing = timed(partial(found.sampler.draw, flow, 100_000, (0,), available_cores()))
        print(f"| {name} | {dt or 'arc'} | {pilot:.2f} | {drawing:.2f} |")


if __name__ == "__main__":
    main()
