"""How stable a closed orbit is, and how well its period is known."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.errors import AnalysisError
from symkoop.orbits.directions import Directions
from symkoop.orbits.floquet import floquet_exponents
from symkoop.orbits.return_map import ReturnMap
from symkoop.orbits.shooting import Loop, largest_multiplier
from symkoop.support.arrays import Complex
from symkoop.support.warn import Diagnostic

# A multiplier from neighbouring orbits alone must exceed 1 by this to show instability.
_ROUGH_MULTIPLIER = 1e-2
# A period that is less sure than this share gets a warning.
_UNSURE = 1e-6
# Past this share the errors no longer act in proportion, and the estimate says only that.
_HOPELESS = 1e-2
# Two tolerances may agree by chance, so no integrated period is taken to be surer than this share.
# That of a forcing is known to rounding.
_LEAST_ERROR, _ROUNDING = 1e-11, 1e-15


@dataclass(frozen=True)
class Stability:
    """The slowest Floquet `exponents` (k,), if they could be had, and the period's error.

    `growth` is the logarithm of the largest multiplier's modulus, or NaN, and `margin` its error.
    """

    exponents: Complex | None
    growth: float
    margin: float
    period_error: float
    warnings: tuple[Diagnostic, ...]


def loop_stability(
    dynamics: Dynamics, loop: Loop, elapsed: float, directions: Directions | None = None
) -> Stability:
    """Of the loop on which an orbit has ended, `elapsed` after its start. If the exponents are out
    of reach, stability is judged in the `directions` alone."""
    exponents, growth, margin = _slowest(dynamics, loop, directions)
    # One turn's errors move an attracting orbit 1/|1 − μ| times as far. A neutral one sums them.
    memory = max(1, elapsed / loop.period)
    if growth < -margin:
        logs = np.array([growth]) if exponents is None else exponents * loop.period
        memory = float(1 / abs(1 - np.exp(logs)).min(initial=1))
    least = _ROUNDING if dynamics.base_period else _LEAST_ERROR
    error = loop.error + loop.drift * memory + least * loop.period
    if error > _HOPELESS * loop.period:
        error = max(error, loop.period / 3)
    warnings = []
    if growth > margin:
        sentence = (
            "this closed orbit is unstable: nearby orbits leave it at the rate "
            f"{growth / loop.period:.4g}. The start keeps to it, as it does when it lies on a "
            "symmetry or a species is absent. Move the start a little to see where they go."
        )
        warnings.append(Diagnostic("unstable-orbit", sentence))
    if error > _UNSURE * loop.period:
        sentence = (
            f"the period changes with the integration's accuracy, by about {error:.1g}. The orbit "
            "magnifies the smallest errors, as near a separatrix or after a slow passage through "
            "a Hopf point, so any noise in the real system would set the period."
        )
        warnings.append(Diagnostic("uncertain-period", sentence))
    return Stability(exponents, growth, margin, error, tuple(warnings))


def _slowest(
    dynamics: Dynamics, loop: Loop, directions: Directions | None
) -> tuple[Complex | None, float, float]:
    """The exponents, the growth and its margin."""
    with suppress(AnalysisError, np.linalg.LinAlgError):
        found = floquet_exponents(dynamics, loop.point, loop.period)
        if not found.total:
            return found.values, -math.inf, 0.0
        if len(found.values) and np.isfinite(found.values).all():
            return found.values, found.values[0].real * loop.period, found.errors[0] * loop.period
    turn = ReturnMap(dynamics, loop.point, loop.period, loop.steps / loop.period, directions)
    return None, float(np.log(largest_multiplier(turn) + 1e-300)), _ROUGH_MULTIPLIER
