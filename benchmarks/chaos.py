"""Autocorrelations and resonances of chaotic flows, against long Runge-Kutta orbits.

python benchmarks/chaos.py [--quick] [cases] [seeds] [untuned] [peer]

`cases` and `seeds` use the flows of tests/chaos. `untuned` needs dysts, and `peer` deeptime.
"""

import json
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from commands import table
from long_orbits import autocorrelations, long_orbits

import symkoop
from symkoop.series.correlation import CorrelationSums
from symkoop.series.poles import find_poles

FOLDER = Path(__file__).resolve().parents[1] / "tests" / "chaos"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())
IS_QUICK = "--quick" in sys.argv
CASES = ["lorenz.txt"] if IS_QUICK else list(ANSWERS)
A_TURN = 16  # samples


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def reference(result, turns, fineness=8):
    """Orbits of so many turns, in steps that are a fraction of those of symkoop's own method."""
    step = result.attractor.period / A_TURN
    substeps = int(max(fineness * result.attractor.integration.step_rate * step, fineness))
    return step, long_orbits(result, step, turns * A_TURN, substeps)


def compared(result, state, step, points, longest):
    """The worst difference and stated error over 48 lags, that in errors, and the time."""
    lags = np.linspace(0, longest / step, 48).round().astype(int)
    series = points[:, :, result.system.state_names.index(state)]
    truth, spread = (each[lags] for each in autocorrelations(series, lags[-1] + 1))
    (values, errors), seconds = timed(
        lambda: result.autocorrelation(state, lags * step, error=True)
    )
    misses = abs(values - truth)
    return misses.max(), errors.max(), (misses / np.hypot(errors, spread + 1e-6)).max(), seconds


def nearest(modes, omega, decay):
    return int(abs(1j * (modes.omega - omega) - modes.decay + decay).argmin())


def cases():
    def rows():
        for name in CASES:
            answer, (result, solving) = ANSWERS[name], timed(lambda: symkoop.solve(FOLDER / name))  # noqa: B023
            is_large = len(result.system.states) > 10
            orbits = reference(
                result, 1000 if is_large or IS_QUICK else 10_000, 2 if is_large else 100
            )
            miss, error, ratio, seconds = compared(
                result, answer["observable"], *orbits, answer["longest_lag"]
            )
            modes, found = result.modes, ["", ""]
            for omega, decay in answer.get("resonances", []):
                k = nearest(modes, omega, decay)
                ours = f"{modes.omega[k]:.3g}, {modes.decay[k]:.3g} ± {modes.decay_error[k]:.1g}"
                found = [f"{omega}, {decay}", ours]
            numbers = f"{miss:.3f}", f"{error:.3f}", f"{ratio:.1f}", f"{seconds:.1f} s"
            yield name.removesuffix(".txt"), *numbers, *found, f"{solving:.1f} s"

    headings = ("Worst difference", "Stated error", "In errors", "Time", "Known ω, decay", "Found")
    table(("Flow", *headings, "Solve"), rows())


def seeds():
    """Each mode of weight 0.02 or more on any seed, and on how many seeds it is listed."""

    def rows():
        for name in CASES:
            tables = [symkoop.solve(FOLDER / name, seed=seed).modes for seed in range(6)]
            counts = [
                sum(
                    (abs(other.omega - omega) <= max(0.02 * omega, decay / 2)).any()
                    for other in tables
                )
                for modes in tables
                for omega, decay in zip(
                    modes.omega[modes.weight >= 0.02],
                    modes.decay[modes.weight >= 0.02],
                    strict=True,
                )
            ]
            yield (
                name.removesuffix(".txt"),
                str(len(counts)),
                str(counts.count(6)),
                str(min(counts)),
            )

    table(("Flow", "Heavy modes of six seeds", "Listed on all six", "Fewest seeds"), rows())


def unexplained(result, step, points):
    """What the modes' eigenvalues cannot fit of the states' mean autocorrelation, from 3 turns to
    100, beyond its own error. It is large if a mode is missing, or has the wrong ω or decay."""
    y = result.attractor.embedding
    flat = points.reshape(-1, points.shape[2])
    coordinates = y.apply(result._evaluator.dynamics, flat[:, :-1], flat[:, -1])[0]
    coordinates = coordinates[:, : y.state_coordinates].T.reshape(-1, *points.shape[:2])
    shares = coordinates.var(axis=(1, 2)) / coordinates.var(axis=(1, 2)).sum()
    both = np.array([autocorrelations(each, 100 * A_TURN) for each in coordinates])
    curve, spread = np.tensordot(shares, both, 1)[:, 3 * A_TURN :]
    lags = step * np.arange(3 * A_TURN, 100 * A_TURN)
    terms = np.exp(np.outer(lags, 1j * result.modes.omega - result.modes.decay))
    design = np.hstack([terms.real, terms.imag])
    left = curve - design @ np.linalg.lstsq(design, curve, rcond=1e-6)[0]
    return max(float((abs(left) - 3 * spread).max()), 0.0)


