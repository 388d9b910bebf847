"""Any number of orbits, and their tangents, shared out among runs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from symkoop.dynamics.integrators.run import Run
from symkoop.dynamics.outcome import Orbits
from symkoop.support.arrays import Real
from symkoop.support.threads import parallel_map

# How far a neighbouring orbit starts, as a share of each state's size: well above the integrator's
# error, and still linear. A central difference bears the second.
_FORWARD_NUDGE, _CENTRAL_NUDGE = 1e-7, 1e-5

# From points (n, S + 1), gaps (n, T), and a tangent (n, S) for each or None.
Advance = Callable[[Real, Real, Real | None], Orbits]


def in_lanes(
    start: Callable[[Real, Real | None], Run],
    cost: Callable[[int], float],
    limit: float,
    threads: int,
    count: int,
) -> Advance:
    """`start` makes a run from `count` points and their tangents. `cost` is that of a step of n
    lanes."""

    def advance(points: Real, gaps: Real, tangents: Real | None) -> Orbits:
        width = points.shape[1]

        def group(first: int) -> Orbits:
            rows = slice(first, first + count)
            run = start(points[rows], None if tangents is None else tangents[rows])
            samples, ends = run.sample(gaps[rows], limit)[..., :width], np.array(run.rows)
            if not run.finished.all():
                samples[np.arange(gaps.shape[1]) >= run.stored[:, None]] = np.nan
            outcome = run.finished, run.stuck, run.steps, run.work(cost)
            vectors = None if tangents is None else ends[:, width:]
            return Orbits(samples, ends[:, :width], *outcome, vectors)

        if not len(points):
            nothing = np.empty(0, bool)
            return Orbits(np.empty((*gaps.shape, width)), points, nothing, nothing, 0, 0.0)
        return Orbits.joined(parallel_map(group, range(0, len(points), count), threads))

    return advance


def carrying(advance: Advance, points: Real, gaps: Real, tangents: Real) -> Orbits:
    """Each of the `tangents` (n, K, S) goes in a lane of its own, by the variational equation."""
    _, vectors, size = tangents.shape
    starts, each = (np.repeat(x, vectors, axis=0) for x in (points, gaps))
    orbits = advance(starts, each, tangents.reshape(-1, size))
    assert orbits.tangents is not None
    return _gathered(orbits, orbits.tangents.reshape(tangents.shape))


def by_neighbours(
    advance: Advance,
    points: Real,
    gaps: Real,
    tangents: Real,
    units: Real,
    difference: Callable[[Real, Real], Real],
    is_central: bool,
) -> Orbits:
    """The `tangents` (n, K, S) as differences of orbits a small share of `units` (n, S) apart."""
    (count, vectors, size), sides = tangents.shape, [1.0, -1.0] if is_central else [1.0]
    lengths = abs(tangents / units[:, None]).max(axis=2, keepdims=True) + 1e-300
    nudges = (_CENTRAL_NUDGE if is_central else _FORWARD_NUDGE) / lengths
    moves = np.hstack([0 * tangents[:, :1], *(side * nudges * tangents for side in sides)])
    starts = points[:, None] + np.pad(moves, ((0, 0), (0, 0), (0, 1)))
    orbits = advance(starts.reshape(-1, size + 1), np.repeat(gaps, moves.shape[1], axis=0), None)
    ends = orbits.ends[:, :-1].reshape(count, -1, size)
    behind = ends[:, vectors + 1 :] if is_central else ends[:, :1]
    return _gathered(orbits, difference(ends[:, 1 : vectors + 1], behind) / (len(sides) * nudges))


def _gathered(orbits: Orbits, images: Real) -> Orbits:
    """The first orbit of each of n groups, with the `images` (n, K, S) if all of it finished."""
    count = len(images)
    finished = np.asarray(orbits.finished.reshape(count, -1).all(axis=1))
    return replace(
        orbits[:: len(orbits.ends) // count],
        finished=finished,
        stuck=np.asarray(orbits.stuck.reshape(count, -1).any(axis=1)),
        tangents=np.where(finished[:, None, None], images, np.nan),
    )
