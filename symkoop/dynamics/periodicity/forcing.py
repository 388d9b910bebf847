"""How the equations depend on time: through phases that go on, and through a part that ends."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integrators.run import UNLIMITED
from symkoop.dynamics.periodicity.harmonics import LATE, fundamentals, is_multiple
from symkoop.dynamics.periodicity.pulses import pulses
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Real
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.dynamics.periodicity.stimuli import input_times
    from symkoop.dynamics.periodicity.timeline import Timeline
    from symkoop.equations.symbolic.evaluate import evaluate, run_steps

_SCAN = 2**14
_LADDER = np.geomspace(1e-20, LATE, 900)
_FINE_LADDER = np.geomspace(1e-20, 1e30, 8192)
# What is not periodic has died out once it is this share of its largest. From the second share on
# it is faint, and it never dies out if it still changes after the third time.
_DIED_OUT, _FAINT, _NEVER = 1e-10, 1e-3, 1e40
# The field repeats if it differs by less than this share of its swing.
_REPEATS = 1e-7
# Of the probe's states, those at which pulses are looked for: the given one and three far from it.
_FEW_ROWS = np.array([0, 1, 3, 5])[:, None, None]
# An argument with more changes and turns than these oscillates: in a period, and in all time.
_MOST_IN_A_PERIOD, _MOST_IN_ALL = 1024, 64
# The integrators sample a step at gaps of under half its length, so it may span this many pulses.
_STEP_IN_PULSES = 1.5


@dataclass(frozen=True)
class Forcing:
    """How a field depends on time.

    frequencies     of the phases that last
    breakpoints     rising times that no step may pass over; after the last only phases are left
    faint_from      the breakpoint after which nothing but a faint tail is left to die out
    longest_step    a longer one could miss a pulse; `longest_steps` is that before each breakpoint
    longest_period  the longest wait for a pulse or a switch
    """

    frequencies: tuple[float, ...] = ()
    breakpoints: tuple[float, ...] = ()
    faint_from: float = 0.0
    longest_step: float = UNLIMITED
    longest_steps: tuple[float, ...] = ()
    longest_period: float = 0.0

    @property
    def longest_early_step(self) -> float:
        """A step that misses no pulse at any time."""
        return min((self.longest_step, *self.longest_steps))

    def longest_step_until(self, time: float) -> float:
        """The same, from the last breakpoint before `time` until then."""
        return (*self.longest_steps, self.longest_step)[bisect_left(self.breakpoints, time)]

    def with_pulses_of(self, other: "Forcing") -> "Forcing":
        """With steps that miss no pulse of the `other` either."""
        return replace(
            self,
            longest_step=min(self.longest_step, other.longest_step),
            longest_steps=tuple(min(each, other.longest_early_step) for each in self.longest_steps),
            longest_period=max(self.longest_period, other.longest_period),
        )


def find_forcing(
    flow: CompiledField, state: Real, periods: "ForcingPeriods | None" = None
) -> Forcing:
    """`state` (S,) is any state at which the equations hold. `periods` learns what is found."""
    if not flow.forced:
        return Forcing()
    probe = _Probe(flow, state)
    breakpoints = sorted(stop for stop in probe.timeline.breakpoints if 0 < stop < LATE)
    breakpoints = sorted({*breakpoints, *_hidden_breakpoints(probe, breakpoints)})
    faint, end = _end_of_change(probe, breakpoints)
    faint = max([faint, *breakpoints])
    breakpoints = sorted({*breakpoints, faint, end} - {0.0})
    groups = range(len(probe.bases))
    lasting = (periods or ForcingPeriods()).learn(probe)
    frequencies = tuple(multiple * probe.bases[group] for group, multiple in lasting.items())
    longest_step = min((_longest_step(probe, group, LATE) for group in lasting), default=UNLIMITED)
    longest_steps = [
        min([longest_step, *(_longest_step(probe, group, (early + late) / 2) for group in groups)])
        for early, late in pairwise([0.0, *breakpoints])
    ]
    longest = 2 * math.pi / min(frequencies, default=math.inf)
    return Forcing(
        frequencies, tuple(breakpoints), faint, longest_step, tuple(longest_steps), longest
    )


class ForcingPeriods:
    """The periods of a field's lasting phases, quickly, for one set of parameters after another."""

    def __init__(self) -> None:
        self._harmonics: dict[int, dict[int, int]] = {}
        self._latest: tuple[bytes, list[float]] | None = None

    def of(self, flow: CompiledField, state: Real) -> list[float]:
        latest = self._latest
        if not flow.forced:
            return []
        if latest is None or latest[0] != flow.parameters.tobytes():
            bases = fundamentals(Timeline(flow).cycles.values())
            if len(bases) not in self._harmonics:
                self.learn(_Probe(flow, state))
            periods = [2 * math.pi / (k * bases[i]) for i, k in self._harmonics[len(bases)].items()]
            latest = self._latest = flow.parameters.tobytes(), periods
        return latest[1]

    def learn(self, probe: "_Probe") -> dict[int, int]:
        """The groups that last, each with the multiple of its base at which the field repeats."""
        felt = filter(probe.is_felt, range(len(probe.bases)))
        found = {group: _true_multiple(probe, group) for group in felt}
        self._harmonics.setdefault(len(probe.bases), found)
        return found


