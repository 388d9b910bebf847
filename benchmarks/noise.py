"""Equations with noise: accuracy against known eigenvalues, noisy Lorenz, and deeptime.

python benchmarks/noise.py [accuracy] [many] [lorenz] [peer] [--seeds N] [--small]

The simulations that symkoop is compared with are written out here, and share no code with it.
Times are CPU seconds on one thread, with all code already compiled.
"""

import argparse
import itertools
import sys
import time
import warnings
from pathlib import Path

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import symkoop

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.noise.many_states import MANY_STATES
from tests.noise.truth import CASES, true_errors


def timed_solve(system, seed=0):
    start = time.process_time()
    result = symkoop.solve(system, seed=seed, threads=1)
    return result, time.process_time() - start


def accuracy(arguments):
    print("| System | States | Slowest eigenvalue | Its error | Worst true / `error` | Seconds |")
    print("|---|---|---|---|---|---|")
    for name, (text, truth) in list(CASES.items())[: 2 if arguments.small else None]:
        system, truth = symkoop.System.from_text(text), np.array(truth(), complex)
        relative, ratio, seconds = 0.0, 0.0, []
        for seed in range(arguments.seeds):
            result, taken = timed_solve(system, seed)
            errors = true_errors(result.modes, truth)
            if not np.allclose(result.modes.decay[:3], -truth[:3].real, 0.02, 0) or result.warnings:
                print(f"{name}, seed {seed}: {result.modes.decay[:3]} {result.warnings}")
            relative = max(relative, errors[0] / abs(truth[0]))
            ratio = max(ratio, (errors / result.modes.error[:3]).max())
            seconds.append(taken)
        value = f"{truth[0].real:.4g}" + (
            f" ± {truth[0].imag:.4g}i" if truth[0].imag > 1e-9 else ""
        )
        cells = f"{relative:.0e} | {ratio:.1f} | {np.median(seconds):.1f}"
        print(f"| {name} | {len(system.states)} | {value} | {cells} |", flush=True)


def many(arguments):
    print("| System | States | Truth | symkoop, with its `error` | Warnings | Seconds |")
    print("|---|---|---|---|---|---|")
    for name, (text, truth) in list(MANY_STATES.items())[: 1 if arguments.small else None]:
        system = symkoop.System.from_text(text)
        truth, (result, seconds) = truth or phase_diffusion(system), timed_solve(system)
        modes = result.modes
        found = f"{-modes.decay[0]:.3g} ± {modes.omega[0]:.4g}i ({modes.error[0]:.0e})"
        cells = (
            f"{truth.real:.3g} ± {truth.imag:.4g}i | {found} | {', '.join(result.warning_kinds)}"
        )
        print(f"| {name} | {len(system.states)} | {cells} | {seconds:.0f} |", flush=True)


def phase_diffusion(system, paths=400, step=0.02, steps=15_000):
    """The slowest pair of an oscillator, from the times of its turns along paths of Heun's method.

    Over many turns of mean length T and variance s², it is −2π²s²/T³ ± 2πi/T.
    """
    random, x = np.random.default_rng(0), np.tile(system.start(), (paths, 1))
    first = np.empty((steps, paths))
    for n in range(steps):
        noise = np.sqrt(step) * random.standard_normal((paths, len(system.noises), 1))
        kick, rate = (system.diffusion_at(x) @ noise)[..., 0], system.field_at(x)
        x = x + kick + step * (rate + system.field_at(x + kick + step * rate)) / 2
        first[n] = x[:, 0]
    first, crossings = first[steps // 4 :], []
    low, high = first.mean() + np.array([-0.4, 0.4]) * first.std()
    for series in first.T:
        rows = np.flatnonzero((series < low) | (series > high))
        crossings.append(step * rows[1:][np.diff(1 * (series[rows] > high)) > 0])
    turns = min(map(len, crossings)) - 1
    spans = np.array([[each[k] - each[0] for k in (1, turns)] for each in crossings])
    period = spans[:, 1].mean() / turns
    variance = np.diff(spans.var(axis=0))[0] / (turns - 1)  # without the jitter of the two ends
    return -2 * np.pi**2 * variance / period**3 + 2j * np.pi / period


def simulator(field):
    """Heun's method for three states with additive noise, keeping every so many steps."""
    field = numba.njit(field, inline="always")

    @numba.njit
    def simulate(random, sigma, step, stride, count):
        kept, (x, y, z), root = np.empty((count + 200, 3)), (1.0, 0.1, 0.1), np.sqrt(step)
        for n in range(len(kept)):
            for _ in range(stride):
                p = sigma[0] * root * random.standard_normal() if sigma[0] else 0.0
                q = sigma[1] * root * random.standard_normal() if sigma[1] else 0.0
                r = sigma[2] * root * random.standard_normal() if sigma[2] else 0.0
                a, b, c = field(x, y, z)
                d, e, f = field(x + step * a + p, y + step * b + q, z + step * c + r)
                x, y, z = (
                    x + step * (a + d) / 2 + p,
                    y + step * (b + e) / 2 + q,
                    z + step * (c + f) / 2 + r,
                )
            kept[n] = x, y, z
        return kept[200:]

    simulate(np.random.default_rng(0), np.ones(3), 1e-3, 1, 1)
    return simulate


def autocorrelation(values, lags):
    values = values - values.mean()
    return np.array([values[: len(values) - k] @ values[k:] / (len(values) - k) for k in lags])


def lorenz(arguments):
    simulate = simulator(lambda x, y, z: (10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z))
    count = 20_000 if arguments.small else 2_000_000
    path = simulate(np.random.default_rng(0), np.full(3, 2.0), 0.002, 50, count)
    # Prony's method: from t = 2 to 8 two damped oscillations and a relaxation are left in z.
    late = np.lib.stride_tricks.sliding_window_view(autocorrelation(path[:, 2], range(20, 81)), 25)
    basis = np.linalg.svd(late)[2][:5].T
    main = np.fft.rfftfreq(4096, 0.1)[abs(np.fft.rfft(late[:, 0], 4096)).argmax()]
    rates = np.log(np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]) + 0j) / 0.1
    print(
        f"simulation to t = {count / 10:g}: {rates[np.argmin(abs(rates - 2j * np.pi * main))]:.4g}"
    )
    for seed in range(arguments.seeds):
        result, seconds = timed_solve("noisy_lorenz", seed)
        modes = result.modes[:4]
        listed = zip(1j * modes.omega - modes.decay, modes.error, strict=True)
        print(f"symkoop, {seconds:.1f} s:", ", ".join(f"{x:.4g} ± {e:.1g}" for x, e in listed))
    # A spurious mode would be forgotten along the simulation faster than its decay says.
    relaxations = modes[modes.omega == 0]
    for decay, values in zip(relaxations.decay, relaxations(path[::10]).real.T, strict=True):
        early, later = autocorrelation(values, [2, 6])
        print(f"the mode of decay {decay:.3f} decays at {np.log(early / later) / 4:.3f} along it")


