"""What `find_bifurcations` returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from symkoop.equations.system import System
from symkoop.support.arrays import Array, Complex, Real
from symkoop.support.warn import Diagnostic


@dataclass(frozen=True)
class Bifurcation:
    """A value of the parameter at which an equilibrium or a closed orbit changes.

    Attributes
    ----------
    kind : str
        "fold", "branch", "hopf", "cycle fold", "period doubling", "torus" or "infinite period".
    value, error : float
        The parameter there, and an estimate of its absolute error.
    state : array (S,)
        The equilibrium, or a point of the orbit. With a forcing it is the point at time 0 of the
        forcing's period. For an infinite period it is where the orbit comes to a halt.
    period : float or None
        That of the orbit, before any doubling, or at a Hopf point that of the orbits born there.
    criticality : str or None
        At a Hopf point: "supercritical", "subcritical", or "degenerate" if neither holds.
    branch : int
        The index of the branch on which it was found.

    Examples
    --------
    >>> system = symkoop.System.from_text("x' = p + x - x^3; p = 0")
    >>> point = symkoop.find_bifurcations(system, "p", (0, 1)).points[0]
    >>> point.kind, round(point.value, 6)
    ('fold', 0.3849)
    """

    kind: str
    value: float
    error: float
    state: Real
    period: float | None
    criticality: str | None
    branch: int


@dataclass(frozen=True)
class End:
    """Where a branch ends, and why.

    `kind` is "range", "bifurcation", "infinite period", "closed", "known" (it joins a listed
    branch), "threshold" (of a reset), "unbounded" or "given up".
    """

    value: float
    kind: str
    reason: str


@dataclass(frozen=True)
class Branch:
    """A curve of equilibria or of closed orbits, as n points in order along it.

    Attributes
    ----------
    kind : str
        "equilibrium" or "periodic".
    value, period : array (n,)
        The parameter, and the period; NaN at an equilibrium.
    stable : bool array (n,)
        The bifurcation at the end of a stable piece counts as stable.
    min, max : array (n, S)
        Each state's least and greatest value; NaN for a running total that nothing fixes.
    exponents : complex array (n, k)
        The leading eigenvalues or Floquet exponents, the greatest real part first. NaN stands for
        one that decays too fast to be resolved.
    ends : tuple of two
        For the first point and the last: each has a `value`, a `kind` and a `reason`.

    Examples
    --------
    >>> system = symkoop.System.from_text("x' = p - x; p = 0")
    >>> branch = symkoop.find_bifurcations(system, "p", (0, 1)).branches[0]
    >>> branch.kind, bool(branch.stable.all()), branch.ends[1].reason
    ('equilibrium', True, 'it leaves the range')
    """

    kind: str
    value: Real
    stable: Array
    period: Real
    min: Real
    max: Real
    exponents: Complex
    ends: tuple[End, End]


@dataclass(frozen=True)
class Stretch:
    """A part of the range, with the `regimes` of the attractors that were found in it.

    `branches` are the indices of those that are stable throughout it.
    """

    low: float
    high: float
    regimes: tuple[str, ...]
    branches: tuple[int, ...]
    description: str


@dataclass(frozen=True)
class Diagram:
    """A bifurcation diagram.

    Attributes
    ----------
    system : System
    parameter : str
    range : (float, float)
    points : tuple of Bifurcation
        In the order of their values.
    branches : tuple of Branch
    stretches : tuple
        The parts of the range, each with `low`, `high`, `regimes`, `branches` and `description`.
    warnings : tuple of str
        What may be missing or wrong.

    Examples
    --------
    >>> diagram = symkoop.find_bifurcations("brusselator", "b", (1, 3))
    >>> [(point.kind, round(point.value, 6), point.criticality) for point in diagram.points]
    [('hopf', 2.0, 'supercritical')]
    """

    system: System
    parameter: str
    range: tuple[float, float]
    points: tuple[Bifurcation, ...]
    branches: tuple[Branch, ...]
    stretches: tuple[Stretch, ...]
    warnings: tuple[Diagnostic, ...]
    _scatter: Callable[[int], tuple[Real, Real]] = field(repr=False, compare=False)

    def irregular(self, state: str) -> tuple[Real, Real]:
        """Dots that show the chaotic and quasiperiodic stretches: values (n,) of the parameter,
        and of this state (n,) at its peaks, or once in each step of a map or period of a forcing.

        Examples
        --------
        >>> system = symkoop.System.from_text("x(n+1) = r*x*(1 - x); r = 4; x(0) = 0.3")
        >>> r, x = symkoop.find_bifurcations(system, "r", (3.9, 4)).irregular("x")
        >>> bool(x.max() > 0.99)
        True
        """
        return self._scatter(self.state_index(state))

    def state_index(self, state: str) -> int:
        """The column of a state, by name. InputError if there is none."""
        return state_index(self.system, state)

    @cached_property
    def leading_states(self) -> list[str]:
        """The states that change over the diagram, in their order."""
        low = np.min([each.min.min(axis=0) for each in self.branches] or [0], axis=0)
        high = np.max([each.max.max(axis=0) for each in self.branches] or [0], axis=0)
        changes = np.broadcast_to(
            high - low > 1e-6 * (abs(high) + abs(low)), len(self.system.states)
        )
        names = self.system.state_names
        return [name for name, does in zip(names, changes, strict=True) if does] or list(names)

    def to_dict(self) -> dict[str, Any]:
        """What `symkoop bifurcations --json` prints.

        Examples
        --------
        >>> system = symkoop.System.from_text("x' = p - x; p = 0")
        >>> symkoop.find_bifurcations(system, "p", (0, 1)).to_dict()["points"]
        []
        """
        names = self.system.state_names

        def by_name(columns: Real) -> dict[str, Any]:
            return dict(zip(names, _plain(columns.T), strict=True))

        branches = [
            {
                "kind": each.kind,
                "value": _plain(each.value),
                "stable": each.stable.tolist(),
                "period": _plain(each.period),
                "min": by_name(each.min),
                "max": by_name(each.max),
                "exponents": _plain(np.stack([each.exponents.real, each.exponents.imag], axis=-1)),
                "ends": list(map(asdict, each.ends)),
            }
            for each in self.branches
        ]
        return {
            "system": self.system.name,
            "parameter": self.parameter,
            "range": list(self.range),
            "states": list(names),
            "points": [asdict(each) | {"state": _plain(each.state)} for each in self.points],
            "stretches": list(map(asdict, self.stretches)),
            "branches": branches,
            "warnings": list(map(str, self.warnings)),
            "warning_kinds": [each.kind for each in self.warnings],
        }


def state_index(system: System, state: str) -> int:
    from symkoop.errors import InputError, suggestion

    names = system.state_names
    if state not in names:
        known = suggestion(str(state), names) or f" The states are {', '.join(names[:20])}."
        raise InputError(f"'{state}' is not a state.{known}")
    return names.index(state)


def _plain(numbers: Real) -> Any:
    """Nested lists, with None for what is not finite."""
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()
