"""The arguments that the compiled integrators share. Each can stop and resume at any step.

    field, jacobian   addresses of the generated functions
    gauges, count     the same of the function that gives so many gauges: see `features`
    parameters        (P,)
    pattern           (E, 2): the row and column of each entry that `jacobian` gives
    table             (7, S + 1): for each state and the time, the rows named below
    block             (R, LANES): the states, the time and, if R > S + 1, a tangent vector
    control           (3, LANES): the next step, the clock's distance to the next sample, and the
                      longest step that the gauges allow
    counts            (3, LANES): the status, the samples stored and the steps taken
    gaps              (lanes, n): the clock's advance from each sample to the next
    out               (lanes, n, R): the samples
    stride            if not 0, store every so many steps instead, until the first is due
    budget            the most steps to try before returning
    readings          (5, ·, LANES): work space for the gauges

With more than LANES orbits, `block`, `control` and `counts` have their rows again for each group of
LANES, and each group has the whole `budget`.

The error allowed in a step is min(ABSOLUTE, RELATIVE·|x| + FLOOR), and no step may change a row by
much more than its MAX_CHANGE. The gauges ask for no step shorter than the time's ABSOLUTE. An
orbit is stuck if the field is undefined within a step of the time's RELATIVE·|t|.

The clock is s with (ds/dt)² = Σ (GAIN·ẋ)² / (1 + (BEND·(x − CENTRE))²),
summed over the states and the time; if the time's GAIN is 0, the clock is the time itself.
"""

from symkoop.runtime.jit import inlined
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Array, Real

ABSOLUTE, RELATIVE, FLOOR, MAX_CHANGE, GAIN, BEND, CENTRE = range(7)
STEP, REMAINING, LIMIT = range(3)
STATUS, STORED, TAKEN = range(3)
RUNNING, FINISHED, STUCK = range(3)

ROUNDING = 1e-15
# Beyond this a state has blown up, and squares of it still fit in a float.
HUGE = 1e120

# The types of the arguments above. Each integrator takes work arrays of its own after them.
ARGUMENTS = (
    "intp, intp, intp, intp, f8[::1], intp[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1],"
    " intp[:, ::1], f8[:, ::1], f8[:, :, ::1], intp, intp, f8[:, :, ::1]"
)


@inlined
def group_of(
    first: int, blocks: Real, controls: Real, counts: Array, gaps: Real, out: Real
) -> tuple[Real, Real, Array, Real, Real]:
    """The parts of these arguments that belong to the LANES orbits from `first` on."""
    row, own = first // LANES * out.shape[2], first // LANES * 3
    return (
        blocks[row:][: out.shape[2]],
        controls[own:],
        counts[own:],
        gaps[first:],
        out[first:][:LANES],
    )


@inlined
def plan_next_step(
    control: Real, counts: Array, step: float, factor: float, good: bool, least: bool, lane: int
) -> None:
    """`factor` is what the error suggests, or NaN. `least`: no shorter step would help."""
    if not good:
        control[STEP, lane] = step * (factor if 0.2 < factor < 0.9 else 0.25)
        if least or step < 1.0 / HUGE:
            counts[STATUS, lane] = STUCK
        return
    proposed = step * (0.85 if factor < 0.85 else 5.0 if factor > 5.0 else factor)
    if factor < 2.0 or proposed > control[STEP, lane]:  # or else it was cut short, to land
        control[STEP, lane] = proposed


@inlined
def store_sample(
    block: Real, control: Real, counts: Array, gaps: Real, out: Real, stride: int, lane: int
) -> None:
    """Count a step, and store the lane's point if it is due."""
    counts[TAKEN, lane] += 1
    landed = control[REMAINING, lane] <= 0.0
    if landed or (stride and counts[TAKEN, lane] % stride == 0):
        for i in range(len(block)):
            out[lane, counts[STORED, lane], i] = block[i, lane]
        counts[STORED, lane] += 1
        if counts[STORED, lane] == out.shape[1] or (stride and landed):
            counts[STATUS, lane] = FINISHED
        elif landed:
            control[REMAINING, lane] = gaps[lane, counts[STORED, lane]]
