"""What the basin needs to know of the motion near its attractor, whichever kind that is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.orbits.directions import Directions
from symkoop.orbits.nonlinearity import linear_ranges
from symkoop.support.arrays import Array, Complex, Indices, Real

# A state with a range below this share of its scale rests on the attractor. Its unit of distance is
# at most the second multiple of the displacement at which the field bends.
_RESTING, _OF_BEND = 1e-4, 100.0


@dataclass(frozen=True)
class Location:
    """Of n points: the time `along` the attractor (n,) of each one's foot on it, which is 0 at an
    equilibrium, and the `distance` (n,) from there, as a share of the attractor's size."""

    along: Real
    distance: Real


class LinearModes(ABC):
    """Some of the solutions e^(rate·t) u(t) of the linearised equations, at N nodes.

    An equilibrium is one node. `rates` is (m,), and `points` (N, S + 1) are the nodes. `left` and
    `right`, each (N, m, D), are the gradients of the isostables and the u, with left·right = 1.
    """

    rates: Complex
    points: Real
    left: Complex

    @property
    @abstractmethod
    def right(self) -> Complex: ...

    @abstractmethod
    def at(self, values: Array, along: Real) -> Array:
        """Values (N, …) at the nodes → (n, …) at the times `along` (n,), or (1, …) for them all."""

    @abstractmethod
    def solve(self, rate: complex, forcing: Complex) -> Complex:
        """The steady solution (N, D) of u̇ = (DV − rate) u + forcing (N, D)."""

    @abstractmethod
    def resonant_part(self, detuning: complex, values: Complex) -> Complex:
        """The part of `values` (N,) that turns as e^(detuning·t) does."""

    @abstractmethod
    def most_terms(self, slowest: bool) -> int:
        """How many terms a Taylor expansion may have; 0 if there is none beyond the linear one."""


class Neighbourhood(ABC):
    """Points are arrays (n, S + 1) of states and times. Displacements are of the D kept states.

    centre      (S + 1,): a point of the attractor
    scale       (D,): the size against which each state is measured
    frequency   ω of a closed orbit, or 0
    free        whether a push can shift the phase, which it cannot if a forcing keeps time
    switched    whether orbits keep on crossing switches as they close in
    decay       the slowest rate at which nearby orbits close in
    step_rate   about how many steps an orbit takes in unit time
    operations_left  what may still be spent on following points, if a caller has set a bound
    """

    dynamics: Dynamics
    directions: Directions
    centre: Real
    scale: Real
    frequency: float = 0.0
    free: bool = False
    switched: bool = False
    decay: float
    step_rate: float
    operations_left: float = np.inf

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of eigenvalues."""

    @property
    def last_jump(self) -> float:
        """The time of the last event that resets a state, or −∞."""
        return max((jump.time for jump in self.dynamics.system.jumps), default=-np.inf)

    @property
    def settled_time(self) -> float:
        """The first time after every stimulus, or −∞."""
        return self.dynamics.settled_time * (1 + 1e-12) + 1e-300

    @abstractmethod
    def eigenvalues(self, count: int) -> Complex:
        """At least the `count` slowest, in order."""

    @abstractmethod
    def modes(self, indices: Indices) -> LinearModes:
        """The modes of these eigenvalues. A defective one is left out, unless it is the first."""

    @abstractmethod
    def locate(self, points: Real) -> Location: ...

    @abstractmethod
    def states_at(self, along: Real) -> Real:
        """(n, S): the attractor's states."""

    def gradient_at(self, along: Real) -> Real:
        """(n, D): the gradient of the time along the attractor, which is ∇θ / ω."""
        return np.zeros((len(along), len(self.scale)))

    def _linear_units(self, points: Real) -> Real:
        """(D,): a bound on the unit of distance, from points (n, S + 1) of the attractor.

        A state that rests has only a guess for a scale, and may have another stable value well
        within that, as a gene switch in molar units does.
        """
        kept, units = self.directions.kept, np.full(len(self.scale), np.inf)
        ranges = np.ptp(points[:, kept], axis=0)
        resting, spots = ranges < _RESTING * self.scale, points[:: 1 + len(points) // 8]
        bends = linear_ranges(
            self.dynamics, spots, kept[resting], self.scale[resting], ranges[resting]
        )
        units[resting] = _OF_BEND * bends
        return units

    def offsets(self, states: Real, feet: Real) -> Real:
        """states − feet, each (n, S) → (n, D), with each angle's the short way round."""
        difference, joined = states - feet, self.dynamics.integration.joined
        for index, turn in self.dynamics.integration.angles.items():
            if index not in joined[1:]:
                together = list(joined) if index in joined else [index]
                difference[:, together] -= turn * np.rint(difference[:, [index]] / turn)
        return difference[:, self.directions.kept]

    def tangential(self, gradients: Array) -> Array:
        """Gradients (…, D) without their parts along the conservation laws, which mean nothing."""
        basis = np.linalg.qr(self.directions.laws.T)[0]
        return gradients - gradients @ basis @ basis.T

    def normaliser(self, gradient: Complex) -> complex:
        """The factor that gives a gradient (D,) length 1, and makes its largest entry positive."""
        gradient = self.tangential(gradient)
        sizes = abs(gradient) / abs(gradient).max()
        largest = gradient[np.argmax(sizes > 1 - 1e-6)]  # the first, if symmetry makes a tie
        return complex(abs(largest) / largest / (np.linalg.norm(sizes) * abs(gradient).max()))

    def detuning(self, differences: Complex) -> Complex:
        """Differences of rates, less the multiple of iω that a periodic factor could take up."""
        if not self.frequency:
            return differences
        return differences - 1j * self.frequency * np.rint(differences.imag / self.frequency)
