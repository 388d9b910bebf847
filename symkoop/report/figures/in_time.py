"""Functions and observables along time."""

import math
import re
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from symkoop.errors import SymkoopWarning
from symkoop.report.figures import style
from symkoop.report.figures.chosen import PlottedFunction, choose
from symkoop.report.figures.with_noise import path_times
from symkoop.results.result import Result
from symkoop.simulation.simulate import TimeCourse, simulate
from symkoop.support.arguments import real_numbers
from symkoop.support.arrays import Array, Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TURNS = 10
_POINTS = 2000
_MOST_STATES = 4


def trace(
    result: Result,
    index: int = 0,
    times: ArrayLike | None = None,
    *,
    of: str = "modes",
    ax: "Axes | None" = None,
) -> "Axes":
    """A function in the complex plane along a trajectory. An eigenfunction keeps to the circle.

    Parameters
    ----------
    index : int
        Which function, counted from 0.
    times : array_like, shape (T,), optional
        By default, ten periods.
    of : str
        The family of functions, as in `mode`.

    Examples
    --------
    >>> ax = plots.trace(symkoop.solve("rossler"))
    """
    chosen = choose(style.checked(result), index, of)
    values, ax = _along(result, chosen, times)[1], style.axes(ax)
    circle = np.exp(1j * np.linspace(0, 2 * math.pi, 200))
    ax.plot(circle.real, circle.imag, color=style.GREY, linewidth=0.8, linestyle=(0, (3, 3)))
    ax.plot(values.real, values.imag, color=style.BLUE, linewidth=0.9)
    reach = 1.12 * max(1.0, float(np.abs(values).max()))
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set(xlabel=f"Re ${chosen.name}$", ylabel=f"Im ${chosen.name}$")
    ax.locator_params(nbins=4)
    return ax


def time_series(
    result: Result,
    index: int = 0,
    times: ArrayLike | None = None,
    *,
    of: str = "modes",
    ax: "Axes | None" = None,
) -> "Axes":
    """A function's real and imaginary parts against time, along a trajectory.

    Parameters
    ----------
    index : int
        Which function, counted from 0.
    times : array_like, shape (T,), optional
        By default, ten periods.
    of : str
        The family of functions, as in `mode`.

    Examples
    --------
    >>> ax = plots.time_series(symkoop.solve("lorenz"), 0, np.linspace(0, 5, 500))
    """
    chosen = choose(style.checked(result), index, of)
    (moments, values), ax = _along(result, chosen, times), style.axes(ax)
    ax.plot(moments, values.real, color=style.BLUE, linewidth=1.2, label="real part")
    if chosen.omega:
        ax.plot(moments, values.imag, color=style.ORANGE, linewidth=1.2, label="imaginary part")
        ax.set_title(rf"$\omega$ = {chosen.omega:#.4g}", loc="left", fontsize="medium", y=1)
        style.legend_above(ax)
    ax.set(xlabel="time $t$", ylabel=f"${chosen.name}$", xmargin=0)
    ax.locator_params(axis="y", nbins=4)
    return ax


def autocorrelation(
    result: Result, observable: Any, times: ArrayLike | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """An observable's autocorrelation against the lag.

    Parameters
    ----------
    observable : str or sympy.Expr
        A function of the states, such as "x^2 + y".
    times : array_like, shape (T,), optional
        The lags. By default ten turns, or as long as it can be trusted if that is less.

    Examples
    --------
    >>> ax = plots.autocorrelation(symkoop.solve("lorenz"), "z")
    """
    if times is None:
        horizon = style.checked(result).horizon(observable, "autocorrelation")
        times = np.linspace(0, min(_TURNS * result.attractor.period, horizon), _POINTS)
    values, ax = style.checked(result).autocorrelation(observable, times), style.axes(ax)
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    ax.plot(times, values, linewidth=1.3, label=style.observable_label(result, observable))
    ax.set(xlabel="lag $t$", ylabel="autocorrelation", xmargin=0)
    style.legend_above(ax)
    return ax


def approach(result: Result, times: ArrayLike | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """The states against time, from the system's own start. Of many, the four that move most.

    Parameters
    ----------
    times : array_like, shape (T,), optional
        By default, until the motion has settled.

    Examples
    --------
    >>> ax = plots.approach(symkoop.solve("brusselator"))
    """
    system = style.checked(result).system
    if times is None:
        times = np.linspace(0, _settling_time(result), _POINTS)
    course, ax = _from_start(result, times), style.axes(ax)
    ranges = np.ptp(course.values, axis=0) * ~np.isin(system.state_names, result.left_out)
    for index in sorted(np.argsort(-ranges, kind="stable")[:_MOST_STATES]):
        label = style.state_label(result, index)
        ax.plot(course.times, course.values[:, index], linewidth=1.3, label=label)
    ax.set(xlabel="time $t$", ylabel="state", xmargin=0)
    style.legend_above(ax)
    return ax


def _along(result: Result, chosen: PlottedFunction, times: ArrayLike | None) -> tuple[Real, Array]:
    if times is None and chosen.decay is not None:
        times = path_times(result, chosen.omega or 0.0, chosen.decay, _POINTS)
    elif times is None:
        period = result.attractor.period if chosen.omega is None else 2 * math.pi / chosen.omega
        times = np.linspace(0, _TURNS * min(period, 100 * result.attractor.period), _POINTS)
    moments = real_numbers(times, "the times")
    return moments, chosen(result.trajectory(moments))


def _from_start(result: Result, times: ArrayLike) -> TimeCourse:
    with warnings.catch_warnings():
        for text in result.system.warnings:  # the result has these already
            warnings.filterwarnings("ignore", re.escape(text), SymkoopWarning)
        return simulate(result.system, times, seed=result.settings.get("seed", 0))


def _settling_time(result: Result) -> float:
    """About when the motion is within a hundredth of its equilibrium, or on its attractor."""
    transient = float(result.settings.get("transient") or 0.0)
    if result.equilibrium is None:
        return transient + _TURNS * result.attractor.period
    times = np.geomspace(1e-9, 1, 1000) * (transient or 1.0)
    states = _from_start(result, times).values
    away = np.abs(states - states[-1])[:, ~np.isin(result.system.state_names, result.left_out)]
    moving = (away > 0.01 * away.max(axis=0)).any(axis=1)
    return float(min(1.2 * times[moving][-1], times[-1]) if moving.any() else times[-1])
