"""What only a result with noise has: its eigenvalues, and modes of a single state."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.report.figures import style
from symkoop.report.figures.view import moving_states
from symkoop.results.result import Result
from symkoop.support.arrays import Array, Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A sample path is drawn for so many turns or relaxation times, but no longer than so many of the
# process's own times.
_TURNS, _RELAXATIONS, _LONGEST = 10, 12, 10_000
_BINS = 80


def complex_plane(result: Result, ax: "Axes | None") -> "Axes":
    """The eigenvalues −decay ± iω with their errors, numbered as in the table."""
    modes, ax = result.modes, style.axes(ax)
    left = -1.15 * float(modes.decay.max()) or -0.1 * float(modes.omega.max())
    reach = 1.25 * float(modes.omega.max()) or -left / 2
    ax.axvspan(left, 0, color=style.BLUE, alpha=0.07, linewidth=0)
    for line in (ax.axhline, ax.axvline):
        line(0, color=style.GREY, linewidth=0.7)
    for omega, colour in ((-modes.omega, style.GREY), (modes.omega, style.ORANGE)):
        ax.errorbar(-modes.decay, omega, modes.error, modes.error, "o", color=colour, linewidth=0.8)
    ax.plot(0, 0, "o", color=style.GREY, markerfacecolor="white")
    # Modes that fall on one spot share a label.
    spots: dict[tuple[int, int], list[int]] = {}
    for k, (x, y) in enumerate(zip(modes.decay / left, modes.omega / reach, strict=True)):
        spots.setdefault((round(30 * x), round(15 * y)), []).append(k)
    for shared in spots.values():
        place, text = (-modes.decay[shared[0]], modes.omega[shared[0]]), [k + 1 for k in shared]
        ax.annotate(
            ",".join(map(str, text)), place, (0, 6), textcoords="offset points", ha="center", size=8
        )
    ax.set(xlabel="real part: −decay", ylabel=r"imaginary part: $\omega$")
    ax.set(xlim=(left, -left / 12), ylim=(-reach, reach))
    return ax


def profile(
    result: Result, function: Callable[[Samples], Array], label: str, ax: "Axes | None"
) -> "Axes":
    """A real function of the one state that moves, over the stationary density."""
    index, ax = moving_states(result)[0], style.axes(ax)
    samples = result.samples[np.argsort(result.samples.states[:, index])]
    below = np.cumsum(np.sqrt(samples.weights))
    # The far tails are left off, as a mode can be huge there.
    samples = samples[(below > 0.002 * below[-1]) & (below < 0.998 * below[-1])]
    x = samples.states[:, index]
    density, edges = np.histogram(x, _BINS, weights=samples.weights)
    shade: dict[str, Any] = {"color": style.GREY, "alpha": 0.25, "linewidth": 0}
    heights, middles = 0.35 * density / density.max(), (edges[1:] + edges[:-1]) / 2
    ax.fill_between(middles, heights, transform=ax.get_xaxis_transform(), **shade)
    ax.plot(x[::10], function(samples[::10]), color=style.BLUE, linewidth=1.5)
    ax.set(xlabel=style.state_label(result, index), ylabel=label, xmargin=0)
    return ax


def is_of_one_state(result: Result) -> bool:
    """Whether the result has noise, and its functions are best drawn as curves."""
    return result.system.is_stochastic and len(moving_states(result)) == 1


def path_times(result: Result, omega: float, decay: float, count: int) -> Real:
    """(count,), times over which a sample path shows what a mode does."""
    span = _TURNS * 2 * np.pi / omega if omega > decay else _RELAXATIONS / decay
    return np.linspace(0, min(span, _LONGEST / result.attractor.rate), count)
