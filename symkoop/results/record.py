"""All that a solve found, as data: what is saved, summarised and shown."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor, Ranges
from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.equilibrium import Equilibrium, FixedPoint
from symkoop.attractor.ranges import ranges_of
from symkoop.equations.system import System
from symkoop.results.provenance import Provenance
from symkoop.solver.basis import KernelBasis
from symkoop.solver.spectrum import Spectrum
from symkoop.support.arrays import Complex, Real
from symkoop.support.warn import kind_of

# A growth in one turn that is below this is within the error of a Floquet exponent.
_NEUTRAL = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The `mode_table` has the modes' numbers. An equilibrium, and a quick solve, have no
    `kernel_basis`."""

    system: System
    attractor: Attractor
    mode_table: Spectrum
    kernel_basis: KernelBasis | None
    settings: dict[str, Any]
    warnings: list[str]
    seconds: dict[str, float]
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def regime(self) -> str:
        """The kind of motion: "equilibrium", "periodic", "quasiperiodic", "chaotic",
        "undetermined" or "stochastic"."""
        return self.attractor.regime

    @property
    def equilibrium(self) -> FixedPoint | None:
        """None, or the `state` (S,) of rest and the Jacobian's `eigenvalues` (S,) there."""
        if not isinstance(self.attractor, Equilibrium):
            return None
        point = self.attractor.point
        return replace(point, state=point.state[: len(self.system.state_names)])

    @property
    def period(self) -> float | None:
        """The least period of a closed orbit, or else None."""
        return self.attractor.least_period

    @property
    def basic_frequencies(self) -> Real:
        """(n,): those of which every line is a whole-number combination, in rising order.

        There is one on a closed orbit, n on an n-torus, and none otherwise.
        """
        return self.mode_table.basic_frequencies

    @property
    def lyapunov(self) -> float:
        """The leading Lyapunov exponent: the mean rate at which neighbouring orbits part."""
        return self.attractor.lyapunov

    @property
    def lyapunov_error(self) -> float:
        """The standard error of `lyapunov`: 0 where it is not a time average, NaN if unknown."""
        return self.attractor.lyapunov_error if np.isfinite(self.lyapunov) else np.nan

    @property
    def exponents(self) -> Complex | None:
        """The slowest rates at which a push off an equilibrium or a closed orbit dies away.

        They are the Jacobian's eigenvalues or the Floquet exponents, without the zeros of the
        direction of motion and of conservation laws. None on other attractors.
        """
        if isinstance(self.attractor, ClosedOrbit):
            return self.attractor.exponents
        if self.equilibrium is None:
            return None
        return self.equilibrium.deciding

    @property
    def stability(self) -> str | None:
        """What the `exponents` say: "stable", "neutral" or "unstable". None if there are none."""
        if self.exponents is None:
            return None
        if self.equilibrium is not None:
            growth = self.equilibrium.growth if len(self.exponents) else -1.0
        else:
            growth = self.exponents.real.max(initial=-np.inf) * self.attractor.period
            growth *= abs(growth) > _NEUTRAL
        return "neutral" if growth == 0 else "stable" if growth < 0 else "unstable"

    @property
    def ranges(self) -> Ranges:
        """Each state's `least`, `greatest` and `mean` value on the attractor, as arrays (S,)."""
        # A file of an older version has only its samples.
        samples = None if self.kernel_basis is None else self.kernel_basis.samples
        return self.attractor.ranges or ranges_of(self.attractor, self.system.state_names, samples)

    @property
    def locking(self) -> tuple[int, int] | None:
        """(p, q) if a closed orbit makes p oscillations in q periods of its forcing, or None."""
        return self.attractor.locking

    @property
    def stimulus_end(self) -> float | None:
        """If an equilibrium is reached only after a stimulus, the time by which that has ended."""
        return self.attractor.stimulus_end

    @property
    def explained(self) -> float:
        """The share of the state's variance that the listed modes carry."""
        return float(self.mode_table.weight.sum())

    @property
    def conserved(self) -> list[str]:
        """The independent linear conservation laws, as text such as "s + i + r"."""
        return list(self.attractor.conserved)

    @property
    def left_out(self) -> list[str]:
        """The states that only accumulate and feed nothing back. No mode depends on them."""
        return list(self.attractor.left_out)

    @property
    def warning_kinds(self) -> list[str]:
        """The kind of each of the `warnings`: a short name that stays when the wording changes."""
        return list(map(kind_of, self.warnings))
