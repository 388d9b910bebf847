"""Forecasts, autocorrelations and spectra against SciPy, and the cost of evaluating modes.

Run it as `python benchmarks/observables.py`, or name some of: orbits, lorenz, horizons, evaluation.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.signal import welch

import symkoop
from symkoop.support.arrays import Real

ORBITS = [
    ("vanderpol", {"mu": 1}),
    ("vanderpol", {"mu": 10}),
    ("vanderpol", {"mu": 100}),
    ("oregonator", {}),
    ("hodgkin_huxley", {}),
    ("pendulum", {}),
]


def scipy_field(system: symkoop.System) -> Callable[..., Any]:
    """The field through SymPy's own lambdify, so that none of symkoop's compiled code is in it."""
    rates = list(system.field)
    for symbol, expression in reversed(system.definitions):
        rates = [rate.subs(symbol, expression) for rate in rates]
    values = dict(zip(system.parameter_symbols, system.parameters.values(), strict=True))
    return sp.lambdify([system.time, system.states], [rate.subs(values) for rate in rates])


def ensemble(system: symkoop.System, starts: Real, times: Real) -> Real:
    """(n, S, T): many trajectories at once."""
    field, shape = scipy_field(system), starts.T.shape
    path = solve_ivp(
        lambda t, flat: np.ravel(field(t, flat.reshape(shape))),
        (0, times[-1]),
        starts.T.ravel(),
        "DOP853",
        times,
        rtol=1e-7,
        atol=1e-7,
    )
    return path.y.reshape(*shape, -1).swapaxes(0, 1)


def autocorrelation(series: Real, lags: int) -> Real:
    """From rows (n, T) of one stationary process."""
    count = series.shape[1]
    power = (np.abs(np.fft.rfft(series - series.mean(), 2 * count)) ** 2).mean(axis=0)
    sums = np.fft.irfft(power)[:lags] / (count - np.arange(lags))
    return sums / sums[0]


def orbits() -> None:
    print("| Closed orbit | Forecast | Autocorrelation | Forecast, damped |\n|---|---|---|---|")
    for name, parameters in ORBITS:
        result = symkoop.solve(name, parameters=parameters)
        period, start = result.attractor.period, result.samples.states[7]
        path = solve_ivp(
            scipy_field(result.system),
            (0, 11 * period),
            start,
            "LSODA",
            dense_output=True,
            rtol=1e-13,
            atol=1e-14,
        ).sol
        times, turn = np.linspace(0, 10 * period, 20_011), np.arange(2**17) * period / 2**17
        lags, truth, first = np.linspace(0, 10 * period, 97), path(times), path(turn)
        mean = first.mean(axis=1, keepdims=True)
        covariance = np.array([((first - mean) * path(turn + lag)).mean(axis=1) for lag in lags]).T
        errors = [
            (
                np.abs(result.forecast(state, start, times) - values).max() / np.ptp(values),
                np.abs(result.autocorrelation(state, lags) - sums / sums[0]).max(),
                np.abs(result.forecast(state, start, times, evolution="damped") - values).max()
                / np.ptp(values),
            )
            for state, values, sums in zip(result.system.states, truth, covariance, strict=True)
        ]
        label = name + "".join(f", {key} = {value}" for key, value in parameters.items())
        print(f"| {label} |", " | ".join(f"{each:.0e}" for each in np.max(errors, axis=0)), "|")


def lorenz() -> None:
    result, step = symkoop.solve("lorenz", basis=1000), 0.02
    starts = np.random.default_rng(0).normal(size=(400, 3))
    z = ensemble(result.system, starts, 50 + step * np.arange(20_000))[:, 2]
    lags, omegas = step * np.arange(401), np.linspace(0, 200, 40_001)
    frequencies, power = welch(z, 1 / step, nperseg=4096, nfft=2**16)
    peak = 2 * np.pi * frequencies[power.mean(axis=0).argmax()]
    print(f"Lorenz z, basis=1000. The trajectories' spectral peak is at {peak:.2f}.\n")
    print(
        "| Evolution | Autocorrelation, t ≤ 2 | t ≤ 8 | Its horizon | Peak | Integral / variance |"
    )
    print("|---|---|---|---|---|---|")
    for evolution in ("damped", "unitary", "regularised"):
        model = result.autocorrelation("z", lags, evolution=evolution)
        error = np.abs(model - autocorrelation(z, len(lags)))
        spectrum = result.spectrum("z", omegas, evolution=evolution)
        print(
            f"| {evolution} | {error[:101].max():.3f} | {error.max():.3f} | "
            f"{result.horizon('z', 'autocorrelation', evolution=evolution):.1f} | "
            f"{omegas[spectrum.argmax()]:.2f} | "
            f"{(spectrum.sum() - spectrum[0] / 2) * omegas[1] / z.var():.3f} |"
        )


def horizons() -> None:
    """The autocorrelation's error is the worst up to its horizon, or to 40 turns if sooner."""
    print("| Observable | Forecast's horizon | Error reaches σ/2 | Autocorrelation's | Its error |")
    print("|---|---|---|---|---|")
    for name, index in [("lorenz", 0), ("lorenz", 2), ("rossler", 0), ("rossler", 2)]:
        result = symkoop.solve(name)
        state, samples = result.system.state_names[index], result.samples
        reach = result.horizon(state, "autocorrelation", evolution="damped")
        chances = samples.weights / samples.weights.sum()
        starts = samples.states[np.random.default_rng(0).choice(len(samples), 500, p=chances)]
        span = min(reach, 40 * result.attractor.period)
        times = np.linspace(0, 3 * span, 3001)
        paths = ensemble(result.system, starts, span + times)
        truth = paths[:, index]
        error = ((result.forecast(state, paths[:, :, 0], times) - truth) ** 2).mean(axis=0) ** 0.5
        model = result.autocorrelation(state, times[:1001], evolution="damped")
        apart = model - autocorrelation(truth, 1001)
        print(
            f"| {name} {state} | {result.horizon(state):.3g} | "
            f"{times[np.argmax(error > truth.std() / 2)]:.3g} | {reach:.3g} | "
            f"{np.abs(apart).max():.2f} |"
        )


def evaluation() -> None:
    print(
        "| Ten functions at 1e6 points | Seconds | Peak memory / the values' own |\n|---|---|---|"
    )
    for options in ({}, {"basis": 1000}):
        result = symkoop.solve("lorenz", **options)
        points = np.resize(result.samples.states, (10**6, 3))
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)
        start = time.perf_counter()
        ten = result.eigenpairs[:10]  # they cost what modes do, and Lorenz has fewer of those
        ten(points)
        seconds = time.perf_counter() - start
        tracemalloc.start()
        size = ten(points).nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| Lorenz, basis={len(result.basis)} | {seconds:.1f} | {peak / size:.2f} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    for part in (orbits, lorenz, horizons, evaluation):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
            print()
