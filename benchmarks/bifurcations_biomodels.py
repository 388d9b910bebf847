"""Diagrams of published models that oscillate, against direct solves.

    python benchmarks/bifurcations_biomodels.py FOLDER [--only NUMBER ...] [--limit 30] [--jobs 2]
    python benchmarks/bifurcations_biomodels.py FOLDER --choose

FOLDER holds the SBML files. MODELS are the first 50 in which `solve` finds a closed orbit within
ten seconds, each with a parameter that was drawn by a seed; `--choose` makes that list anew. The
parameter is varied by a factor of four each way. The diagram is then held against the attractor
that `solve` finds at each of ten values: it must have a stable branch there with the same state or
period, to 2%, or else, for motion that does not repeat, have seen such motion or no stable branch.
Each model runs in a process of its own. Its diagram gets LIMIT seconds of CPU, and so do its ten
solves together.
"""

import argparse
import json
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

import numpy as np

FACTOR, VALUES, WITHIN = 4.0, 10, 0.02
MODELS = {
    4: "reaction6_K3", 5: "Reaction2_k8notP", 7: "k8", 8: "reaction3_kd", 10: "J2_k3",
    16: "rmRNAd_Vm", 22: "Reaction36_D9", 35: "Reaction12_thetaR", 40: "Reaction4_k4", 43: "v3_Ky",
    44: "v7_Kd", 46: "v131", 47: "K1", 55: "p3", 56: "Jicdh", 58: "Jleak_Cell1", 59: "b_1",
    61: "vGlcTrans_V2r", 67: "V_gly", 73: "reaction_12_V", 74: "reaction_12_Km",
    79: "reaction_5_Km", 83: "vsC", 89: "k16", 95: "k15", 97: "g5", 98: "Ka", 100: "Vpm1",
    107: "K_c", 110: "reaction_0000022", 118: "gKdr", 119: "sigmaa", 124: "pleak", 143: "k2",
    155: "alpha_xy", 157: "beta_y", 160: "ubccpt", 166: "TF_synthesis_basal", 170: "k6t",
    181: "kd2", 184: "n", 185: "K4", 202: "K_PMCA", 206: "k33", 214: "f2", 224: "R", 226: "k27",
    229: "k5", 236: "Sfba", 241: "k10",
}  # fmt: skip


class Late(BaseException):
    """Not an Exception, so that nothing on the way can catch it."""


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Leave the block once it has taken so much CPU time."""

    def stop(*_: object) -> None:
        raise Late

    signal.signal(signal.SIGPROF, stop)
    with suppress(Late):
        signal.setitimer(signal.ITIMER_PROF, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)


def attractor_of(system):
    from symkoop.attractor.survey import survey
    from symkoop.dynamics.kinds import dynamics_of
    from symkoop.support.options import Options

    return survey(dynamics_of(system), Options())


def chosen_parameter(system, state: np.ndarray, seed: int) -> str | None:
    """One that changes the field by itself: not a compartment's size, nor a Hill exponent."""
    field = system.field_at(state)
    for name in np.random.default_rng(seed).permutation(list(system.parameters)).tolist():
        value = system.parameters[name]
        if value > 0 and value not in (1, 2, 3, 4):
            changed = system.with_parameters({name: 1.1 * value}).field_at(state)
            if not np.allclose(changed, field, rtol=1e-9, atol=0):
                return name
    return None


def agrees(diagram, value: float, attractor) -> bool:
    if attractor.period and attractor.least_period is None:
        stretch = next(each for each in diagram.stretches if each.low <= value <= each.high)
        return not stretch.branches or len(stretch.regimes) > len(stretch.branches)
    for branch in diagram.branches:
        if (branch.kind == "periodic") != bool(attractor.period):
            continue
        across = (branch.value[1:] - value) * (branch.value[:-1] - value) <= 0
        for row in np.flatnonzero(across & branch.stable[1:] & branch.stable[:-1]):
            if attractor.period:
                ends, found = branch.period[row : row + 2], attractor.period
                room = WITHIN * found
            else:
                names = diagram.system.state_names
                kept = [at for at, name in enumerate(names) if name not in attractor.left_out]
                ends, found = branch.min[row : row + 2, kept], attractor.point.state[kept]
                room = WITHIN * abs(found) + 1e-6 * abs(found).max()
            if ((ends.min(axis=0) - room <= found) & (found <= ends.max(axis=0) + room)).all():
                return True
    return False


