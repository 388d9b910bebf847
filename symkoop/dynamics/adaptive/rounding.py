"""How accurately a state can be followed at all, given the rounding in its rate."""

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integrators.run import FINEST, Stepper
from symkoop.dynamics.jacobians import LocalJacobians
from symkoop.support.arrays import Real

# The field is probed at 32 points, these shares of each state apart. The wider spacings show the
# rounding of a saturated function, such as 1 + tanh(−15), which the narrowest does not move.
_SPACINGS, _POINTS = (1.047e-10, 1.047e-7, 1.047e-4), 32
# Rounding makes eighth differences 14 times the fourth, and a smooth field far less than this.
_ROUGH = 4.0
# Rounding is within this factor of its median everywhere, unlike the tail of a narrow bump.
_EVEN = 100.0
# A rate that is good to this share has lost no digits that the integrators do not allow for.
_CANCELLED = 1e-14
# Steps should be free to grow by this factor before rounding shows in their error.
_HEADROOM = 10.0
_EIGHTH_DIFFERENCE = 113.0  # of independent unit errors: √C(16, 8)


def rounding_floor(flow: CompiledField, stepper: Stepper, local: LocalJacobians) -> Real:
    """(S,): the least size against which each state's error can be measured, or 0 if the stepper
    asks for no more than that anyway.

    A rate that is a small difference, as 1 − exp(−x) near 0, has few correct digits. Asking for
    more shrinks the steps to nothing.
    """
    rounding = _rate_rounding(flow, stepper, local)
    steps = _HEADROOM * np.maximum(local.steps, stepper.step)[:, None]
    wanted = rounding / (abs(local.diagonal) + 1 / steps) / FINEST
    wanted /= stepper.lenience
    asked = np.minimum(stepper.scale, abs(local.states) + stepper.floor) + abs(local.states) / 100
    return np.where(np.isfinite(wanted) & (wanted > asked), wanted, 0.0).max(axis=0)


def step_rounding(flow: CompiledField, point: Real, step: float, both_ways: bool) -> Real:
    """(S,): how far rounding moves each state in a step from `point` (S + 1,).

    It shows in the high differences of the field along a part of the step, and an error r in the
    rates moves the states by (I/h − DV)⁻¹r. Unlike `rounding_floor`, which samples a whole path,
    this sees which errors cancel, as between fast reactions, but it takes a dense inverse.

    A switch looks like rounding of any size, unless that must show `both_ways` from the point.
    """
    state, time = point[:-1], point[-1]
    jacobian = np.nan_to_num(flow.jacobian(state, time), posinf=0, neginf=0)
    try:
        response = np.linalg.inv(np.eye(len(state)) / step - jacobian)
    except np.linalg.LinAlgError:
        return np.zeros(len(state))
    move = 0.1 * response @ flow.velocity(state[None], time)[0] + 1e-12 * state
    lapse = 0.1 * step + 1e-12 * time

    def towards(side: float) -> Real:
        shares = np.linspace(0, side, 24)
        rates = flow.velocity(state + shares[:, None] * move, time + lapse * shares)
        return abs(np.diff(rates, 8, axis=0) @ response.T).max(axis=0) / _EIGHTH_DIFFERENCE

    return np.fmin(towards(1), towards(-1)) if both_ways else towards(1)


def _rate_rounding(flow: CompiledField, stepper: Stepper, local: LocalJacobians) -> Real:
    """(k, S): from the field's high differences, whose median passes over a jump."""
    count, size = local.states.shape
    points, found = np.column_stack([local.states, local.times]), np.zeros((count, size))
    direction = abs(points) * np.cos(np.arange(size + 1))
    for spacing in _SPACINGS:
        # Never a good part of a turn of an angle, or of a forcing.
        shift = np.clip(spacing * direction, -1e-4 * stepper.max_change, 1e-4 * stepper.max_change)
        near = (points + np.arange(_POINTS)[:, None, None] * shift).reshape(-1, size + 1)
        rates = flow.velocity(near[:, :-1], near[:, -1]).reshape(_POINTS, count, size)
        fourth = np.diff(rates, 4, axis=0)
        low, high = (np.median(abs(x), axis=0) for x in (fourth, np.diff(fourth, 4, axis=0)))
        is_rounding = (high > _ROUGH * low) & (low > 4 * _CANCELLED * abs(rates).max(axis=0))
        if spacing > _SPACINGS[0]:  # or else it is a fast wave in a state, which the points miss
            is_rounding &= (low < abs(rates[0])) & (abs(fourth).max(axis=0) < _EVEN * low)
        found = np.maximum(found, np.where(is_rounding, low / 4, 0.0))
    return found
