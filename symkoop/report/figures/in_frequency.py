"""Spectra, and the matrices that they come from."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from symkoop.errors import InputError
from symkoop.report.figures import style
from symkoop.report.figures.with_noise import complex_plane
from symkoop.results.result import Result
from symkoop.support.arguments import one_of, real_numbers
from symkoop.support.arrays import Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MATRICES = {"V": "$V$", "antisymmetric": r"$(V - V^\mathsf{T})/2$", "V2": "$V^{(2)}$"}
_MATRICES |= {"A": "$A$", "B": "$B$"}
_NUMBERED = 10


def frequency_energy(result: Result, count: int = 300, *, ax: "Axes | None" = None) -> "Axes":
    """The eigenpairs' frequencies against their Dirichlet energy, which measures roughness.

    Parameters
    ----------
    count : int
        How many of the smoothest eigenpairs to show.

    Examples
    --------
    >>> ax = plots.frequency_energy(symkoop.solve("torus"), 50)
    """
    style.checked(result).require_motion()
    pairs = result.eigenpairs[np.argsort(result.eigenpairs.energy, kind="stable")][:count]
    ax = style.axes(ax)
    ax.scatter(pairs.energy, pairs.omega, s=14, color=style.BLUE, linewidths=0, alpha=0.85)
    ax.set(xlabel="Dirichlet energy $E$", ylabel=style.FREQUENCY)
    if len(pairs):
        wide = pairs.omega.max() > 10 * np.quantile(pairs.omega, 0.5)
        spread = 0 < 30 * pairs.energy.min() < pairs.energy.max()
        ax.set(xscale="log" if spread else "linear", yscale="log" if wide else "linear")
    return ax


def residual_curve(
    result: Result, omegas: ArrayLike | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """The least residual at each frequency, with the modes marked. A real mode sits in a dip.

    Parameters
    ----------
    omegas : array_like, shape (W,), optional
        By default, from 0 to just past the highest mode.

    Examples
    --------
    >>> ax = plots.residual_curve(symkoop.solve("lorenz"), np.linspace(0, 20, 400))
    """
    style.checked(result).require_motion()
    modes = result.modes
    if omegas is None:
        omegas = np.union1d(np.linspace(0, _top_frequency(result), 500), modes.omega)
    grid = real_numbers(omegas, "the frequencies")
    curve, ax = result.residual_curve(grid), style.axes(ax)
    shown = np.flatnonzero(
        (grid.min(initial=np.inf) <= modes.omega) & (modes.omega <= grid.max(initial=0))
    )
    ax.plot(grid, curve, color=style.BLUE, linewidth=1.1, label="least in the basis")
    marks = (modes.omega[shown], modes.residual[shown])
    ax.plot(*marks, "o", color=style.ORANGE, markersize=5, label="modes, held out")
    for k in shown[:_NUMBERED]:
        place = (modes.omega[k], modes.residual[k])
        ax.annotate(str(k + 1), place, (5, -3), textcoords="offset points", va="top", size="small")
    if len(shown) and modes.residual[shown].min() < np.median(curve) / 30:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    ax.set(xlabel=style.FREQUENCY, ylabel="residual", xmargin=0)
    style.legend_above(ax)
    return ax


def spectrum(
    result: Result,
    observable: Any,
    omegas: ArrayLike | None = None,
    resolution: float | None = None,
    *,
    normalised: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """An observable's power spectrum, on a logarithmic scale.

    Parameters
    ----------
    observable : str or sympy.Expr
        A function of the states, such as "x^2 + y".
    omegas : array_like, shape (W,), optional
        By default, from 0 to just past the highest mode.
    resolution : float, optional
        The width to which sharp lines are broadened.
    normalised : bool
        Whether to scale the peak to 1, so that several spectra can share the axes.

    Examples
    --------
    >>> ax = plots.spectrum(symkoop.solve("lorenz"), "z")
    """
    style.checked(result).require_motion()
    if omegas is None:
        top = _top_frequency(result)
        omegas = np.linspace(0, top, 1500)
        if resolution is None and result.attractor.is_regular:
            resolution = top / 700
    power, ax = result.spectrum(observable, omegas, resolution), style.axes(ax)
    if normalised and power.any():
        power /= power.max()
    ax.plot(omegas, power, linewidth=1.2, label=style.observable_label(result, observable))
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
    if drawn.any():
        ax.set_yscale("log")
        lowest = drawn.max() * 1e-6
        ax.set_ylim(max(drawn.min() / 2, lowest), 2 * drawn.max())
    ax.set(xlabel=style.FREQUENCY, xmargin=0)
    ax.set_ylabel("power, over its peak" if normalised else "power density")
    style.legend_above(ax)
    return ax


def matrix(result: Result, name: str = "V", *, ax: "Axes | None" = None) -> "Axes":
    """A heat map of one of the method's L × L matrices.

    Parameters
    ----------
    name : str
        "V", its "antisymmetric" part, "V2", "A" or "B".

    Examples
    --------
    >>> ax = plots.matrix(symkoop.solve("vanderpol"), "V")
    """
    title = _MATRICES[one_of(name, _MATRICES, "name")]
    style.checked(result).require_motion()
    found = result.matrices
    values: Real = (found.V - found.V.T) / 2 if name == "antisymmetric" else getattr(found, name)
    top, ax = float(np.quantile(np.abs(values), 0.995)) or 1.0, style.axes(ax)
    edges = (0.5, len(values) + 0.5, len(values) + 0.5, 0.5)
    style.colour_bar(ax, ax.imshow(values, cmap="RdBu_r", vmin=-top, vmax=top, extent=edges))
    ax.spines[:].set_visible(True)
    ax.set(title=title, xlabel="$j$", ylabel="$i$")
    ax.locator_params(nbins=4, integer=True)
    return ax


def eigenvalues(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """In the complex plane, the Jacobian's eigenvalues at an equilibrium, or those with noise.

    Examples
    --------
    >>> ax = plots.eigenvalues(symkoop.solve("lorenz", parameters={"rho": 10}))
    """
    if style.checked(result).system.is_stochastic:
        return complex_plane(result, ax)
    rest = result.equilibrium
    if rest is None:
        raise InputError(
            f"this result is {result.regime}, and only an equilibrium or noise gives eigenvalues."
        )
    values, ax = rest.eigenvalues, style.axes(ax)
    reach = 1.25 * float(np.abs(values).max()) or 1.0
    left, right = min(1.3 * values.real.min(), -reach / 4), max(1.3 * values.real.max(), reach / 8)
    ax.axvspan(left, 0, color=style.BLUE, alpha=0.07, linewidth=0)
    for line in (ax.axhline, ax.axvline):
        line(0, color=style.GREY, linewidth=0.7)
    ax.plot(values.real, values.imag, "o", color=style.ORANGE, markersize=7)
    ax.set(xlabel="real part: growth rate", ylabel="imaginary part: frequency")
    ax.set(xlim=(left, right), ylim=(-reach, reach))
    return ax


def _top_frequency(result: Result) -> float:
    turn = 2 * math.pi / result.attractor.period
    return float(max(1.12 * result.modes.omega.max(initial=0), 2.5 * turn))
