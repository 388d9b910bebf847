"""`simulate` beside libRoadRunner, on stiff published models. Run it while nothing else runs.

    pip install --only-binary :all: libroadrunner
    python benchmarks/stiff.py FOLDER [--count 20] [--after NAME]

FOLDER holds SBML files, such as those of BioModels, which are taken in the order of their names.
Each is sampled 101 times up to t = 1000. Compiling is left out on both sides. libRoadRunner runs at
several tolerances, and its time is interpolated at symkoop's error. The true values are its own at
1e-14, so where symkoop is more accurate than that can show, the ratio errs in the rival's favour.
"""

import argparse
import multiprocessing
import warnings
from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import roadrunner
from commands import table
from orbits import HEADINGS, race, row

import symkoop
from symkoop.dynamics.kinds import dynamics_of

TIMES = np.linspace(0, 1000, 101)
TOLERANCES, FINEST = (1e-6, 1e-8, 1e-10, 1e-11, 1e-12, 1e-13), 1e-14
# A model is stiff if an explicit method needs this many steps, and this many times an implicit's.
MANY_STEPS, STIFF_GAIN = 20_000, 10
# Errors are shares of each species' largest value. Smaller ones than the first count as equal, and
# with more than the second the two programs do not follow the same orbit, as in chaos.
LEAST_ERROR, MOST_ERROR = 1e-12, 1e-5
MOST_STATES, MOST_BYTES, SECONDS_A_MODEL = 100, 500_000, 40


def is_stiff(system):
    def steps(stiff, limit):
        dynamics = dynamics_of(system).with_stepper(stiff=stiff)
        orbit = dynamics.advance(dynamics.start()[None], TIMES[-1], 1e-6, limit=limit)
        return orbit.steps if orbit.finished[0] else limit

    if steps(False, MANY_STEPS) < MANY_STEPS:
        return False
    needed = STIFF_GAIN * steps(True, MANY_STEPS)
    return steps(False, needed) >= needed


def stiff_race(path):
    """Our time, our error and the rival's time; or why there is no race."""
    try:
        system = symkoop.System.from_file(path)
    except symkoop.SymkoopError:
        return "refused by symkoop's reader"
    if len(system.states) > MOST_STATES:
        return "too large"
    if not system.states or system.resets or system.jumps or system.delays:
        return "with events, delays or no states"
    if not is_stiff(system):
        return "not stiff"
    model = roadrunner.RoadRunner(str(path))

    def ours():
        return symkoop.simulate(system, TIMES).values

    def rival(tolerance, selections):
        model.resetAll()
        model.integrator.relative_tolerance = tolerance
        model.integrator.absolute_tolerance = tolerance * floor
        model.integrator.maximum_num_steps = 10**6
        try:
            return np.array(model.simulate(times=TIMES, selections=selections))
        except RuntimeError:
            return np.full((len(TIMES), len(selections)), np.inf)

    try:
        values = ours()
    except symkoop.SymkoopError:
        return "failed in symkoop" if np.isfinite(plain_run(model)).all() else "failed in both"
    sizes = abs(values).max(axis=0)
    floor, sizes = 1e-3 * sizes[sizes > 0].min(), sizes + 1e-9 * sizes.max()
    # A state may be a species' amount or its concentration.
    species = model.model.getFloatingSpeciesIds() + model.model.getBoundarySpeciesIds()
    names = np.array([(x, f"[{x}]" if x in species else x) for x in system.state_names]).T
    both = rival(FINEST, names.ravel().tolist()).reshape(len(TIMES), *names.shape)
    if not np.isfinite(both).all():
        return "failed in libRoadRunner"
    nearer = abs(both - values[:, None]).max(axis=0).argmin(axis=0), np.arange(len(sizes))
    truth = both[:, nearer[0], nearer[1]]

    def error_of(states):
        return np.clip((abs(states - truth) / sizes).max(), LEAST_ERROR, 1)

    if error_of(values) > MOST_ERROR:
        return "on which the two disagree"
    selections = names[nearer].tolist()
    return race(ours, lambda x: partial(rival, x, selections), TOLERANCES, error_of, repeats=1)


def plain_run(model):
    try:
        return np.array(model.simulate(times=TIMES))
    except RuntimeError:
        return np.nan


def within_limit(path):
    """In a process of its own, since nothing else can stop libRoadRunner."""
    if path.stat().st_size > MOST_BYTES:
        return "too large"
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(stiff_race, [path]).get(SECONDS_A_MODEL)
        except multiprocessing.TimeoutError:
            return f"over {SECONDS_A_MODEL} s for all the runs"
        except RuntimeError:
            return "failed in libRoadRunner"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=20)
    parser.add_argument("--after", metavar="NAME", default="", help="begin after this model")
    given = parser.parse_args()
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    found, left_out = {}, defaultdict(list)
    paths = [x for x in sorted(given.folder.rglob("*.xml")) if x.stem > given.after]
    # The imports and the shared code are then at hand in every process.
    symkoop.simulate("oregonator", TIMES)
    with suppress(symkoop.SymkoopError):
        symkoop.System.from_file(paths[0])
    for path in paths:
        if isinstance(outcome := within_limit(path), str):
            left_out[outcome].append(path.stem)
        else:
            found[path.stem] = outcome
        if len(found) == given.count:
            break
    headings = ("Stiff model", *(x.format("libRoadRunner") for x in HEADINGS))
    table(headings, (row(name, *each) for name, each in found.items()))
    least, median, most = np.quantile([x[2] / x[0] for x in found.values()], [0, 0.5, 1])
    print(f"\nThe speed's median is {median:.2f}, from {least:.2f} to {most:.2f}. Left out:")
    for reason, names in left_out.items():
        print(f"- {len(names)} {reason}", *(names if len(names) <= 10 else ()))


if __name__ == "__main__":
    main()