def untuned():
    import dysts_flows

    names = json.loads((dysts_flows._folder() / "data" / "chaotic_attractors.json").read_text())
    verdicts, wanted = Counter(), 2 if IS_QUICK else 20

    def rows():
        for name in sorted(set(names) - {*dysts_flows.LISTED, "Lorenz", "Rossler", "Chua"})[1::3]:
            try:
                result, seconds = timed(lambda: symkoop.solve(dysts_flows.load_flow(name)))  # noqa: B023
                if result.regime != "chaotic" or result.settings["integrator"] != "explicit":
                    raise ValueError(f"{result.regime}, {result.settings['integrator']}")
                step, points = reference(result, 1000)
            except Exception as error:
                print(f"passed over {name}: {str(error)[:60]!r}", file=sys.stderr)
                continue
            points = points[(abs(points[:, :, :-1]) < 1e6).all(axis=(1, 2))]  # less the escaped
            moving = [
                x
                for i, x in enumerate(result.system.state_names)
                if i not in result.attractor.integration.angles and x not in result.left_out
            ]
            miss, _, ratio, _ = compared(result, moving[0], step, points, 30 * A_TURN * step)
            left = unexplained(result, step, points)
            is_right = (miss < 0.015 or ratio < 3) and left < 0.05
            verdict = "right" if is_right else "warned" if result.warnings else "wrong"
            verdicts[verdict] += 1
            numbers = f"{miss:.3f}", f"{ratio:.1f}", f"{left:.3f}", f"{seconds:.1f} s"
            yield name, str(len(result.modes)), *numbers, ", ".join(result.warning_kinds), verdict
            if verdicts.total() == wanted:
                return

    headings = ("Modes", "Worst difference", "In errors", "Unexplained", "Solve", "Warnings")
    table(("Flow", *headings, "Verdict"), rows())
    print(f"\n{dict(verdicts)}")


def peer():
    """deeptime's EDMD in monomials gets the degree and the lag that come nearest to the answer."""
    from deeptime.basis import Monomials
    from deeptime.decomposition import EDMD

    def ours(y, step):
        sums = CorrelationSums(len(y), y.shape[2], step, y.shape[1] // 4)
        sums.add(np.arange(len(y)), y.swapaxes(1, 2)[:, :, None] / np.sqrt(y.shape[2]))
        return np.array([pole.rate for pole in find_poles(sums.correlation())]) / step

    def theirs(y, step, degree, lag):
        pairs = (each.reshape(-1, y.shape[2]) for each in (y[:, :-lag:2], y[:, lag::2]))
        model = EDMD(Monomials(degree, y.shape[2])).fit(tuple(pairs)).fetch_model()
        return np.log(model.eigenvalues + 0j) / (lag * step)

    def error(rates, omega, decay, alias=np.inf):
        turns = (
            (rates.imag - omega + alias / 2) % alias - alias / 2
            if alias < np.inf
            else rates.imag - omega
        )
        return float(abs(rates.real + decay + 1j * turns).min() / decay)

    def rows():
        for name in (name for name in CASES if "resonances" in ANSWERS[name]):
            result, known = symkoop.solve(FOLDER / name), ANSWERS[name]["resonances"][0]
            size = len(result.system.states)
            step, points = reference(result, 1024, 2 if size > 10 else 8)
            flat = points.reshape(-1, size + 1)
            y = result.attractor.embedding.apply(
                result._evaluator.dynamics, flat[:, :-1], flat[:, -1]
            )[0]
            y = ((y - y.mean(axis=0)) / y.std(axis=0)).reshape(*points.shape[:2], -1)
            rates, seconds = timed(lambda: ours(y, step))  # noqa: B023
            tried = []
            for degree in (2, 4, 6)[: 1 if size > 10 or IS_QUICK else 3]:
                for lag in (4, 16, 64):
                    found, each = timed(lambda: theirs(y, step, degree, lag))  # noqa: B023
                    tried.append((error(found, *known, 2 * np.pi / lag / step), each, degree, lag))
            best, each, degree, lag = min(tried)
            yield (
                name.removesuffix(".txt"),
                f"{error(rates, *known):.0%}",
                f"{seconds:.2f} s",
                f"{best:.0%} (degree {degree}, lag {lag * step:.2g})",
                f"{np.median([x[0] for x in tried]):.0%}",
                f"{each:.2f} s",
            )

    headings = ("symkoop's error", "Time", "deeptime's best", "Its median", "Time of the best")
    table(("Flow", *headings), rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    parts = {part.__name__: part for part in (cases, seeds, untuned, peer)}
    for chosen in [name for name in sys.argv[1:] if name != "--quick"] or parts:
        parts[chosen]()
