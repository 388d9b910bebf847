"""How stable a closed orbit is, and how well its period is known."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.return_map import ReturnMap
from symkoop.attractor.pilot.shooting import Loop, largest_multiplier
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import FINE
from symkoop.errors import AnalysisError
from symkoop.orbits.floquet import floquet_exponents
from symkoop.support.arrays import Complex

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
    """The slowest Floquet `exponents` (k,), if they could be had, and the period's error."""

    exponents: Complex | None
    period_error: float
    warnings: tuple[str, ...]


def stability(explorer: Explorer, loop: Loop) -> Stability:
    """Of the loop on which the explorer's orbit has ended."""
    exponents, growth, margin = _slowest(explorer, loop)
    # One turn's errors move an attracting orbit 1/|1 − μ| times as far. A neutral one sums them.
    memory = max(1, explorer.elapsed / loop.period)
    if growth < -margin:
        logs = np.array([growth]) if exponents is None else exponents * loop.period
        memory = float(1 / abs(1 - np.exp(logs)).min(initial=1))
    least = _ROUNDING if explorer.forcing.frequencies else _LEAST_ERROR
    error = loop.error + loop.drift * memory + least * loop.period
    if error > _HOPELESS * loop.period:
        error = max(error, loop.period / 3)
    warnings = []
    if growth > margin:
        warnings.append(
            "this closed orbit is unstable: nearby orbits leave it at the rate "
            f"{growth / loop.period:.4g}. The start keeps to it, as it does when it lies on a "
            "symmetry or a species is absent. Move the start a little to see where they go."
        )
    if error > _UNSURE * loop.period:
        warnings.append(
            f"the period changes with the integration's accuracy, by about {error:.1g}. The orbit "
            "magnifies the smallest errors, as near a separatrix or after a slow passage through "
            "a Hopf point, so any noise in the real system would set the period."
        )
    return Stability(exponents, error, tuple(warnings))


def _slowest(explorer: Explorer, loop: Loop) -> tuple[Complex | None, float, float]:
    """The exponents; the logarithm of the largest multiplier, or NaN; and the error of that."""
    with suppress(AnalysisError, np.linalg.LinAlgError):
        known = Integration(
            stepper=explorer.stepper,
            tolerance=FINE,
            anchor=loop.point,
            pace=loop.steps / loop.period,
            angles=explorer.angles.periods,
        )
        found = floquet_exponents(explorer.flow.using(known), loop.point, loop.period)
        if not found.total:
            return found.values, -math.inf, 0.0
        if len(found.values) and np.isfinite(found.values).all():
            return found.values, found.values[0].real * loop.period, found.errors[0] * loop.period
    turn = ReturnMap(explorer, loop.point, loop.period, loop.steps / loop.period)
    return None, float(np.log(largest_multiplier(turn) + 1e-300)), _ROUGH_MULTIPLIER
