"""The resets that fire at a crossing, and what they do to the state and to a tangent vector.

Besides `watch`, these functions take `rules`, which is

    firsts      (E + 1,): where each reset's changes begin among the C of them all
    targets     (C,): the state that each change sets
    at_trigger  (E,): whether a reset takes its values from before its round
    truth       (LANES + 1, E): each lane's tests, and last which of them are due
    kept        (2C, LANES): the changes as they were before the round
"""

from typing import Any

from symkoop.dynamics.resets.levels import (
    AFTER,
    BEFORE,
    CHANGES,
    LEVELS,
    RATE,
    TESTS,
    Watch,
    load_probe,
    measure,
)
from symkoop.runtime.jit import compiled, helper
from symkoop.runtime.lanes import LANES, call
from symkoop.support.arrays import Array, Real

Rules = tuple[Array, Array, Array, Array, Real]

# The types of `watch` but for the parameters, and then of `rules`.
ARRAYS = (
    "intp[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1], b1[::1],"
    " intp[::1], intp[::1], b1[::1], b1[:, ::1], f8[:, ::1]"
)
# Resets that set each other off for more rounds than this never stop.
MOST_ROUNDS = 1000


@helper
def find_due(watch: Watch, rules: Rules, slot: int, lane: int, width: float) -> bool:
    """Bring a lane's tests up to date at a point. Returns whether any has turned true."""
    functions, parameters, probe, values, _, _, _ = watch
    truth, is_any = rules[3], False
    load_probe(watch, slot)
    probe[len(probe) - 1, 0] = width
    call(functions[TESTS], 1, probe, parameters, values)
    for reset in range(truth.shape[1]):
        is_true = abs(values[reset, 0]) > 0.0
        truth[LANES, reset] = is_true and not truth[lane, reset]
        truth[lane, reset] = is_true
        is_any |= truth[LANES, reset]
    return is_any


@helper
def _changes(watch: Watch, lateness: float, out: Real) -> None:
    """The new values at AFTER, and how they vary along its tangent and a `lateness` in time."""
    functions, parameters, probe, _, points, _, _ = watch
    width = len(probe) // 2
    for i in range(points.shape[1]):
        probe[i, 0] = points[AFTER, i]
    probe[2 * width - 1, 0] = lateness
    call(functions[CHANGES], 1, probe, parameters, out)


@helper
def _slide(watch: Watch, slot: int, time: float) -> None:
    """Add to AFTER's tangent the motion of a point in this time."""
    probe, points = watch[2], watch[4]
    width = len(probe) // 2
    load_probe(watch, slot)
    for i in range(width, points.shape[1]):
        points[AFTER, i] += time * probe[i, 0]


@helper
def _lateness(watch: Watch, k: int) -> float:
    """How much later than the orbit its neighbour v crosses level k: −∇g·v / ġ."""
    functions, parameters, probe, values, points, levels, _ = watch
    for i in range(points.shape[1]):
        probe[i, 0] = points[BEFORE, i]
    probe[len(probe) - 2, 0] = 0.0
    call(functions[LEVELS], 1, probe, parameters, values)
    return -values[2 * levels.shape[2] + k, 0] / levels[BEFORE, RATE, k]


@helper
def fire(watch: Watch, rules: Rules, lane: int, k: int, width: float) -> int:
    """Make the resets that are due at AFTER, and those that they set off. Returns the rounds.

    A tangent v is slid along the field onto level k, mapped by the resets R, and slid back. That
    is the saltation matrix: v⁺ = DR·(v + τV⁻) + τ ∂R/∂t − τV⁺, where τ is the `_lateness`.
    """
    values, points = watch[3], watch[4]
    firsts, targets, at_trigger, truth, kept = rules
    first_tangent, rounds = len(watch[2]) // 2, 0
    has_tangent = points.shape[1] > first_tangent
    lateness = _lateness(watch, k) if has_tangent else 0.0
    if has_tangent:
        _slide(watch, BEFORE, lateness)
    while rounds < MOST_ROUNDS:
        rounds += 1
        _changes(watch, lateness, kept)
        is_first = True
        for reset in range(truth.shape[1]):
            if not truth[LANES, reset]:
                continue
            new = kept if is_first or at_trigger[reset] else values
            if not (is_first or at_trigger[reset]):
                _changes(watch, lateness, values)
            for change in range(firsts[reset], firsts[reset + 1]):
                points[AFTER, targets[change]] = new[change, 0]
                if has_tangent:
                    points[AFTER, first_tangent + targets[change]] = new[len(targets) + change, 0]
            is_first = False
        if not find_due(watch, rules, AFTER, lane, width):
            break
    if has_tangent:
        _slide(watch, AFTER, -lateness)
    measure(watch, AFTER)
    return rounds


@compiled(f"intp(f8[::1], {ARRAYS})")
def fire_at_once(parameters: Real, *arrays: Any) -> int:
    """Make the resets that are due at AFTER, with no crossing. Returns the rounds."""
    watch, rules = (arrays[0], parameters) + arrays[1:6], arrays[6:]  # noqa: RUF005
    return fire(watch, rules, 0, 0, 0.0) if find_due(watch, rules, AFTER, 0, 0.0) else 0
