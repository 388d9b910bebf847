"""Evolution on a closed orbit, where the eigenfunctions are exactly e^{ikθ} of the phase θ.

A spike takes thousands of harmonics, which no basis of a few hundred functions holds. So the
orbit is tabulated against its phase, and U^t f is f at the phase θ + ωt.
"""

import numpy as np

from symkoop.attractor.lines.orbit_table import OrbitTable, harmonic_powers
from symkoop.dynamics.samples import Samples
from symkoop.dynamics.trajectories import trajectory
from symkoop.errors import SymkoopError
from symkoop.results.evaluator import Evaluator
from symkoop.results.observables.observable import FORECAST_ERROR, Evolution, Observable
from symkoop.spectral.evolution_lines import Lines
from symkoop.support.arrays import Indices, Real

# Distances are shares of the orbit's size in the embedding.
_LONGEST_CHORD = 1e-3
_TIMING = 2e-5  # how far the fastest part of the orbit moves within the table's error in time
_CLOSED = 1e-4
_MOST_NUMBERS = 2**23
_HARMONICS = 2**17
_LEAST_DRIFT = 1e-10
_CHUNK = 2**20


class Orbit:
    """One turn: `table` holds its points at the `times` (m,), from 0 to the period."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.period = evaluator, evaluator.attractor.period
        integration = evaluator.attractor.integration
        self._coarse = evaluator.orbit or OrbitTable.of(evaluator.dynamics, evaluator.attractor)
        start = integration.anchor[:-1], integration.anchor[-1]
        self.times = np.union1d(
            evaluator.dynamics.whole_times(np.linspace(0, self.period, 4097)),
            self._coarse.times[:-1],
        )
        most = min(2**18, _MOST_NUMBERS // evaluator.attractor.embedding.dimension)
        for _ in range(4):
            times = self.times
            self.table = trajectory(evaluator.dynamics, integration, times, *start)
            self.y, y_dot = evaluator.embed(self.table)
            self.size = float(np.linalg.norm(np.ptp(self.y, axis=0)))
            pieces = _pieces(times, self.y / self.size, y_dot / self.size, most)
            if evaluator.dynamics.tick or pieces.sum() < 1.02 * len(pieces):
                break
            places = np.append(0, np.cumsum(pieces))
            self.times = np.interp(np.arange(places[-1] + 1), places, times)
        self.times = times
        self.even_times = self._coarse.even_times(2 * _HARMONICS)
        gap = self.y[-1] - self.y[0]
        self.is_closed = bool(np.linalg.norm(gap) < _CLOSED * self.size)
        self.drift = max(abs(gap @ y_dot[0]) / (y_dot[0] @ y_dot[0]) / self.period, _LEAST_DRIFT)

    @classmethod
    def of(cls, evaluator: Evaluator) -> "Orbit | None":
        """The orbit, if the attractor is one that closes."""
        if evaluator.attractor.least_period is None:
            return None
        try:
            orbit = cls(evaluator)
        except SymkoopError:
            return None
        return orbit if orbit.is_closed else None

    def phases(self, points: Samples) -> Real:
        """The time (n,) of the nearest point of the orbit. Warns of points that are far from it."""
        return self.evaluator.locate(self._coarse, points)[0]


class OrbitEvolution(Evolution):
    """f = Σ_k f̂_k e^{ikθ}."""

    def __init__(self, orbit: Orbit, observable: Observable) -> None:
        self._orbit, self._values = orbit, observable(orbit.table)
        values = np.interp(orbit.even_times, orbit.times, self._values)
        self.mean = float(values.mean())
        self._powers = harmonic_powers(values - self.mean)
        self.variance = float(self._powers.sum())
        # Only a function of the time itself can fail to come round.
        unclosed = float(self._values[-1] - self._values[0]) ** 2
        self.misfit = min(unclosed / self.variance, 1.0) if self.variance else 0.0

    def lines(self) -> Lines:
        strong = np.flatnonzero(self._powers > 1e-14 * self.variance)
        return Lines(2j * np.pi / self._orbit.period * (strong + 1), self._powers[strong] + 0j)

    def resolution(self, turn: float) -> float:
        return 0.02 * min(self.median_frequency(turn), 10 * turn)

    def covariance(self, times: Real) -> Real:
        table = np.fft.fft(np.append(0, self._powers), len(self._orbit.even_times)).real
        places = np.abs(times) % self._orbit.period * (len(table) / self._orbit.period)
        return np.interp(places, np.arange(len(table) + 1), np.append(table, table[0]))

    def forecast(self, points: Samples, times: Real) -> Real:
        orbit, values = self._orbit, np.empty((len(points), len(times)))
        phases, count = orbit.phases(points), max(1, _CHUNK // max(len(times), 1))
        for first in range(0, len(points), count):
            later = (phases[first : first + count, None] + times % orbit.period) % orbit.period
            values[first : first + count] = np.interp(later, orbit.times, self._values)
        return values

    def forecast_horizon(self) -> float:
        """When the error in the period has moved f by the error that is allowed."""
        harmonics = np.arange(1.0, len(self._powers) + 1)
        rate = np.sqrt(harmonics**2 @ self._powers / self.variance) * 2 * np.pi / self._orbit.period
        return float(FORECAST_ERROR / (rate * self._orbit.drift))

    def autocorrelation_horizon(self) -> float:
        return self.forecast_horizon() / 2


def _pieces(times: Real, y: Real, y_dot: Real, most: int) -> Indices:
    """Into how many parts to cut each step, for straight lines to follow the orbit and its pace."""
    steps, chords = np.diff(times), np.linalg.norm(np.diff(y, axis=0), axis=1)
    speeds = np.maximum(chords / steps, 1e-100)
    bends = np.minimum(np.linalg.norm(np.diff(y_dot, axis=0), axis=1) / speeds, 8)
    wanted = np.maximum(
        chords / _LONGEST_CHORD, np.sqrt(bends * steps / 8 * speeds.max() / _TIMING)
    )
    wanted *= min(1.0, max(most - len(steps), 0) / wanted.sum())
    return np.ceil(np.maximum(wanted, 1)).astype(int)
