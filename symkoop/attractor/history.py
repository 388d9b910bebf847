"""Where the dynamics holds a history: the attractor with ever more of it, until it stands."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.attractor.torus import Torus
from symkoop.dynamics.interface import Dynamics
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Complex
from symkoop.support.warn import Diagnostic

# Periods, frequencies and states of rest stand if they change by less than this share. A doubling
# gains about four digits, so the finer is then far better. Exponents stand within the second.
_STANDS, _EXPONENT_STANDS = 1e-6, 1e-4
# Chaos has no number that sharp. Its delayed values must be right to this share of their range.
_HISTORY_ERROR = 1e-4


def with_enough_history(dynamics: Dynamics, survey: Callable[[Dynamics], Attractor]) -> Attractor:
    """What `survey` finds, with the last change added to its errors."""
    if dynamics.visible == dynamics.size:
        return survey(dynamics)
    coarse: Attractor | AnalysisError | None = None
    while True:
        try:
            found = survey(dynamics)
        except AnalysisError as error:  # too coarse a history can blow up by itself
            if isinstance(coarse, AnalysisError) or not (finer := dynamics.refined()):
                raise
            dynamics, coarse = finer, error
            continue
        if found.is_regular or isinstance(found, Equilibrium):
            if settled := _compared(found, coarse, dynamics.visible):
                return settled
        elif dynamics.using(found.integration).history_error() < _HISTORY_ERROR:
            return found
        if not (finer := dynamics.refined()):
            doubt = Diagnostic(
                "coarse-history",
                f"the answer still changes with {dynamics.size - dynamics.visible} nodes in the "
                "history, which is as many as can be used, so its errors are larger than stated. "
                "The delay is very long beside the motion, or the solution has corners.",
            )
            return replace(found, warnings=(*found.warnings, doubt))
        dynamics, coarse = finer, found


def _compared(fine: Attractor, coarse: object, visible: int) -> Attractor | None:
    """The finer, with only the exponents that the two share. None unless they agree."""
    if isinstance(fine, Equilibrium) and isinstance(coarse, Equilibrium):
        point, sizes = fine.point, abs(fine.point.state) + fine.integration.stepper.scale
        shift = abs(point.state[:visible] - coarse.point.state[:visible])
        kept = _shared(point.eigenvalues, coarse.point.eigenvalues)
        if (shift <= _STANDS * sizes[:visible]).all() and kept[: point.structural + 1].all():
            return replace(fine, point=replace(point, eigenvalues=point.eigenvalues[kept]))
    if isinstance(fine, ClosedOrbit) and isinstance(coarse, ClosedOrbit):
        change, exponents = abs(fine.period - coarse.period), fine.exponents
        if exponents is not None and coarse.exponents is not None:
            exponents = exponents[_shared(exponents, coarse.exponents, 1 / fine.period)]
        allowed = _STANDS * fine.period + fine.period_error + coarse.period_error
        if change <= allowed and (exponents is None or len(exponents)):
            return replace(fine, period_error=fine.period_error + change, exponents=exponents)
    if isinstance(fine, Torus) and isinstance(coarse, Torus) and fine.lines and coarse.lines:
        lines, others = fine.lines, np.append(coarse.lines.omega, coarse.lines.basic)
        changes = abs(lines.basic[:, None] - others).min(axis=1)
        if (changes <= _STANDS * lines.basic.max() + 3 * lines.basic_error).all():
            return replace(fine, lines=replace(lines, basic_error=lines.basic_error + changes))
    return None


def _shared(fine: Complex, coarse: Complex, least: float = 0.0) -> Array:
    """Which of the exponents, up to the first that is not, are among the coarse ones."""
    misses = abs(fine[:, None] - coarse).min(axis=1, initial=np.inf)
    return np.logical_and.accumulate(misses <= _EXPONENT_STANDS * np.maximum(abs(fine), least))
