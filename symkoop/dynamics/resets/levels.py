"""What the levels at the two ends of a step say of the crossings between them.

The compiled functions of this folder share `watch`, which is

    functions   the addresses of the field, the levels, the tests and the changes
    parameters  (P,)
    probe       (2S + 3, LANES): the block that those functions read
    values      (·, LANES): the block that they fill
    points      (slots, R): the start of each lane's step, and the slots named below
    levels      (slots, 3, H): at each of those points, the rows named below
    is_stair    (H,)
"""

import math
from typing import cast

import numpy as np

from symkoop.runtime.jit import helper, inlined
from symkoop.runtime.lanes import LANES, call
from symkoop.support.arrays import Array, Real

Watch = tuple[Array, Real, Real, Real, Real, Real, Array]
# The `BoundCall` with which the integrator moves a single point, and its block, control and counts.
Single = tuple[Array, Real, Real, Array]

FIELD, LEVELS, TESTS, CHANGES = range(4)
SIDE, VALUE, RATE = range(3)
# The points just before and just after a crossing, one that is being tried, and the ends of a
# stretch that may hide a crossing. Numba would compile a function anew for each plain integer.
BEFORE, AFTER, TRIAL, EARLY, LATE, SLOTS = cast(list[int], np.arange(LANES, LANES + 6))

# A cubic is trusted to this share of the level's swing in mid-step, and better towards the ends.
_CUBIC_ERROR = 0.05
# No cubic fits if the rates and the change of a level disagree by this share of its swing. That
# matters within so many swings of a boundary, unless the change is the last share of the distance.
_UNRESOLVED, _NEAR, _STILL = 0.25, 4.0, 1e-9


@inlined
def load_probe(watch: Watch, slot: int) -> None:
    """Put a point in the probe's first lane, with the field as its direction."""
    functions, parameters, probe, _, points, _, _ = watch
    width = len(probe) // 2
    for i in range(width):
        probe[i, 0] = points[slot, i]
    call(functions[FIELD], 1, probe, parameters, probe[width:])
    probe[2 * width - 1, 0] = 1.0


@inlined
def keep_levels(values: Real, lane: int, levels: Real, slot: int) -> None:
    count = levels.shape[2]
    for row in range(3):
        for k in range(count):
            levels[slot, row, k] = values[row * count + k, lane]


@helper
def measure(watch: Watch, slot: int) -> None:
    """Find the levels at a point."""
    functions, parameters, probe, values, _, levels, _ = watch
    load_probe(watch, slot)
    call(functions[LEVELS], 1, probe, parameters, values)
    keep_levels(values, 0, levels, slot)


@helper
def copy_slot(points: Real, levels: Real, source: int, target: int) -> None:
    for i in range(points.shape[1]):
        points[target, i] = points[source, i]
    for row in range(3):
        for k in range(levels.shape[2]):
            levels[target, row, k] = levels[source, row, k]


@helper
def first_crossed(levels: Real, early: int, late: int) -> int:
    """The innermost level whose side differs between two points, or −1. It does not jump itself."""
    for k in range(levels.shape[2]):
        if abs(levels[early, SIDE, k] - levels[late, SIDE, k]) > 0.0:
            return k
    return -1


@inlined
def boundary(levels: Real, early: int, late: int, k: int) -> float:
    """The first that a level passes between two points."""
    side = levels[early, SIDE, k]
    return side + 1.0 if levels[late, SIDE, k] > side else side


@helper
def doubtful_share(levels: Real, is_stair: Array, early: int, late: int, step: float) -> float:
    """The first share of a step at which a level may be over a boundary, though it is not at
    either end: where the cubic through its values and rates turns. 1 if there is none."""
    share = 1.0
    for k in range(levels.shape[2]):
        side, start = levels[early, SIDE, k], levels[early, VALUE, k]
        below = start - side if is_stair[k] or side == 0.0 else math.inf
        above = side + 1.0 - start if is_stair[k] or side != 0.0 else math.inf
        first, last = step * levels[early, RATE, k], step * levels[late, RATE, k]
        change = levels[late, VALUE, k] - start
        swing = abs(first) + abs(last) + abs(change)
        distance = min(min(below, above), min(below + change, above - change))
        is_rounded_away = change == 0.0 and first * last > 0.0
        if is_rounded_away or not distance < _NEAR * swing:
            continue
        # The cubic is start + first·s + square·s² + cube·s³.
        cube = first + last - 2.0 * change
        square = change - first - cube
        if abs(cube) > 2.0 * _UNRESOLVED * swing and abs(change) > _STILL * distance:
            share = min(share, 0.5)
        spread = square * square - 3.0 * cube * first
        if spread > 0.0:
            larger = -square - math.sqrt(spread) if square > 0.0 else math.sqrt(spread) - square
            for s in (first / larger, larger / (3.0 * cube)):
                rise = s * (first + s * (square + s * cube))
                error = _CUBIC_ERROR * swing * (4.0 * s * (1.0 - s)) ** 2
                room = above - rise if square + 3.0 * cube * s < 0.0 else below + rise
                if 0.0 < s < share and room < error:
                    share = s
    return share
