"""All that the numerical stages need to know of a field's expressions, as plain values."""

from __future__ import annotations

from dataclasses import dataclass
from types import ModuleType
from typing import Any

from symkoop.equations.notes import noted
from symkoop.equations.system import System
from symkoop.runtime.modules import load_shared_module
from symkoop.support.cache import digest
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

    from symkoop.codegen.flow_source import flow_inputs, flow_source
    from symkoop.codegen.gauge_source import find_gauges, gauge_source
    from symkoop.codegen.program import Program, parts_of
    from symkoop.equations.symbolic import functions as fn


@dataclass(frozen=True)
class Outline:
    """
    name        of the generated source, which is the same for the same expressions
    operations  the field's cost in additions
    reads       (S,): which states the field reads
    forced      whether it or the embedding reads the time
    switches    whether the field can jump. It `is_smooth` if it has no corners either
    gauges      how many there are, with their `gauge_source`
    """

    name: str
    operations: int
    reads: list[bool]
    forced: bool
    switches: bool
    is_smooth: bool
    gauges: int
    gauge_source: str

    @classmethod
    def of(cls, system: System) -> Outline:
        return cls(**_outline(system))

    def module(self, system: System) -> ModuleType:
        """The system's generated field, Jacobian and embedding."""
        return load_shared_module("flow", lambda: flow_source(system), self.name)


def field_program(system: System) -> Program:
    return Program.of(system.definitions, system.field)


def whole_program(system: System) -> Program:
    """The field, and then any embedding of the user's."""
    return Program.of(system.definitions, [*system.field, *(system.embedding or ())])


@noted
def _outline(system: System) -> dict[str, Any]:
    field, whole = field_program(system), whole_program(system)
    gauges = find_gauges(system, field)
    kinds = {type(part) for part in parts_of(field.expressions, past_patches=True)}
    return {
        "name": digest(flow_inputs(system)),
        "operations": sum(map(_operations, field.expressions)),
        "reads": [state in field.symbols for state in system.states],
        "forced": system.time in whole.symbols,
        "switches": not kinds.isdisjoint((*fn.STEPS, fn.Where, fn.Mod)),
        "is_smooth": kinds.isdisjoint(fn.NOT_SMOOTH),
        "gauges": len(gauges),
        "gauge_source": gauge_source(system, gauges) if gauges else "",
    }


def _operations(expr: sp.Expr) -> int:
    """A rough cost, in additions."""
    own = len(expr.args) if expr.is_Add or expr.is_Mul or expr.is_Pow else 100 * bool(expr.args)
    return own + sum(map(_operations, expr.args))