class _Probe:
    """The field at scattered states, with a time for each group of commensurate frequencies."""

    def __init__(self, flow: CompiledField, state: Real) -> None:
        self.flow, self.timeline = flow, Timeline(flow)
        self.bases = fundamentals(self.timeline.cycles.values())
        self.groups = {
            cycle: next(i for i, base in enumerate(self.bases) if is_multiple(frequency, base))
            for cycle, frequency in self.timeline.cycles.items()
        }
        random = np.random.default_rng(0)
        # Near the given state and far from it, since a term may act only where a state is large.
        sizes = np.where(np.arange(64) % 2, 10 ** random.uniform(-6, 6, 64), 0.01)[:, None]
        self.states = state + sizes * (abs(state) + 1e-3) * random.uniform(-1, 1, (64, flow.size))
        self.states[0] = state + 0.01 * (abs(state) + 1e-3) * random.random(flow.size)
        self.phases = random.random((64, len(self.bases))) * 2 * math.pi / np.array(self.bases)
        read = self.timeline.program.symbols
        self._read = [(i, state) for i, state in enumerate(flow.system.states) if state in read]
        self._pulses: dict[tuple[int, float], tuple[Real, Real]] = {}
        self._scans: dict[int, tuple[Real, Real, Real]] = {}

    def field(
        self, rows: Array | int, time: Real | float, group: int = -1, at: Real | None = None
    ) -> Real:
        """(results, …) at the states `rows`, with the time of `group` set to `at`."""
        system, program = self.flow.system, self.timeline.program
        values = {**self.timeline.constants, system.time: np.asarray(time)}
        values.update({state: self.states[rows, i] for i, state in self._read})
        for cycle, own in self.groups.items():
            values[cycle] = at if own == group else self.phases[rows, own]
        run_steps(program.steps, values)
        shape = np.broadcast_shapes(np.shape(rows), np.shape(time), () if at is None else at.shape)
        results = [np.broadcast_to(evaluate(each, values), shape) for each in program.results]
        return np.array(results or [np.zeros(shape)])

    def grid(self, group: int) -> Real:
        return (np.arange(_SCAN) + 1e-6) * (2 * math.pi / self.bases[group] / _SCAN)

    def pulses(self, group: int, time: float) -> tuple[Real, Real]:
        """The centres and half-widths of the group's pulses in one period, around `time`."""
        if (group, time) not in self._pulses:
            timeline, period = self.timeline, 2 * math.pi / self.bases[group]
            fixed = {**timeline.constants, timeline.time: np.float64(time)}
            fixed |= {x: self.phases[0, own] for x, own in self.groups.items() if own != group}
            cycles = [cycle for cycle, own in self.groups.items() if own == group]
            grid = (np.arange(-2, _SCAN + 3) + 0.37) * (period / _SCAN) + period
            times = input_times(timeline.program, cycles, fixed, grid, _MOST_IN_A_PERIOD)[0]
            self._pulses[group, time] = pulses(
                lambda at: self.field(_FEW_ROWS, time, group, at), times, period
            )
        return self._pulses[group, time]

    def repeats(self, group: int, shift: float) -> bool:
        if group not in self._scans:
            grid = np.append(self.grid(group), np.repeat(self.pulses(group, LATE)[0][:64], 64))
            rows = np.arange(len(grid)) % 64
            here = self.field(rows, LATE, group, grid)
            swing = np.nan_to_num(abs(here - self.field(rows, LATE, group, grid[::-1])))
            swing = swing.reshape(len(here), -1, 64).max(axis=1)[:, rows]
            self._scans[group] = grid, here, _REPEATS * swing + 1e-13 * abs(here) + 1e-25
        grid, here, allowed = self._scans[group]
        there = self.field(np.arange(len(grid)) % 64, LATE, group, grid + shift)
        return not (abs(there - here) > allowed).any()

    def is_felt(self, group: int) -> bool:
        return not self.repeats(group, 0.3819660112501051 * 2 * math.pi / self.bases[group])


