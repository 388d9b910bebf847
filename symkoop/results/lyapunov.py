"""The Lyapunov spectrum of a result's attractor."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor, MovingAttractor
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.dynamics.interface import Dynamics
from symkoop.errors import AnalysisError, InputError
from symkoop.orbits.lyapunov import Growth, continued, tangent_growth
from symkoop.results.display import with_error
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Real
from symkoop.support.warn import Diagnostic, warn

# A history has exponents without end, and this many are given unasked.
_OF_A_HISTORY = 6
_ORBITS, _FIRST_TURNS, _MOST_TURNS, _MOST_WORK = 16, 90, 2500, 3e10
# As a share of the largest exponent, this much is the integrator's own error.
_ROUNDING = 1e-7
# Each renormalisation costs a call, however small the system.
_MOST_INTERVALS = 4000
# The error aimed at, as a share of the leading exponent, or of this share of the typical frequency.
_PRECISION, _OF_FREQUENCY = 0.003, 0.02
# A direction that shrinks by more e-foldings than this in one interval is lost in the integrator's
# error. It is more with the variational equation than with neighbouring orbits.
_RESOLVED = {True: 18, False: 9}
# A trial of so many turns drops a direction that is lost in this share of its intervals.
_TRIAL_TURNS, _OFTEN = 3, 0.1


@dataclass(frozen=True)
class LyapunovSpectrum:
    """The mean rates at which small perturbations grow, the largest first.

    Attributes
    ----------
    values, errors : (K,)
        The exponents and their standard errors. One that is too negative to measure is NaN.
    dimension : float
        Kaplan and Yorke's: how many exponents it takes, the last in part, for their sum to fall to
        zero. It is NaN if it takes more than these. The phase of a forcing is not counted.

    Examples
    --------
    >>> spectrum = symkoop.solve("vanderpol").lyapunov_spectrum()
    >>> round(float(spectrum.values[1]), 2), spectrum.dimension
    (-1.06, 1.0)
    """

    values: Real
    errors: Real
    dimension: float

    def describe(self) -> str:
        """As two lines of text."""
        listed = ", ".join(map(with_error, self.values, self.errors))
        dimension = (
            "it needs more exponents" if np.isnan(self.dimension) else f"{self.dimension:.4g}"
        )
        return f"Lyapunov exponents: {listed}\nKaplan-Yorke dimension: {dimension}"


def lyapunov_spectrum(dynamics: Dynamics, attractor: Attractor, count: Any) -> LyapunovSpectrum:
    size = dynamics.size
    if dynamics.system.is_stochastic:
        raise AnalysisError("Lyapunov exponents are found only for equations without noise.")
    if count is None:
        count = size if size == len(dynamics.system.state_names) else min(size, _OF_A_HISTORY)
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise InputError(f"the number of exponents must be a whole number above 0, not {count!r}.")
    count = min(int(count), size)
    if isinstance(attractor, Equilibrium):
        values, errors = np.sort(attractor.point.eigenvalues.real)[::-1][:count], np.zeros(count)
    else:
        assert isinstance(attractor, MovingAttractor)
        resolved = _resolved(dynamics, attractor, count)
        growth, order = _growth(dynamics, attractor, resolved), np.arange(count)
        order[:resolved] = np.argsort(-growth.values)
        values, errors = (
            np.pad(each, (0, count - resolved), constant_values=np.nan)[order]
            for each in (growth.values, growth.errors)
        )
        if resolved < count:
            sentence = (
                f"the Lyapunov exponents after number {resolved} are too negative to measure."
            )
            warn(Diagnostic("unresolved-exponents", sentence))
    return LyapunovSpectrum(values, errors, _dimension(values, errors, count == size))


def _resolved(dynamics: Dynamics, attractor: MovingAttractor, count: int) -> int:
    """How many of the directions shrink slowly enough to be followed, as a few turns show."""
    start, turn = attractor.integration.anchor[None], attractor.period
    logs = tangent_growth(dynamics, start, _TRIAL_TURNS * turn, turn, count).increments[:, 0]
    is_lost = logs.max(axis=1, keepdims=True).clip(0) - logs > _RESOLVED[dynamics.carries_tangents]
    return max(count - int((is_lost.mean(axis=0) > _OFTEN).sum()), 1)


def _growth(dynamics: Dynamics, attractor: MovingAttractor, count: int) -> Growth:
    """Along orbits that start some turns apart on that of the attractor's anchor."""
    turn, integration = attractor.period, attractor.integration
    first_work = _FIRST_TURNS * turn * integration.step_rate * count * dynamics.cost(LANES) / LANES
    orbits = int(np.clip(_MOST_WORK / 10 / first_work, 2, _ORBITS))
    gaps = np.full(orbits, min(np.e**2 * turn, attractor.longest_orbit / orbits))
    starts = dynamics.advance(integration.anchor[None], gaps).require()[0]
    longest = min(_MOST_TURNS * turn, attractor.longest_orbit)
    growth = tangent_growth(dynamics, starts, min(_FIRST_TURNS * turn, longest), turn, count)
    while growth.times[-1].any():
        target = _PRECISION * max(growth.exponent, _OF_FREQUENCY * 2 * np.pi / turn)
        wanted = 1.2 * (growth.errors.max() / target) ** 2
        more = min(wanted, 4, _MOST_WORK / growth.work, longest / growth.span)
        more = min(more, _MOST_INTERVALS / len(growth.times)) - 1
        if more < 0.25:
            return growth
        growth = continued(dynamics, growth, more * growth.span)
    raise AnalysisError("the orbits leave the attractor before their exponents are measured.")


def _dimension(values: Real, errors: Real, is_complete: bool) -> float:
    """An exponent within its error of zero counts as zero, so a closed orbit has dimension 1."""
    is_zero = abs(values) <= 3 * errors + _ROUNDING * np.nanmax(abs(values))
    values = np.where(is_zero, 0.0, np.nan_to_num(values, nan=-np.inf))
    sums = np.cumsum(values)
    if sums[-1] >= -3 * np.linalg.norm(errors) and np.isfinite(sums[-1]):
        return float(len(values)) if is_complete else np.nan
    whole = int((sums >= 0).sum())
    return float(whole - sums[whole - 1] / values[whole]) if whole else 0.0