def choose(folder: Path, count: int = 50) -> None:
    from symkoop import SymkoopError, System

    for path in sorted(folder.glob("*.xml")):
        with within(10), suppress(SymkoopError):
            system, number = System.from_file(path), int(path.stem[-4:])
            own = attractor_of(system)
            state = own.integration.anchor[: len(system.state_names)]
            if name := own.least_period and chosen_parameter(system, state, number):
                print(f"{number}: {name!r},", flush=True)
                if not (count := count - 1):
                    return


def examine(folder: Path, number: int, limit: float) -> dict:
    from symkoop import SymkoopError, System
    from symkoop.continuation.find import diagram_of

    system, name = System.from_file(folder / f"BIOMD{number:010}.xml"), MODELS[number]
    row = {"model": number, "states": len(system.state_names), "outcome": "timed out"}
    span, began = system.parameters[name] * np.array([1 / FACTOR, FACTOR]), time.process_time()
    diagram = None
    try:
        with within(limit):
            diagram = diagram_of(system, name, tuple(span))
    except SymkoopError as error:
        return row | {"outcome": "refused", "note": str(error)[:200]}
    if diagram is None:
        return row
    row |= {"outcome": "finished", "seconds": round(time.process_time() - began, 1)}
    row |= {"points": len(diagram.points), "solved": 0, "differs": []}
    row["warnings"] = sorted({each.kind for each in diagram.warnings} - {"model-file"})
    with within(limit):
        for value in np.geomspace(*span, 2 * VALUES + 1)[1::2].tolist():
            with suppress(SymkoopError):
                found = attractor_of(system.with_parameters({name: value}))
                row["solved"] += 1
                if not agrees(diagram, value, found):
                    row["differs"].append([value, found.regime, found.period])
    return row


def outcome(folder: Path, number: int, limit: float) -> dict:
    command = [sys.executable, __file__, str(folder), f"--one={number}", f"--limit={limit}"]
    done = subprocess.run(command, capture_output=True, text=True)
    row = {"model": number, "outcome": "crashed", "note": done.stderr[-600:]}
    row = row if done.returncode else json.loads(done.stdout)
    print(json.dumps(row), file=sys.stderr, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", type=int, nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--limit", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--choose", action="store_true")
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    folder, limit = arguments.folder, arguments.limit
    if arguments.choose:
        return choose(folder)
    if arguments.one:
        return print(json.dumps(examine(folder, arguments.one, limit)))
    with ThreadPoolExecutor(arguments.jobs) as pool:
        rows = list(pool.map(lambda number: outcome(folder, number, limit), arguments.only))
    done = [row for row in rows if row["outcome"] == "finished"]
    differing = [row for row in done if row["differs"]]
    counts = {
        "Models that oscillate": len(rows),
        "Finished": len(done),
        "Finished, with no branch given up": sum(
            "branch-given-up" not in x["warnings"] for x in done
        ),
        "Agree at all ten values": sum(x["solved"] == VALUES and not x["differs"] for x in done),
        "Agree, but `solve` gave fewer": sum(
            x["solved"] < VALUES and not x["differs"] for x in done
        ),
        "Differ at some value, with a warning": sum(bool(row["warnings"]) for row in differing),
        "Differ at some value, with none": sum(not row["warnings"] for row in differing),
        "Median CPU seconds": f"{median(row['seconds'] for row in done):.1f}" if done else "",
    }
    print("| | |\n|---|---|", *(f"| {name} | {x} |" for name, x in counts.items()), sep="\n")


if __name__ == "__main__":
    main()
