"""The equilibria that Newton's method finds from many starts."""

import numpy as np

from symkoop.attractor.coexisting.box import Box
from symkoop.dynamics.interface import Dynamics
from symkoop.orbits.directions import Directions
from symkoop.orbits.equilibria import FixedPoint, find_equilibrium, fixed_point
from symkoop.support.arrays import Array, Real

# Shares of the box: the accuracy asked for, and the distance within which two equilibria are one.
_ACCURACY, _SAME = 1e-9, 1e-6
# Newton's method is run from fewer starts if their matrices would take more operations a step.
_MOST_WORK = 5e6
# A pole shows as a rate that is this much greater on a finer grid.
_POLE = 3.0


def equilibria_from(
    dynamics: Dynamics, starts: Real, box: Box, known: list[FixedPoint]
) -> list[FixedPoint]:
    """Those that are not yet `known`, stable or not. For a forced system they are those of its
    field at one moment, near which its attractors are likely to lie."""
    directions, accuracy = Directions.of(dynamics), _ACCURACY * box.widths
    time, found = max(0.0, 2 * dynamics.settled_time), list[FixedPoint]()
    starts = starts[: max(2, int(_MOST_WORK / dynamics.size**3))].copy()
    starts[:, -1] = time
    states = find_equilibrium(dynamics, starts, accuracy, directions)
    starts[:, :-1] = states = np.where(abs(states) < 1e-6 * accuracy, 0.0, states)
    sizes = (accuracy + 1e-12 * abs(states))[:, directions.kept, None]
    allowed = (abs(directions.jacobians(dynamics, starts)) @ sizes)[..., 0]
    for state in states[(abs(directions.velocities(dynamics, starts)) <= allowed).all(axis=1)]:
        distances = (abs(dynamics.difference(state, each.state)) for each in known + found)
        if not any((each < _SAME * box.widths).all() for each in distances):
            found.append(fixed_point(dynamics, state, [time], None, directions))
    return found


def signed_states(dynamics: Dynamics, equilibria: list[FixedPoint], point: Real) -> Array:
    """(S,): the states that are meant to be negative too, although orbits like that of `point`
    (S + 1,) keep them positive, as in x′ = x − x³.

    Such a state is negative at a stable equilibrium, with no pole on the way there, and is driven
    back from beyond it. The negative roots of a chemical or a population model fail these tests.
    The parts of a conserved total are amounts, whatever rounding makes of them.
    """
    signed, time = np.zeros(dynamics.size, bool), point[-1]
    for found in equilibria:
        negative = found.state < 0
        if found.growth >= 0 or not negative.any():
            continue
        ways = (np.linspace(found.state, point[:-1], count) for count in (101, 100_003))
        coarse, fine = (abs(dynamics.velocity(way, time)).max(axis=0) for way in ways)
        beyond = np.where(np.eye(dynamics.size), 100 * found.state, point[:-1])[negative]
        returning = dynamics.velocity(beyond, time)[:, negative].diagonal() > 0
        signed |= negative & returning.all() & (fine <= _POLE * coarse + 1e-300).all()
    directions = Directions.of(dynamics)
    signed[directions.kept[directions.laws.any(axis=0)]] = False
    return signed
