"""An orbit that comes to rest."""

from dataclasses import dataclass
from typing import ClassVar

from symkoop.attractor.base import Attractor
from symkoop.orbits.equilibria import FixedPoint


@dataclass(frozen=True, kw_only=True)
class Equilibrium(Attractor):
    regime: ClassVar[str] = "equilibrium"

    point: FixedPoint

    def describe(self) -> str:
        growth, ringing = self.point.growth, abs(self.point.deciding[:1].imag).sum()
        if growth == 0:
            fate = "To first order, a small push neither grows nor dies away"
        else:
            change = "grows" if growth > 0 else "dies away"
            fate = f"A small push {change} at the rate {abs(growth):.4g}"
        return (
            "The motion is at rest at an equilibrium, so there are no modes. "
            f"{fate}{f', ringing at ω = {ringing:.4g}' if ringing else ''}."
        )
