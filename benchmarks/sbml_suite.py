"""The SBML Test Suite's semantic cases, through `simulate`.

    python benchmarks/sbml_suite.py FOLDER [--every N] [--all-files] [--group K...] [--cases N...]

FOLDER holds a folder for each case, such as 00001/. Each case is right within its own tolerances,
or refused with an error, or misread. It is counted in the last row of the table that fits it. The
file of the highest level is used, or with --all-files every one. The exit status is 1 if a case is
misread or crashes, or if fewer than 97% of the first row are right, or 95% of the events.
"""

import argparse
import json
import re
import sys
import traceback
import warnings
from collections import Counter
from functools import cache
from pathlib import Path

import libsbml
import numpy as np

from symkoop import SymkoopError, SymkoopWarning
from symkoop.equations.readers.sbml.comp import flatten
from symkoop.equations.readers.sbml.containers import Container
from symkoop.equations.readers.sbml.document import read_document
from symkoop.simulation.simulate import simulate

RIGHT, REFUSED, MISREAD, CRASHED = OUTCOMES = "right", "refused", "misread", "crashed"
PLAIN, NO_STATES, EVENTS, DELAYS, RANDOM, OTHERS = GROUPS = (
    "A reaction or a rate rule, and none of the below",
    "No reaction and no rate rule",
    "Events",
    "Delays",
    "Events in a random order",
    "Algebraic rules, fast reactions or flux balance",
)
TARGETS = {PLAIN: 0.97, EVENTS: 0.95}


def settings_of(case: Path) -> dict[str, str]:
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    return {key.strip(): text.strip() for key, _, text in (x.partition(":") for x in lines)}


def listed(text: str) -> list[str]:
    return [each.strip() for each in text.split(",") if each.strip()]


def flat_document(file: Path) -> libsbml.SBMLDocument:
    try:
        with open(file, "rb") as stream:
            document = read_document(file.read_bytes(), str(file))
            flatten(document, Container(str(file), stream))
    except SymkoopError:
        return libsbml.readSBML(str(file))
    return document


def tags_of(case: Path) -> str:
    """The suite's own list of a case's features, from its description or from a tags.json."""
    if (description := case / f"{case.name}-model.m").exists():
        return description.read_text(errors="replace")
    return " ".join(_listed_tags(case.parent / "tags.json").get(case.name, ()))


@cache
def _listed_tags(file: Path) -> dict[str, list[str]]:
    return json.loads(file.read_text()) if file.exists() else {}


def group_of(case: Path, document: libsbml.SBMLDocument) -> str:
    text = libsbml.writeSBMLToString(document)
    if re.search(r'<algebraicRule|fast="true"|/fbc/', text):
        return OTHERS
    if "RandomEventExecution" in tags_of(case):
        return RANDOM
    if "symbols/delay" in text:
        return DELAYS
    if "<event" in text:
        return EVENTS
    return PLAIN if re.search(r'<reaction |<rateRule|type="rate"', text) else NO_STATES


def observed(file: Path, model: libsbml.Model, settings: dict[str, str]) -> np.ndarray:
    """(T, n): the case's variables, with each species as the amount or concentration asked for."""
    start, duration, steps = (float(settings[key]) for key in ("start", "duration", "steps"))
    formulas = []
    for name in listed(settings["variables"]):
        if (species := model.getSpecies(name)) is not None:
            home = model.getCompartment(species.getCompartment())
            is_point = home.getSpatialDimensionsAsDouble() == 0 and not home.isSetSize()
            is_amount = species.getHasOnlySubstanceUnits() or is_point
            if name in listed(settings["amount"]) and not is_amount:
                name = f"{name}*{home.getId()}"
            elif name in listed(settings["concentration"]) and is_amount and not is_point:
                name = f"{name}/{home.getId()}"
        formulas.append(name)
    times = start + np.arange(steps + 1) * duration / steps
    return simulate(file, times, observables=formulas).values


def judge(case: Path, file: Path, model: libsbml.Model) -> tuple[str, str]:
    """The outcome, and its cause."""
    settings = settings_of(case)
    if not settings.get("duration"):
        return REFUSED, "it is no time course"
    try:
        ours = observed(file, model, settings)
    except SymkoopError as error:
        return REFUSED, getattr(error, "message", str(error))
    except Exception:
        return CRASHED, traceback.format_exc()
    rows = (case / f"{case.name}-results.csv").read_text().strip().splitlines()[1:]
    theirs = np.array([[float(x) for x in listed(row)] for row in rows])[:, 1:]
    close = np.isclose(ours, theirs, float(settings["relative"]), float(settings["absolute"]), True)
    if close.all():
        return RIGHT, ""
    row, column = np.argwhere(~close)[0]
    name = listed(settings["variables"])[column]
    return MISREAD, f"{name} is {ours[row, column]:.8g} in row {row}, not {theirs[row, column]:.8g}"


def kind_of(cause: str) -> str:
    """A refusal without the names and numbers of its own case."""
    cause = re.sub(r"^in [^:]*: |, through '.*?'+| ?at t = [\d.e+]*\d", "", cause)
    cause = re.sub(r"'.*?'", "…", cause).strip()
    return re.split(r"[.,] ", cause)[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only every n-th case")
    parser.add_argument("--all-files", action="store_true", help="try every level and version")
    parser.add_argument("--group", nargs="*", type=int, help="take only these rows, counted from 1")
    parser.add_argument("--cases", nargs="*", help="take only these")
    given = parser.parse_args()
    warnings.simplefilter("ignore", SymkoopWarning)
    cases = sorted(path.parent for path in given.folder.rglob("*-settings.txt"))[:: given.every]
    counts: Counter[tuple[str, str]] = Counter()
    refusals: Counter[str] = Counter()
    for case in (each for each in cases if not given.cases or each.name in given.cases):
        files = sorted(case.glob(f"{case.name}-sbml-l?v?.xml"))
        for file in files if given.all_files else files[-1:]:
            document = flat_document(file)
            group = group_of(case, document)
            if given.group and GROUPS.index(group) + 1 not in given.group:
                continue
            outcome, cause = judge(case, file, document.getModel())
            counts[group, outcome] += 1
            refusals[kind_of(cause)] += outcome == REFUSED
            if outcome in (MISREAD, CRASHED) or (outcome == REFUSED and group in GROUPS[:4]):
                print(f"{file.stem} {outcome}: {cause}", file=sys.stderr, flush=True)

    print(f"| Cases with | {' | '.join(map(str.capitalize, OUTCOMES))} |\n|---|--:|--:|--:|--:|")
    for group in GROUPS:
        print(f"| {group} | {' | '.join(str(counts[group, each]) for each in OUTCOMES)} |")
    print("\n| Refused because | Cases |\n|---|--:|")
    for cause, count in (+refusals).most_common():
        print(f"| {cause} | {count} |")
    faults = sum(counts[group, each] for group in GROUPS for each in (MISREAD, CRASHED))
    is_short = any(
        counts[group, RIGHT] < target * sum(counts[group, each] for each in OUTCOMES)
        for group, target in TARGETS.items()
    )
    return int(faults > 0 or is_short)


if __name__ == "__main__":
    sys.exit(main())
