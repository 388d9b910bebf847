"""Why an orbit cannot be followed, in words that name the state or the equation."""

import numpy as np

from symkoop.dynamics.adaptive.scales import Scales
from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.jacobians import LocalJacobians
from symkoop.dynamics.path import Path
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Real

# Steps that reach this time have grown without limit: the orbit is at rest, or drifting.
FOREVER = 1e100
_CHECK = "Check the signs, the parameters and the start."
# A state that grows like a power of t between these drifts. One that grows faster blows up: in a
# finite time, if it doubles in the third share of the time so far.
_SLOWEST_POWER, _FASTEST_POWER, _SUDDEN = 0.02, 50.0, 1e-9
# A state this many times as large as the others has left them behind.
_FAR = 1e8
# An orbit has stalled if half a segment takes this share of the time so far, or if h·ρ(DV) is under
# the second number while the states do not move as their rates say.
_NO_TIME, _NEEDLESSLY_SHORT = 1e-14, 1e-4
# Below the first log x a population is gone for good. If it has come back above the second so many
# times on the way there, each time from deeper, the orbit is nearing a heteroclinic cycle.
_DEAD, _BACK, _HETEROCLINIC_REVIVALS = -1e7, -100.0, 2


class PopulationLost(AnalysisError):
    """The populations `indices` fall too near to zero for a float, and then grow back."""

    def __init__(self, message: str, indices: tuple[int, ...]) -> None:
        super().__init__(message)
        self.indices = indices


class SignLost(AnalysisError):
    """The `states` (S,) were let die away into the integrator's error, and have grown out of it."""

    def __init__(self, states: Array) -> None:
        super().__init__("a state has grown out of the integrator's error.")
        self.states = states


class PopulationDied(Exception):
    """At `point` (S + 1,), the logarithms `indices` are on their way to −∞."""

    def __init__(self, indices: tuple[int, ...], point: Real) -> None:
        self.indices, self.point = indices, point


def check_start(flow: CompiledField, point: Real) -> None:
    undefined = ~np.isfinite(flow.velocity(point[None, :-1], point[-1])[0])
    if undefined.any():
        index = int(undefined.argmax())
        raise AnalysisError(
            f"`{flow.system.equation_text(index)}` is not defined at the start, where "
            f"{_place(flow, point, index)}. Give a start inside the domain of its functions, as in "
            f"`{flow.system.state_names[_inputs(flow, index)[0]]}(0) = 1`."
        )


def is_stalled(flow: Dynamics, path: Path, elapsed: float) -> bool:
    """Whether the steps have shrunk to nothing, or to far less than any smooth motion needs."""
    late = path.halves[1]
    if len(late) < 64 or _is_slowing_down(flow, late):
        return False
    if path.steps >= 4096 and late.duration <= _NO_TIME * (elapsed + path.duration):
        return True
    end = Path(late.points[-64:], path.stride)
    return (
        bool(_erratic(flow, end).any())
        and LocalJacobians.along(flow, end).stiffness() < _NEEDLESSLY_SHORT
    )


def _is_slowing_down(flow: Dynamics, path: Path) -> bool:
    """Whether a state goes steadily on while its rate falls, as after a steep rate is switched on.
    Its steps may be below the rounding of the time, but they will grow."""
    rates, moved = abs(flow.velocity(path.states, path.times)), np.diff(path.states, axis=0)
    is_steady = np.asarray((moved > 0).all(axis=0) | (moved < 0).all(axis=0))
    fastest = rates[-1] == rates[-1].max()
    return bool((fastest & is_steady & (np.diff(rates, axis=0) < 0).all(axis=0)).any())


def diagnosis(flow: Dynamics, path: Path, elapsed: float) -> AnalysisError:
    """The error for an orbit that halted at the end of `path`, `elapsed` after its start."""
    point, names = path.points[-1], flow.system.state_names
    if cause := flow.obstacle(point):
        return AnalysisError(f"at t = {elapsed:.6g} {cause}.")
    rates = np.nan_to_num(flow.velocity(point[None, :-1], point[-1])[0])
    index = int(abs(point[:-1]).argmax())
    if point[-1] > FOREVER:
        index = int(abs(path.halves[1].spread).argmax())
    size = abs(point[index])
    if size > 1e100 or point[-1] > FOREVER:
        if point[-1] > FOREVER or elapsed * abs(rates[index]) < _FASTEST_POWER * size:
            return _drift(flow, index, "")
        return _blow_up(flow, path, index, elapsed, size < _SUDDEN * elapsed * abs(rates[index]))
    outward = rates * np.sign(point[:-1]) * elapsed / (abs(point[:-1]) + 1e-300)
    is_record = abs(point[:-1]) >= np.maximum(*map(abs, path.bounds))
    near = np.median(abs(point[:-1]))
    if size > _FAR * abs(path.points[0, :-1]).max() and is_record[index]:
        return _blow_up(flow, path, index, elapsed, True)
    if is_record[index] and _SLOWEST_POWER < outward[index] < _FASTEST_POWER and size > _FAR * near:
        return _drift(flow, index, "")
    if (undefined := _undefined_ahead(flow, path)) is not None:
        return AnalysisError(
            f"the orbit leaves the domain of `{flow.system.equation_text(undefined)}` at t = "
            f"{elapsed:.6g}, where {_place(flow, point, undefined)}. {_CHECK} If the model should "
            "go on there, guard the function's argument, as in sqrt(max(x, 0))."
        )
    if outward.max() < 1e12 and (flipping := chattering(flow, path)) is not None:
        index = flipping
        return AnalysisError(
            f"at t = {elapsed:.6g} the orbit sticks to a jump of "
            f"`{flow.system.equation_text(index)}`, where {_place(flow, point, index)}: the field "
            "points at the jump from both sides (a sliding mode), so it does not give the motion "
            "there. Smooth the jump, as with tanh(100*x) for sign(x)."
        )
    index = int((abs(rates) / (path.spread + 1e-300)).argmax())
    return AnalysisError(
        f"the solution blows up at t = {elapsed:.6g}: the rate of {names[index]} grows without "
        f"bound in `{flow.system.equation_text(index)}`, where {_place(flow, point, index)}. "
        f"{_CHECK}"
    )


