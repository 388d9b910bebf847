"""Weights that turn points along an orbit into a quadrature of its invariant measure."""

import numpy as np

from symkoop.dynamics.interface import Clock, Dynamics
from symkoop.dynamics.path import Path
from symkoop.dynamics.samples import Samples
from symkoop.support.arrays import Real

_KNOTS = 1024
_ORDER = 8


def on_clock(
    dynamics: Dynamics, clock: Clock | None, points: Real, taper: Real | float = 1.0
) -> Samples:
    """Points (n, S + 1) at equal steps of the clock, weighted by `taper` times dt/ds."""
    weights = taper / (np.ones(len(points)) if clock is None else clock.speed(dynamics, points))
    return Samples(np.array(points[:, :-1]), np.array(points[:, -1]), weights / weights.mean())


def window(count: int) -> Real:
    """(count,): a bump of mean 1, flat to all orders at its ends, for Birkhoff averages."""
    place = (np.arange(count) + 0.5) / count
    bump = np.exp(2 - 0.5 / (place * (1 - place))) + 1e-14
    return bump / bump.mean()


def aliasing(y: Real, random: np.random.Generator) -> Real:
    """(lanes,): how far each orbit's means of some waves in y (lanes, n, d) are from the others'.

    The waves have lengths from the attractor's size down to a fine kernel's. Long ones count most.
    """
    y = (y - y.mean(axis=(0, 1))) / np.sqrt(y.var(axis=(0, 1)).mean() * y.shape[2])
    angles = (y @ random.normal(size=(y.shape[2], 8))).astype(np.float32)
    weights, total = (window(y.shape[1]) / y.shape[1]).astype(np.float32), np.zeros(len(y))
    for waves in (1, 2, 4, 8, 16):
        for wave in (np.cos, np.sin):
            means = weights @ wave(waves * angles)
            total += ((means - np.median(means, axis=0)) ** 2).sum(axis=1) / waves**4
    return np.nan_to_num(total, nan=np.inf)


def loop_knots(dynamics: Dynamics, clock: Clock, path: Path) -> Real:
    """Times along one turn, from 0 to the period, that share out the samples of a closed orbit.

    They are at equal steps of a blend. Most of it is the arc clock. The rest is the change in the
    logarithm of its speed, which marks corners, and the integrator's steps, which crowd at jumps.
    """
    times, speed = path.times - path.times[0], clock.speed(dynamics, path.points)
    arc, turning = np.diff(times) * (speed[1:] + speed[:-1]), abs(np.diff(np.log(speed)))
    shares = arc / arc.sum() + 0.6 * turning / (turning.sum() + 8) + 0.2 / len(arc)
    blend = np.append(0, np.cumsum(shares)) / shares.sum()
    return np.interp(np.linspace(0, 1, _KNOTS + 1), blend, times)


def around_loop(knots: Real, count: int, offset: float) -> tuple[Real, Real]:
    """The times (count,) in one turn and their weights: Gauss-Legendre rules on panels.

    The panels are of equal length in the knots' index, and shifted by `offset` of one panel.
    """
    panels, period = max(1, count // _ORDER), knots[-1]
    places = (np.arange(panels + 1) + offset) / panels
    edges = np.interp(places % 1, np.linspace(0, 1, len(knots)), knots) + places // 1 * period
    orders = np.diff(np.arange(panels + 1) * count // panels)
    lengths = np.diff(edges).clip(min=np.spacing(period))  # the panels at a reset have no length
    times, weights = [], []
    for order in np.unique(orders):
        nodes, shares = np.polynomial.legendre.leggauss(order)
        starts, widths = (each[orders == order, None] for each in (edges[:-1], lengths))
        times.append((starts + widths * (nodes + 1) / 2).ravel())
        weights.append((widths * shares / 2).ravel())
    return np.concatenate(times) % period, np.concatenate(weights) * (count / period)
