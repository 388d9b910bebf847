"""`simulate`: a system's solution from its start, at the times asked for."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.trajectories import states_at
from symkoop.equations.library import as_system
from symkoop.equations.system import System
from symkoop.errors import InputError, suggestion
from symkoop.simulation.check import checked_states
from symkoop.simulation.columns import columns
from symkoop.support.arguments import real_numbers
from symkoop.support.arrays import Real
from symkoop.support.options import checked_option
from symkoop.support.warn import warn


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """What `simulate` returns. `course["x"]` is the column of that name, if `"x" in course`.

    Attributes
    ----------
    times : ndarray, shape (T,)
        The times, in the order in which they were asked for.
    names : tuple of str
        The n states, or the observables as they were written.
    values : ndarray, shape (T, n)
        A row for each time, and a column for each name.
    system : System
        The system that was integrated, with any parameters overridden.

    Examples
    --------
    >>> course = symkoop.simulate("lorenz", [0, 1, 2])
    >>> course.names, course["z"].shape
    (('x', 'y', 'z'), (3,))
    """

    times: Real
    names: tuple[str, ...]
    values: Real
    system: System

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Real:
        if name not in self.names:
            raise KeyError(f"no column is named {name!r}.{suggestion(str(name), self.names)}")
        return self.values[:, self.names.index(name)]


def simulate(
    system: System | str | os.PathLike[str],
    times: Any,
    *,
    observables: Any = None,
    parameters: Mapping[Any, Any] | None = None,
    start: Any = None,
    seed: int = 0,
) -> TimeCourse:
    """Integrate a system from its start, which is at time 0. There is nothing to tune.

    Parameters
    ----------
    system : System, str or path
        A system, a file of any format, or the name of a bundled system.
    times : array_like, shape (T,)
        When values are wanted: none negative, in any order.
    observables : str, SymPy expression or a list of them, optional
        Formulas in the system's names and the time. They may hold delays, as in "x(t - 1)". The
        default is the states.
    parameters : mapping, optional
        Values that override the system's own. Starts that depend on them follow.
    start : mapping or array_like, shape (S,), optional
        Values of states that override the system's own start.
    seed : int
        The seed of any noise, and of any start that the system does not give.

    Returns
    -------
    TimeCourse
        With `times` (T,), `names` and `values` (T, n). Angles are not wrapped.

    Raises
    ------
    AnalysisError
        If the solution blows up, or leaves the domain of the equations, before the last time.

    Examples
    --------
    >>> decay = symkoop.System.from_text("x' = -k*x; k = 1; x(0) = 1")
    >>> symkoop.simulate(decay, [0, 1], observables=["log(x)"], parameters={"k": 2}).values.round(9)
    array([[ 0.],
           [-2.]])
    """
    system = as_system(system).with_parameters(parameters).with_start(start)
    moments = real_numbers(times, "the times")
    if not len(moments) or moments.min() < 0:
        raise InputError("give at least one time, and none before the start, which is at 0.")
    wanted, seed = _listed(observables, system), int(checked_option("seed", seed))
    for message in system.warnings:
        warn(message)
    names, values = columns(system, moments, wanted, seed, partial(_states, seed=seed))
    for name, is_bad in zip(names, ~np.isfinite(values).T, strict=True):
        if is_bad.any():
            warn(f"'{name[:60]}' has no finite value at t = {moments[is_bad].min():g}.")
    return TimeCourse(moments, names, values, system)


def _listed(observables: Any, system: System) -> list[Any] | None:
    """The observables, or None for the states. With no states, they are what varies in time."""
    if observables is None:
        return None if system.states else _assigned_names(system) or None
    is_one = isinstance(observables, str) or not isinstance(observables, Iterable)
    listed = [observables] if is_one else list(observables)
    if not listed:
        raise InputError("the list of observables is empty. Leave it out to get the states.")
    return listed


def _states(system: System, times: Real, seed: Any) -> Real:
    if not system.states:
        return np.empty((len(times), 0))
    dynamics = dynamics_of(system).seeded(seed)
    if (dynamics.whole_times(times) != times).any():
        raise InputError("a map has states only at whole steps. Ask for the times 0, 1, 2, …")
    if system.is_stochastic:  # another run would be another path
        return states_at(dynamics, dynamics.start(seed), times)
    return checked_states(dynamics, dynamics.start(seed), times)


def _assigned_names(system: System) -> list[str]:
    declared = [name for name, *_ in system.to_dict()["assignments"]]
    return [name for name in declared if name not in system.parameters] or declared
