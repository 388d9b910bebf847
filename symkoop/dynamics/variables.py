"""The same flow in variables that are easier to follow: logarithms, and the time for a clock."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integrators.run import UNLIMITED, Clock, Run, Stepper
from symkoop.equations.system import System
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

    from symkoop.equations.symbolic import functions as fn
    from symkoop.equations.symbolic.algebra import add, divide, multiply, rational, substitute

# For x′ = x·g, the field finds g as x′/x with x no less than e to this power, about 1e-100. That
# is too little to act on anything, and its cube is still a float.
_LEAST_LOG = -230
# The error allowed in log x is the tolerance times this, however wide its range.
LOG_SCALE = 10.0


class RewrittenSystem(System):
    """`original`, with these `changes` to its attributes. Messages quote the original."""

    original: System
    changes: dict[str, Any]

    def __init__(self, original: System, **changes: Any) -> None:
        vars(self).update(vars(original._with_expressions()), **changes)
        vars(self).update(original=original, changes=changes, _notes=None)

    def on(self, other: System) -> "RewrittenSystem":
        """The same changes, to the original's equations at other values."""
        rewritten = object.__new__(type(self))
        RewrittenSystem.__init__(rewritten, other, **self.changes)
        return rewritten

    def with_parameters(self, values: Mapping[Any, Any] | None) -> System:
        return self.original.with_parameters(values)

    def start(self, seed: int = 0) -> Real:
        return self.original.start(seed)

    def equation_text(self, index: int) -> str:
        return self.original.equation_text(index)


def in_variables(
    system: System, signs: Mapping[int, int], clocks: Mapping[int, tuple[float, float]]
) -> System:
    """With log|x| for the states in `signs` (index → the sign of x), and with offset + rate·t
    wherever the field reads a state in `clocks` (index → (offset, rate))."""
    states, meanings = system.states, {}
    for index, sign in signs.items():
        size = sp.exp(fn.Max(states[index], sp.Integer(_LEAST_LOG)), evaluate=False)
        meanings[index] = multiply(sp.Integer(sign), size)
    for index, (offset, rate) in clocks.items():
        meanings[index] = add(rational(offset), multiply(rational(rate), system.time))
    names = {states[index]: sp.Dummy(f"value{index}") for index in meanings}
    field = [substitute(expr, names) for expr in system.field]
    for index in signs:
        field[index] = divide(field[index], names[states[index]])
    definitions = [(names[states[index]], expr) for index, expr in meanings.items()]
    definitions += [(name, substitute(expr, names)) for name, expr in system.definitions]
    return RewrittenSystem(
        system,
        definitions=tuple(definitions),
        field=tuple(field),
        embedding=system.embedding and tuple(substitute(x, names) for x in system.embedding),
        angles={i: period for i, period in system.angles.items() if i not in clocks},
    )


def to_logarithms(points: Real, signs: Mapping[int, int]) -> Real:
    """A copy of points (…, ≥ S) with log|x| in the columns of `signs`."""
    points = np.array(points)
    points[..., list(signs)] = np.log(abs(points[..., list(signs)]))
    return points


def from_logarithms(points: Real, signs: Mapping[int, int]) -> Real:
    """The inverse of `to_logarithms`. What is too small for a float becomes 0."""
    points = np.array(points)
    with np.errstate(all="ignore"):
        points[..., list(signs)] = np.exp(points[..., list(signs)]) * list(signs.values())
    return points


class LogarithmicRun(Run):
    """A `Run` that takes and gives ordinary states, but follows those in `signs` by logarithms.

    A `clock` must not read them.
    """

    def __init__(
        self,
        flow: CompiledField,
        stepper: Stepper,
        tolerance: float,
        points: Real,
        signs: Mapping[int, int],
        clock: Clock | None = None,
    ) -> None:
        self._signs = signs
        logarithmic = np.isin(np.arange(flow.size), list(signs))
        scale, floor = (np.where(logarithmic, LOG_SCALE, x) for x in (stepper.scale, stepper.floor))
        stepper = Stepper(stepper.stiff, scale, floor, stepper.max_change, stepper.step)
        inner = _in_logarithms(flow.system, tuple(signs.items()))
        super().__init__(inner, stepper, tolerance, to_logarithms(points, signs), clock)

    @property
    def rows(self) -> Real:
        return from_logarithms(super().rows, self._signs)

    def sample(self, gaps: Real, limit: float, lead: Real | float = 0.0) -> Real:
        return from_logarithms(super().sample(gaps, limit, lead), self._signs)

    def record(self, count: int, stride: int = 1, horizon: float = UNLIMITED) -> Real:
        points = super().record(count, stride, horizon)
        stored = slice(1, None if self.finished[0] else -1)  # the others came from `rows`
        points[stored] = from_logarithms(points[stored], self._signs)
        return points


@lru_cache(maxsize=2)
def _in_logarithms(system: System, signs: tuple[tuple[int, int], ...]) -> CompiledField:
    return CompiledField(in_variables(system, dict(signs), {}))