def hopf(x, y, z):
    r = x * x + y * y
    return x - r * x - (2 - r / 2) * y, y - r * y + (2 - r / 2) * x, 0.0


# The drift, the noise, and the degrees of the polynomials to try.
PEER_CASES = {
    "damped oscillator": (lambda x, y, z: (y, -x - 0.2 * y, 0.0), [0, 0.5, 0], [1]),
    "double well": (lambda x, y, z: (x - x**3, 0.0, 0.0), [0.7, 0, 0], [5, 9]),
    "Stuart-Landau": (hopf, [0.3, 0.3, 0], [1, 3]),
}


def peer(arguments):
    """deeptime's EDMD gets as much time as symkoop took, and its best settings in hindsight."""
    from deeptime.basis import Monomials
    from deeptime.decomposition import EDMD

    def fitted(simulate, sigma, states, settings, count, seed):
        (step, lag, degree), start = settings, time.process_time()
        path = simulate(np.random.default_rng(seed), sigma, step, round(lag / step), count)
        path = np.ascontiguousarray(path[:, :states])
        model = EDMD(Monomials(degree, states)).fit((path[:-1], path[1:])).fetch_model()
        return np.log(model.eigenvalues + 0j) / lag, time.process_time() - start

    print("| System | symkoop's error | Seconds | deeptime's | Seconds | Step, lag, degree |")
    print("|---|---|---|---|---|---|")
    for name, (field, sigma, degrees) in list(PEER_CASES.items())[: 1 if arguments.small else None]:
        system, truth = symkoop.System.from_text(CASES[name][0]), CASES[name][1]()[0]
        timed_solve(system)
        ours = [timed_solve(system, seed) for seed in range(arguments.seeds)]
        error = np.median([true_errors(result.modes, [truth])[0] for result, _ in ours]) / abs(
            truth
        )
        budget, rows = np.median([seconds for _, seconds in ours]), []
        problem = (simulator(field), np.array(sigma, float), len(system.states))
        for settings in itertools.product([0.01, 0.04], [0.4, 1.6], degrees):
            count = int(1.1 * budget * 50_000 / fitted(*problem, settings, 50_000, 0)[1])
            runs = [fitted(*problem, settings, count, seed) for seed in range(arguments.seeds)]
            misses = [abs(rates / truth - 1).min() for rates, _ in runs]
            rows.append((np.median(misses), np.median([seconds for _, seconds in runs]), settings))
        theirs, seconds, settings = min(rows)
        print(
            f"| {name} | {error:.0e} | {budget:.1f} | {theirs:.0e} | {seconds:.1f} | {settings} |"
        )


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "many": many, "lorenz": lorenz, "peer": peer}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    given = parser.parse_args()
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    with threadpool_limits(1):
        for part in given.parts:
            parts[part](given)
