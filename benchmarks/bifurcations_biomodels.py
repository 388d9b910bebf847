"""Diagrams of published models that oscillate, against direct solves.

    python benchmarks/bifurcations_biomodels.py FOLDER [--count 50] [--skip 0] [--timeout 120]

The SBML files of FOLDER are taken in order, until COUNT have been found to oscillate. In each, one
parameter that the field reads is drawn by a seed, and varied by a factor of four each way. The
diagram is then held against the attractor that `solve` finds at each of ten values: it must have a
stable branch there with the same state or period, to 2%, or else, for motion that does not repeat,
have seen such motion or no stable branch. Each model runs in a process of its own.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

FACTOR, VALUES, WITHIN = 4.0, 10, 0.02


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


def examine(path: Path) -> None:
    """Prints a line of JSON once the model is known to oscillate, and a fuller one at the end."""
    from symkoop import SymkoopError, System
    from symkoop.continuation.find import diagram_of

    try:
        system = System.from_file(path)
        own = attractor_of(system)
    except SymkoopError:
        return
    state = own.integration.anchor[: len(system.states)]
    name = own.least_period and chosen_parameter(system, state, int(path.stem[-4:]))
    if not name:
        return
    row = {"model": path.stem, "states": len(system.states), "parameter": name}
    print(json.dumps(row | {"outcome": "timed out"}), flush=True)
    span, began = system.parameters[name] * np.array([1 / FACTOR, FACTOR]), time.process_time()
    try:
        diagram = diagram_of(system, name, tuple(span))
    except SymkoopError as error:
        print(json.dumps(row | {"outcome": "refused", "note": str(error)[:200]}))
        return
    row |= {"seconds": time.process_time() - began, "points": len(diagram.points), "differs": []}
    row["warnings"] = sorted({each.kind for each in diagram.warnings} - {"model-file"})
    for value in np.geomspace(*span, 2 * VALUES + 1)[1::2].tolist():
        try:
            found = attractor_of(system.with_parameters({name: value}))
        except SymkoopError:
            continue
        if not agrees(diagram, value, found):
            row["differs"].append([value, found.regime, found.period])
    print(json.dumps(row | {"outcome": "finished"}))


def outcome(path: Path, timeout: float) -> dict | None:
    command = [sys.executable, __file__, str(path)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=timeout)
    except subprocess.TimeoutExpired as late:
        return json.loads(late.stdout.splitlines()[-1]) if late.stdout else None
    row = json.loads(done.stdout.splitlines()[-1]) if done.stdout else None
    if row and done.returncode:
        row |= {"outcome": "crashed", "note": done.stderr.decode()[-600:]}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--skip", type=int, default=0, help="how many files to pass over first")
    parser.add_argument("--timeout", type=float, default=120)
    arguments = parser.parse_args()
    if arguments.folder.is_file():
        return examine(arguments.folder)
    rows = []
    for path in sorted(arguments.folder.glob("*.xml"))[arguments.skip :]:
        if len(rows) < arguments.count and (row := outcome(path, arguments.timeout)):
            rows.append(row)
            print(json.dumps(row), file=sys.stderr, flush=True)
    done = [row for row in rows if row["outcome"] == "finished"]
    differing = [row for row in done if row["differs"]]
    counts = {
        "Models that oscillate": len(rows),
        "Finished": len(done),
        "Finished, with no branch given up": sum(
            "branch-given-up" not in x["warnings"] for x in done
        ),
        "Agree at all ten values": len(done) - len(differing),
        "Differ at some value, with a warning": sum(bool(row["warnings"]) for row in differing),
        "Differ at some value, with none": sum(not row["warnings"] for row in differing),
        "Median CPU seconds": f"{median(row['seconds'] for row in done):.1f}" if done else "",
    }
    print("| | |\n|---|---|", *(f"| {name} | {x} |" for name, x in counts.items()), sep="\n")


if __name__ == "__main__":
    main()
