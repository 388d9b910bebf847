"""The surfaces on which a field jumps or has a corner, and the jump in the linearisation there."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from symkoop.dynamics.interface import FINEST, Dynamics
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Real
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

    from symkoop.codegen.program import Program, sparse_jacobian
    from symkoop.equations.symbolic import functions as fn
    from symkoop.equations.symbolic.algebra import divide, subtract
    from symkoop.equations.symbolic.evaluate import evaluate, run_steps

# The tolerance that asks for every digit.
ROUNDING = 1e-15
_ROUNDINGS = {"floor": np.floor, "Mod": np.floor, "ceiling": np.ceil, "rint": np.rint}
# Normals whose cosine is this near to 1 belong to one surface, written twice.
_PARALLEL = 1e-9
# A point is on the surfaces that lie within this share of each state's size, which is well above an
# equilibrium's error. Their sides are looked for in this many directions, and in the opposite ones.
_TOUCHING, _DIRECTIONS = 1e-10, 32


class Switches:
    """Each surface is a level set of a function h(x, t). Inner ones come before outer ones."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self._calls: dict[sp.Expr, sp.Expr] = {}
        seen: set[sp.Expr] = set()
        for expr in () if dynamics.outline.is_smooth else dynamics.program.expressions:
            self._collect(expr, seen)

    def __len__(self) -> int:
        return len(self._calls)

    @property
    def tolerance(self) -> float:
        """The finest worth asking of the integrators, whose error at a switch is far above it."""
        return ROUNDING if self._calls else FINEST

    def sides(self, points: Real) -> Real:
        """(n, H): numbers that change when points (n, S + 1) cross each surface."""
        levels = self._evaluate(self._levels, points) if self._calls else points[:, :0]
        for column, call in enumerate(self._calls):
            levels[:, column] = _ROUNDINGS.get(type(call).__name__, np.sign)(levels[:, column])
        return np.nan_to_num(levels)

    def around(self, point: Real) -> tuple[Real, Array]:
        """Points (n, S + 1) just off `point`, one on each side of the surfaces that it lies on, and
        which (H,) those are. If there are none, it is the point alone."""
        if not self._calls:
            return point[None], np.zeros(0, bool)
        state, random = point[:-1], np.random.default_rng(0)
        nudges = random.normal(size=(_DIRECTIONS, len(state)))
        nudges *= _TOUCHING * (abs(state) + self.dynamics.resolution(state))
        points = point + np.pad(np.vstack([nudges, -nudges]), ((0, 0), (0, 1)))
        points = points[np.isfinite(self.dynamics.velocity(points[:, :-1], point[-1])).all(axis=1)]
        sides, rows = np.unique(self.sides(points), axis=0, return_index=True)
        return points[rows] if len(rows) > 1 else point[None], (sides != sides[:1]).any(axis=0)

    def jumps(self, before: Real, after: Real) -> Real:
        """The saltation matrices (n, S, S), between points (n, S + 1) just either side of a switch.

        I + (V⁺ − V⁻) ∇hᵀ / (∇h·V⁻ + ∂h/∂t), which is I at a corner.
        """
        size = self.dynamics.size
        crossed = self.sides(before) != self.sides(after)
        crossed &= np.array(
            [not isinstance(call, (fn.Abs, fn.Max, fn.Min)) for call in self._calls]
        )
        program, places = self._gradients
        gradients = np.zeros((len(before), len(self), size + 1))
        for (row, column), values in zip(places, self._evaluate(program, before).T, strict=True):
            gradients[:, row, column] = values
        early, late = (
            self.dynamics.velocity(each[:, :-1], each[:, -1]) for each in (before, after)
        )
        matrices = np.tile(np.eye(size), (len(before), 1, 1))
        for index in np.flatnonzero(crossed.any(axis=1)):
            normal = self._normal(gradients[index], crossed[index])
            speeds = [normal @ np.append(each[index], 1.0) for each in (early, late)]
            if not speeds[0] * speeds[1] > 0:
                raise self.refusal(crossed[index], "slides along")
            matrices[index] += np.outer(late[index] - early[index], normal[:-1]) / speeds[0]
        return matrices

    def refusal(self, crossed: Array, how: str) -> AnalysisError:
        """The error that names the first of the surfaces `crossed` (H,)."""
        call = list(self._calls)[int(crossed.argmax())]
        return AnalysisError(
            f"the orbit {how} the switch `{str(call)[:80]}`, so nearby orbits have no "
            "linearisation there. Put a steep smooth function, such as tanh, in its place."
        )

    def _normal(self, gradients: Real, crossed: Array) -> Real:
        """Of the one surface that is crossed. A test of a test changes too, but has no slope."""
        normals = gradients[crossed & gradients.any(axis=1)]
        if not len(normals) or not np.isfinite(normals).all():
            raise self.refusal(crossed, "meets a cusp of")
        units = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        if (abs(units @ units[0]) < 1 - _PARALLEL).any():
            raise self.refusal(crossed, "crosses another switch at the same moment as")
        return normals[0]

    @cached_property
    def _levels(self) -> Program:
        return Program.of(self.dynamics.program.steps, self._calls.values())

    @cached_property
    def _gradients(self) -> tuple[Program, list[tuple[int, int]]]:
        return sparse_jacobian(
            self._levels, [*self.dynamics.system.states, self.dynamics.system.time]
        )

    def _evaluate(self, program: Program, points: Real) -> Real:
        system = self.dynamics.system
        values = dict(zip(system.parameter_symbols, self.dynamics.parameters, strict=True))
        values.update(zip((*system.states, system.time), points.T, strict=True))
        run_steps(program.steps, values)
        out = np.empty((len(points), len(program.results)))
        for column, result in enumerate(program.results):
            out[:, column] = evaluate(result, values)
        return out

    def _collect(self, expr: sp.Expr, seen: set[sp.Expr]) -> None:
        if expr in seen:
            return
        seen.add(expr)
        # The series patched over a removable singularity joins on smoothly.
        for argument in expr.args[2:] if isinstance(expr, fn.Patched) else expr.args:
            self._collect(argument, seen)
        if isinstance(expr, (fn.Less, fn.LessEqual, fn.Max, fn.Min)):
            self._calls[expr] = subtract(*expr.args)
        elif isinstance(expr, fn.Mod):
            self._calls[expr] = divide(*expr.args)
        elif type(expr) in (fn.Abs, fn.sign, fn.Heaviside, *fn.STAIRS):
            self._calls[expr] = expr.args[0]
