"""Long orbits by the classical Runge-Kutta method, with none of symkoop's compiled code."""

import numba
import numpy as np
import sympy as sp


def long_orbits(result, step, count, substeps, orbits=32):
    """(orbits, count, S + 1): points `step` apart with their times, from the result's samples."""
    system, samples = result.system, result.samples
    values = dict(zip(system.parameter_symbols, system.parameters.values(), strict=True))
    rates = sp.Matrix(system.field).subs(list(reversed(system.definitions))).subs(values)
    x = sp.IndexedBase("x")
    names = [*system.states, system.time]
    rates = [sp.Float(0) + rate.subs({y: x[i] for i, y in enumerate(names)}) for rate in rates]
    field = numba.njit(sp.lambdify([x], (*(rate + 0 * x[0] for rate in rates), 1.0), "math"))

    @numba.njit
    def follow(point, out):
        h, stage, total = step / substeps, point.copy(), point.copy()
        for row in out:
            for _ in range(substeps):
                for weight, ahead in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
                    slopes = field(stage)
                    for i in range(len(point)):
                        total[i] += weight * h * slopes[i]
                        stage[i] = point[i] + ahead * h * slopes[i]
                for i in range(len(point)):
                    point[i] = stage[i] = total[i]
            row[:] = point

    chances = samples.weights / samples.weights.sum()
    rows = np.random.default_rng(1).choice(len(samples), orbits, p=chances)
    points = np.empty((orbits, count, len(names)))
    for row, out in zip(rows, points, strict=True):
        follow(np.append(samples.states[row], samples.times[row]), out)
    return points


def autocorrelations(series, lags):
    """Of series (orbits, n): the mean (lags,) over the orbits, and its standard error."""
    count = series.shape[1]
    power = np.abs(np.fft.rfft(series - series.mean(), 2 * count)) ** 2
    sums = np.fft.irfft(power)[:, :lags] / (count - np.arange(lags))
    mean = sums.mean(axis=0) / sums[:, 0].mean()
    return mean, (sums - sums[:, :1] * mean).std(axis=0) / sums[:, 0].mean() / np.sqrt(len(sums))