def _drift(flow: CompiledField, index: int, evidence: str) -> AnalysisError:
    name = flow.system.state_names[index]
    return AnalysisError(
        f"{name} drifts without bound{evidence}, so there is no steady motion to have a spectrum. "
        f"If it is an angle, add `angle {name}` or `angle {name} period …` (in an .ode file, "
        f"`@ fold={name}`). If nothing depends on it, leave its equation out. Otherwise "
        f"{_CHECK.lower()}"
    )


def runaway(flow: CompiledField, path: Path, index: int, elapsed: float) -> AnalysisError:
    """The error for a state that has kept on growing for as long as the pilot could wait."""
    values = path.states[:, index]
    reached = f"has reached {values[abs(values).argmax()]:.3g} by t = {elapsed:.6g}"
    if np.count_nonzero(np.diff(values > np.median(values))) < 0.005 * len(path):
        return _drift(flow, index, f" (it {reached})")
    name = flow.system.state_names[index]
    return AnalysisError(
        f"the solution blows up: {name} swings ever wider, without bound, and {reached}. {_CHECK}"
    )


def check_populations(scales: Scales, path: Path, elapsed: float) -> None:
    """Raise if a population along `path` can no longer be followed in the form that it has."""
    flow, logs = scales.flow, list(scales.logarithms)
    if (lost := np.flatnonzero(scales.lost(path))).size:
        raise PopulationLost(_extinction(flow, lost[0], elapsed), tuple(lost.tolist()))
    dead = (path.states[:, logs] < _DEAD).any(axis=1)
    last = int(dead.argmax()) if dead.any() else len(path) - 1
    scales.revivals[logs] += (np.diff(1 * (path.states[: last + 1, logs] > _BACK), axis=0) > 0).sum(
        0
    )
    if dead.any():
        index = logs[path.states[last, logs].argmin()]
        time = elapsed - (path.times[-1] - path.times[last])
        if scales.revivals[index] >= _HETEROCLINIC_REVIVALS:
            raise AnalysisError(_extinction(flow, index, time))
        raise PopulationDied((index,), np.append(path.states[last], time))


def _extinction(flow: CompiledField, index: int, elapsed: float) -> str:
    return (
        f"by t = {elapsed:.6g}, {flow.system.state_names[index]} falls too near to zero to be "
        "followed, and then grows back. The orbit may be approaching a heteroclinic cycle, which "
        "slows down for ever and has no frequency. Add a small inflow, such as 1e-6."
    )


def _blow_up(
    flow: CompiledField, path: Path, index: int, elapsed: float, sudden: bool
) -> AnalysisError:
    name = flow.system.state_names[index]
    if sudden:
        return AnalysisError(
            f"the solution blows up at t = {elapsed:.6g}: {name} becomes infinite. {_CHECK}"
        )
    return AnalysisError(
        f"the solution blows up: {name} grows exponentially, without bound, and has reached "
        f"{path.states[-1, index]:.3g} by t = {elapsed:.6g}. {_CHECK}"
    )


def _erratic(flow: Dynamics, path: Path) -> Array:
    """(S,): which states, on many steps, did not move as their rates say."""
    rates = flow.velocity(path.states, path.times)
    steps, sizes = np.diff(path.times)[:, None], abs(rates[1:]) + abs(rates[:-1])
    misses = abs(np.diff(path.states, axis=0) - steps * (rates[1:] + rates[:-1]) / 2)
    misses[flow.jumps(path.points)] = 0.0
    return (misses >= 0.1 * steps * sizes + 1e-300).sum(axis=0) > 0.3 * len(path)


def chattering(flow: Dynamics, path: Path) -> int | None:
    """If `path` ends by going to and fro across a switch: the equation whose value jumps most."""
    erratic = _erratic(flow, Path(path.points[-64:], path.stride))
    if not (flow.switches and erratic.any()):
        return None
    rates = flow.velocity(path.states, path.times)
    jumps = np.ptp(rates[-64:], axis=0) / (abs(rates).max(axis=0) + 1e-300)
    return int((jumps + 1e-9 * erratic).argmax())


def _undefined_ahead(flow: CompiledField, path: Path) -> int | None:
    """The first equation to be NaN a little further on, in the direction that the path ends in."""
    point = path.points[-1]
    velocity = np.append(np.nan_to_num(flow.velocity(point[None, :-1], point[-1])[0]), 1.0)
    sizes = np.append(path.spread, path.duration) + abs(point) + 1e-300
    shares = np.geomspace(1e-16, 1e-3, 27)[:, None]
    ahead = point + shares * velocity / (abs(velocity) / sizes).max()
    # Where a rate falls to zero at the edge, as with −√x, the edge is near but not soon.
    across = point + shares[:18] * sizes * np.sign(velocity)
    points = np.vstack([ahead, across])
    faults = np.argwhere(np.isnan(flow.velocity(points[:, :-1], points[:, -1])))
    return int(faults[0, 1]) if len(faults) else None


def _inputs(flow: CompiledField, equation: int) -> list[int]:
    return [int(column) for row, column in flow.pattern if row == equation] or [equation]


def _place(flow: CompiledField, point: Real, equation: int) -> str:
    names = flow.system.state_names
    return ", ".join(f"{names[i]} = {point[i]:.4g}" for i in _inputs(flow, equation)[:6])
