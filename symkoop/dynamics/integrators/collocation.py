"""One step of Radau IIA: Newton's method for its stages, and its error.

Each state's stages Z are one vector of lanes, so one call of the field serves them all.
"""

import math

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators import tableau as rk
from symkoop.dynamics.integrators.features import hold_rounding, is_brief
from symkoop.dynamics.integrators.sparse import DIAGONAL, STATE, solve
from symkoop.runtime.jit import helper, inlined
from symkoop.runtime.lanes import LANES, call
from symkoop.runtime.vectors import filled, greater, lesser, load, store
from symkoop.support.arrays import Array, Real

# The lanes of the step's middle, its end and its start.
MIDDLE, END, START = rk.STAGES // 2, rk.STAGES - 1, rk.STAGES
# The blocks of `work`, each with a row for every state: the stages; the points at the nodes and the
# field there; the last step's Chebyshev series; the error allowed; and space for passing values.
STAGES, POINTS, RATES, SERIES, ALLOWED, SIDES, SPARE, BLOCKS = range(8)

_ITERATIONS = 20
# As shares of the error allowed: what Newton's method may leave, and what may be only rounding.
_CONVERGED, _STALLED = 2e-4, 0.1
# The last step's series is known to this share of the error allowed.
_NOISE = 0.01


@inlined
def product(matrix: Real, block: Real, row: int) -> Real:
    """One of the tableau's matrices times a row of a block."""
    total = filled(0.0)
    for j in range(len(matrix)):
        total += load(matrix, j) * filled(block[row, j])
    return total


@inlined
def lane_sum(vector: Real, spare: Real) -> float:
    store(spare, 0, vector)
    total = 0.0
    for lane in range(LANES):
        total += spare[0, lane]
    return total


@helper
def fill_matrix(entries: Real, places: Array, rows: Array, step: float, lu: Real) -> None:
    """shift/h − DV, for each shift."""
    for place in range(len(lu)):
        store(lu, place, filled(0.0))
    for k in range(len(rows)):
        store(lu, rows[k, DIAGONAL], load(rk.RADAU_SHIFTS, 0) * filled(1.0 / step))
    for entry in range(len(places)):
        if abs(entries[entry, 0]) < math.inf:  # it is not, at a square root's zero
            real = filled(entries[entry, 0]) * load(rk.REAL_PARTS, 0)
            store(lu, places[entry], load(lu, places[entry]) - real)


@helper
def keep_series(work: Real, size: int) -> None:
    """Keep the stages' polynomial, less what is noise, which extrapolation would magnify."""
    for i in range(size):
        terms = product(rk.RADAU_SERIES, work[STAGES], i)
        noise = filled(_NOISE * work[ALLOWED, i, 0])
        store(work[SERIES], i, terms - greater(lesser(terms, noise), filled(0.0) - noise))


@helper
def predict(work: Real, size: int, start: float, ratio: float) -> None:
    """The stages of a step `ratio` times as long, from `start` along the last one's polynomial."""
    x = filled(2.0 * start - 1.0) + filled(2.0 * ratio) * load(rk.RADAU_NODES, 0)
    basis, before, chebyshev = work[SPARE], x, filled(1.0)
    for k in range(LANES):
        store(basis, k, chebyshev)
        store(basis, k, chebyshev - filled(basis[k, START]))
        before, chebyshev = chebyshev, (x + x) * chebyshev - before
    for i in range(size):
        store(work[STAGES], i, product(basis[:LANES], work[SERIES], i) if ratio else filled(0.0))


@helper
def _place_stages(table: Real, work: Real, step: float) -> None:
    """The points at the nodes, from the one in the lane of the start."""
    size, points = table.shape[1] - 1, work[POINTS]
    for i in range(size + 1):
        store(points, i, filled(points[i, START]) + load(work[STAGES], i))
    if is_brief(table, step, points[size, START]):
        for j in range(rk.STAGES):
            hold_rounding(points, START, points, j, size + 1)


@inlined
def _defects(work: Real, step: float, rows: Array) -> None:
    """The field less the polynomial's slope, V(x + Z) − A⁻¹Z/h, in the order of elimination."""
    for k in range(len(rows)):
        i = rows[k, STATE]
        slopes = product(rk.RADAU_SLOPES, work[STAGES], i) * filled(1.0 / step)
        store(work[SIDES], k, load(work[RATES], i) - slopes)


@inlined
def _correct(table: Real, work: Real, rows: Array) -> float:
    """Add Newton's correction to the stages. Returns its size, over the error allowed."""
    total = filled(0.0)
    for k in range(len(rows)):
        i, change = rows[k, STATE], product(rk.RADAU_FROM_EIGEN, work[SIDES], k)
        store(work[STAGES], i, load(work[STAGES], i) + change)
        start = work[POINTS, i, START]
        x = max(abs(start), abs(start + work[STAGES, i, END]))
        allowed = min(table[on.ABSOLUTE, i], table[on.RELATIVE, i] * x + table[on.FLOOR, i])
        work[ALLOWED, i, 0] = allowed = allowed + 100.0 * on.ROUNDING * x
        change = change * filled(1.0 / allowed)
        total += change * change
    return math.sqrt(lane_sum(total, work[SPARE]) / (rk.STAGES * len(rows)))


@inlined
def collocate(
    field: int,
    parameters: Real,
    table: Real,
    step: float,
    rows: Array,
    columns: Array,
    lu: Real,
    work: Real,
) -> int:
    """Solve for the stages by simplified Newton steps. Returns how many, or 0 if they fail."""
    before, ratio = math.inf, 0.0
    for iteration in range(1, _ITERATIONS + 1):
        _place_stages(table, work, step)
        call(field, LANES, work[POINTS], parameters, work[RATES])
        _defects(work, step, rows)
        for k in range(len(rows)):
            store(work[SIDES], k, product(rk.RADAU_TO_EIGEN, work[SIDES], k))
        solve(rows, columns, lu, work[SIDES])
        change = _correct(table, work, rows)
        # One ratio may be small by chance, as when the first step puts the stiff directions right.
        ratio, rate, before = change / before, max(change / before, ratio), change
        if change < _CONVERGED or (iteration > 2 and change * rate < _CONVERGED * (1.0 - rate)):
            return iteration
        if not ratio < 1.0:
            break
    return iteration if change < _STALLED else 0


@inlined
def step_error(
    step: float, rows: Array, columns: Array, lu: Real, work: Real, passes: int
) -> float:
    """The error over the error allowed, from the defect at the step's start.

    The real shift's matrix turns that into an error, which in a stiff direction is STAGES times
    less than the one at the step's end. It also shows what the last step left there, however short
    this one is. A second pass through the matrix takes that away.
    """
    sides, total = work[SIDES], 0.0
    _defects(work, step, rows)
    for again in range(passes):
        lane, gain = (0, rk.RADAU_SHIFTS[0] / step) if again else (START, float(rk.STAGES))
        for k in range(len(rows)):
            store(sides, k, filled(gain * sides[k, lane]))
        solve(rows, columns, lu, sides)
    for k in range(len(rows)):
        total += (sides[k, 0] / work[ALLOWED, rows[k, STATE], 0]) ** 2
    return math.sqrt(total / len(rows))