def _hidden_breakpoints(probe: _Probe, breakpoints: list[float]) -> list[float]:
    """The centres and edges of single pulses that are not timed by a linear function of t."""
    flow, timeline = probe.flow, probe.timeline
    if timeline.time not in timeline.program.symbols:
        return []
    clocks = [timeline.time]
    times = input_times(flow.whole, clocks, timeline.constants, _FINE_LADDER, _MOST_IN_ALL)[0]
    if all(np.isclose(time, breakpoints, rtol=1e-12, atol=0).any() for time in times):
        return []
    centres, widths = pulses(lambda at: probe.field(_FEW_ROWS, at), times, times)
    return np.concatenate([centres - widths, centres, centres + widths]).tolist()


def _end_of_change(probe: _Probe, breakpoints: list[float]) -> tuple[float, float]:
    """When all that is not periodic has become faint, and has died out; or an error."""
    if probe.flow.system.time not in probe.timeline.program.symbols:
        return 0.0, 0.0
    middles = [(early + late) / 2 for early, late in pairwise([0.0, *breakpoints])]
    times = np.unique([0.0, *_LADDER, *breakpoints, *middles])
    rows = np.arange(64 if probe.flow.size < 30 else 8)[:, None]
    field = probe.field(rows, times)
    change = abs(field - field[..., -1:])
    largest = np.where(np.isfinite(change), change, 0).max(axis=-1, keepdims=True)
    defined = np.isfinite(field).any(axis=-1, keepdims=True)
    ends = []
    for share in (_FAINT, _DIED_OUT):
        differs = (defined & ~(change <= share * largest + 1e-14 * abs(field))).any(axis=1)
        if (lasting := differs[:, times > _NEVER].any(axis=1)).any():
            raise AnalysisError(_refusal(probe, probe.timeline.equations[lasting.argmax()]))
        ends.append(times[np.flatnonzero(differs.any(axis=0))[-1] + 1] if differs.any() else 0.0)
    return float(ends[0]), float(ends[1])


def _refusal(probe: _Probe, index: int) -> str:
    system = probe.flow.system
    place = f"`{system.equation_text(index)}`" if index < probe.flow.size else "`embed`"
    if index >= probe.flow.size + len(system.embedding or ()):
        return (
            "a reset depends on time in a way that is not periodic or quasiperiodic and does not "
            "end, so there is no steady motion to have a spectrum. To time a wait, use a state "
            "with the rate 1 that the reset puts back to 0. For a schedule, use mod(t, period)."
        )
    return (
        f"{place} depends on time in a way that is not periodic or quasiperiodic and does not die "
        "out, as a ramp or a chirp does, so there is no steady motion to have a spectrum. Hold the "
        "changing quantity fixed as a parameter, and sweep it with `symkoop batch --sweep`."
    )


def _true_multiple(probe: _Probe, group: int) -> int:
    """That of the base frequency at which the field repeats, as 2 is for sin²."""
    multiple, period = 1, 2 * math.pi / probe.bases[group]
    for prime, most in ((2, 3), (3, 2), (5, 1), (7, 1))[: 4 if len(probe.groups) > 1 else 1]:
        for _ in range(most):
            if not probe.repeats(group, period / (multiple * prime)):
                break
            multiple *= prime
    return multiple


def _longest_step(probe: _Probe, group: int, time: float) -> float:
    """The length of the shortest excursion of the field, and at most an eighth of the period."""
    grid, shortest = probe.grid(group), _SCAN
    for values in np.nan_to_num(probe.field(0, time, group, grid)):
        if np.ptp(values) <= 1e-12 * abs(values[0]):
            continue
        away = abs(values - np.median(values[::16]))
        away = np.roll(away > 0.2 * away.max(), -int(away.argmin()))
        edges = np.flatnonzero(np.diff(away, append=False))
        shortest = min(shortest, np.diff(edges)[::2].min(initial=_SCAN))
    cell, narrowest = grid[1] - grid[0], probe.pulses(group, time)[1].min(initial=np.inf)
    return float(min(_STEP_IN_PULSES * min(shortest * cell, narrowest), _SCAN / 8 * cell))
