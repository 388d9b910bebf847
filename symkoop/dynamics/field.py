"""A system's compiled functions, with its parameter values."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from symkoop.codegen.outline import Outline, field_program, whole_program
from symkoop.dynamics.integrators.sparse import Elimination, elimination_for
from symkoop.equations.system import System
from symkoop.runtime.jit import CFunction, compiled
from symkoop.runtime.lanes import LANES, call, zero_block
from symkoop.runtime.modules import load_module
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.codegen.program import Program


class CompiledField:
    """The field V of a system with S states, and its Jacobian DV, as machine code.

    Each function is compiled, or read from the cache, when it is first called. `pattern` (E, 2)
    lists the entries of DV that are not zero, and `operations` is V's cost in additions.

    >>> compiled = CompiledField(System.from_text("x' = y; y' = -x^3"))
    >>> compiled.velocity(np.array([[2.0, 1.0]])).tolist()
    [[1.0, -8.0]]
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.size = len(system.state_names)
        self.outline = outline = Outline.of(system)
        # Across a jump the Jacobian does not tell how neighbouring orbits part.
        self.forced, self.switches = outline.forced, outline.switches
        self.operations, self.gauges = outline.operations, outline.gauges
        self.module = outline.module(system)
        self.parameters = np.array([*system.parameters.values()], dtype=float)
        self.pattern = np.array(self.module.JACOBIAN_PATTERN, dtype=np.intp).reshape(-1, 2)
        self._gauges = load_module("gauges", outline.gauge_source).gauges if self.gauges else None
        self._elimination: list[Elimination] = []  # a list, so that copies share it

    @cached_property
    def program(self) -> Program:
        return field_program(self.system)

    @cached_property
    def whole(self) -> Program:
        return whole_program(self.system)

    @property
    def may_keep_time(self) -> bool:
        """Whether the field reads the time, or has a state whose rate may be a constant."""
        return self.forced or len({*self.pattern[:, 0].tolist()}) < self.size

    @property
    def gauge_address(self) -> int:
        return self._gauges.address if self._gauges else 0

    @property
    def elimination(self) -> Elimination:
        """How to factorise a matrix with the Jacobian's pattern and a full diagonal."""
        if not self._elimination:
            self._elimination.append(elimination_for(self.pattern, self.size))
        return self._elimination[0]

    def velocity(self, states: Real, times: Real | float = 0.0) -> Real:
        """V: states (n, S), times (n,) → (n, S)."""
        return self._apply(self.module.field, self.size, states, times)

    def jacobian(self, state: Real, time: float = 0.0) -> Real:
        """DV: state (S,) → (S, S)."""
        return self.jacobians(np.asarray(state)[None], time)[0]

    def jacobians(self, states: Real, times: Real | float = 0.0) -> Real:
        """DV: states (n, S), times (n,) → (n, S, S)."""
        matrices = np.zeros((len(states), self.size, self.size))
        matrices[:, self.pattern[:, 0], self.pattern[:, 1]] = self.jacobian_entries(states, times)
        return matrices

    def jacobian_entries(self, states: Real, times: Real | float = 0.0) -> Real:
        """DV's entries at the (row, column)s of `pattern` (E, 2): states (n, S) → (n, E)."""
        return self._apply(self.module.jacobian, len(self.pattern), states, times)

    def divergence(self, states: Real, times: Real | float = 0.0) -> Real:
        """The trace of DV: states (n, S), times (n,) → (n,)."""
        entries = self.jacobian_entries(states, times)
        return entries[:, self.pattern[:, 0] == self.pattern[:, 1]].sum(axis=1)

    def embedded(self, states: Real, times: Real | float = 0.0) -> tuple[Real, Real]:
        """The system's own `embed`, unscaled: F (n, d) and DF·V (n, d)."""
        count = len(self.system.embedding or ())
        both = self._apply(self.module.embedding, 2 * count, states, times)
        return both[:, :count], both[:, count:]

    def _apply(self, function: CFunction, width: int, states: Real, times: Real | float) -> Real:
        states = np.require(states, float, "A")
        if states.ndim != 2 or states.shape[1] != self.size:
            raise ValueError(f"states must have shape (n, {self.size}), not {states.shape}")
        out, moments = np.empty((len(states), width)), np.empty(len(states))
        moments[:] = times
        blocks = zero_block(self.size + 1), zero_block(width)
        _apply_in_lanes(function.address, self.parameters, states, moments, *blocks, out)
        return out


@compiled(
    "void(intp, f8[::1], const f8[:, :], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])", ahead=True
)
def _apply_in_lanes(
    address: int, parameters: Real, states: Real, times: Real, block: Real, values: Real, out: Real
) -> None:
    size, width = states.shape[1], out.shape[1]
    for first in range(0, len(states), LANES):
        lanes = LANES if first + LANES < len(states) else len(states) - first
        for i in range(size):
            for lane in range(lanes):
                block[i, lane] = states[first + lane, i]
        for lane in range(lanes):
            block[size, lane] = times[first + lane]
        call(address, lanes, block, parameters, values)
        for i in range(width):
            for lane in range(lanes):
                out[first + lane, i] = values[i, lane]
