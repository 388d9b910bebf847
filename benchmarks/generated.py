"""Random systems with known answers: how many are right, warned of, refused, or silently wrong.

python benchmarks/generated.py [--quick] [COUNT_FOR_EACH_FAMILY [SEED [FAMILY ...]]]

Half of the cases are in odd units: time scaled by up to 1e6 either way, and states by up to 1e9.
The conservative family has eight times as many cases. --quick leaves out the modes' functions.
"""

import sys
import time
import warnings
from collections import Counter
from itertools import product

import known_answers
import numpy as np
import weak_spots
from conservative import conservative
from known_answers import spread

import symkoop

FAMILIES = (*known_answers.FAMILIES, *weak_spots.FAMILIES, conservative)
OUTCOMES = (
    "right",
    "right, with a needless warning",
    "wrong, with a warning",
    "refused",
    "silently wrong",
)


def fault(case, result, k, s):
    """What is wrong with the result, or None."""
    if case.regime not in (None, result.regime):
        return f"the regime is {result.regime}"
    if case.warns and not any(case.warns in each for each in result.warnings):
        return f'no warning says "{case.warns}"'
    return (case.regime and wrong_line(case, result, k)) or (
        case.judge and case.judge(result, k, s)
    )


def wrong_line(case, result, k):
    omega, error = result.modes.omega / k, 3 * result.modes.error / k
    error = error + case.accuracy * np.maximum(omega, 1)
    if case.regime == "periodic" and abs(result.period * k * case.basic[0] / 2 / np.pi - 1) > 2e-6:
        return f"the period is {result.period * k}"
    if len(result.basic_frequencies) != len(case.basic):
        return f"the basic frequencies are {result.basic_frequencies / k}"
    for line in case.lines:
        if not (abs(omega - line) <= np.minimum(error, 2e-6 * line)).any():
            return (
                f"the line {line} is missing; the nearest is off by {abs(omega - line).min():.1e}"
            )
    for band in case.bands:
        if not ((abs(omega / band - 1) < 0.03) & (result.modes.decay > 0)).any():
            return f"the band at {band} is missing from {omega[result.modes.weight > 0.03]}"
    if case.basic:
        reach = range(-400, 401) if len(case.basic) == 1 else range(-12, 13)
        lattice = np.array(list(product(reach, repeat=len(case.basic)))) @ case.basic
        stray = abs(omega[:, None] - lattice).min(axis=1) > error
        if stray.any():
            return f"{omega[stray][0]} ± {error[stray][0] / 3:.0e} is no line"
    return f"the weights add up to {result.explained}" if result.explained > 1 else None


def outcome(family, random, quick):
    case, is_odd = family(random), random.random() < 0.5
    k, s = (spread(random, 1e-6, 1e6), spread(random, 1e-9, 1e9)) if is_odd else (1, 1)
    system = symkoop.System.from_text(f"{case.text}\nk = 1, s = 1")
    parameters, start = {**case.parameters, "k": k, "s": s}, time.process_time()
    try:
        result = symkoop.solve(system, parameters=parameters, quick=quick and not case.bands)
    except symkoop.SymkoopError as error:
        kind, why = "refused", str(error)
    else:
        why = fault(case, result, k, s)
        is_warned = result.warnings and (why or not (case.warns or case.may_warn))
        kind = OUTCOMES[(2 if why else 1) if is_warned else (4 if why else 0)]
        why = f"{why or ''} {' '.join(each[:70] for each in result.warnings)}"
    if kind != "right":
        seconds = time.process_time() - start
        print(f"{family.__name__} {parameters}, {seconds:.0f} s: {kind}: {why}", file=sys.stderr)
    return kind


def main(count=25, seed=0, *names, quick=False):
    print(f"| Family | {' | '.join(OUTCOMES).capitalize()} |\n|---|{'---|' * len(OUTCOMES)}")
    total = Counter()
    for number, family in enumerate(FAMILIES):
        if family.__name__ in (names or [family.__name__]):
            cases = int(count) * (8 if family is conservative else 1)
            streams = (np.random.default_rng([int(seed), number, i]) for i in range(cases))
            counts = Counter(outcome(family, random, quick) for random in streams)
            total += counts
            cells = " | ".join(str(counts[each]) for each in OUTCOMES)
            print(f"| {family.__name__.replace('_', ' ')} | {cells} |", flush=True)
    print(f"| all | {' | '.join(str(total[each]) for each in OUTCOMES)} |")
    return total["silently wrong"] > 0


if __name__ == "__main__":
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    arguments = [each for each in sys.argv[1:] if each != "--quick"]
    sys.exit(main(*arguments, quick="--quick" in sys.argv))
