"""The report's figure of the basin. Its work is bounded, and it never stops a report."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.linalg import LinAlgError

from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.errors import AnalysisError
from symkoop.report.figures import in_basin
from symkoop.report.page import new_figure
from symkoop.results.result import Result
from symkoop.runtime.lanes import LANES
from symkoop.support.warn import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The operations that the integration may take for a picture, and the grids worth drawing.
_MOST_OPERATIONS = 4e9
_COARSEST, _FINEST = 16, 90
# The work is foreseen from the motion near the attractor. Past this many times that, it is stopped.
_OVERRUN = 2
# A second isostable is drawn if it is at most this much faster, among at most so many modes.
_NOT_TOO_FAST, _FEW_MODES = 8, 3
# The linearisation's cost grows as the cube of the number of states.
_MOST_STATES = {ClosedOrbit: 40, Equilibrium: 300}


def has_basin_figure(result: Result) -> bool:
    return type(result.attractor) in _MOST_STATES


def basin_figure(result: Result) -> "Figure | None":
    """Whatever can be drawn of the basin. A warning gives the reason for each part that cannot."""
    plots = _plots(result)
    if not plots:
        return None
    rows = math.ceil(len(plots) / 2)
    figure = new_figure(12, 4.6 + 2.9 * (rows - 1))
    frames = figure.subplots(rows, 2, squeeze=False, height_ratios=[1.6, 1][:rows]).ravel()
    drawn, near = 0, result.basin.neighbourhood
    for plot in plots:
        try:
            near.operations_left = _OVERRUN * _MOST_OPERATIONS
            plot(ax=frames[drawn])
            drawn += 1
        except (AnalysisError, LinAlgError) as error:
            warn(f"a picture is left out: {error}")
            frames[drawn].clear()
        finally:
            near.operations_left = math.inf
    for ax in frames[drawn:]:
        ax.set_axis_off()
    return figure if drawn else None


def _plots(result: Result) -> list[Callable[..., Any]]:
    if len(result.system.state_names) > _MOST_STATES[type(result.attractor)]:
        warn("with so many states the basin is not drawn here. `plots.isostables` draws it.")
        return []
    try:
        near = result.basin.neighbourhood
    except (AnalysisError, LinAlgError) as error:
        warn(f"there is no picture of the basin: {error}")
        return []
    # A point is followed for about ten times the slowest time scale, and a turn or two.
    duration = 10 / near.decay + (10 / near.frequency if near.frequency else 0)
    each = near.dynamics.cost(LANES) / LANES * near.step_rate * duration
    side = min(_FINEST, int(math.sqrt(_MOST_OPERATIONS / each)))
    plots: list[Callable[..., Any]] = []
    if side < _COARSEST:
        warn("the basin would take long to draw here. `plots.isochrons` and `isostables` draw it.")
    else:
        focus = result.equilibrium is not None and bool(near.eigenvalues(1)[0].imag)
        coarser = max(_COARSEST, side * 2 // 3)  # an isostable is read off at many times
        if near.free or focus:
            plots.append(partial(in_basin.isochrons, result, resolution=coarser if focus else side))
        if near.dimension:
            plots.append(partial(in_basin.isostables, result, resolution=coarser))
        node = not (near.frequency or focus) and 1 < near.dimension <= _FEW_MODES
        if node and -near.eigenvalues(2)[1].real < _NOT_TOO_FAST * near.decay:
            coarser = max(_COARSEST, coarser * 2 // 3)
            plots.append(partial(in_basin.isostables, result, 1, resolution=coarser))
    if result.equilibrium is None:
        plots += [partial(in_basin.phase_response, result)] * near.free
        plots += [partial(in_basin.isostable_response, result)] * bool(near.dimension)
    return plots
