"""The compiled integrator of the Itô equation dx = V dt + σ dW: the trapezoidal rule.

One step, with A = I − hJ/2, where J is the Jacobian of a stiff system and otherwise zero:

    Δ = A⁻¹ (h V(x) + σ(x) ΔW)
    x ← x + Δ + A⁻¹ [(V(x + Δ) − V(x) − JΔ) h + (σ(x + Δ) − σ(x)) ΔW − (σ·∇σ) h] / 2

With J = 0 this is Heun's method. The changes of V and σ over the step set the size of the next. A
step that is far too rough is cut in two along a Brownian bridge: to draw its noise afresh would
favour small increments. Steps that depend on the noise would bias Euler's rule for σ, but not this.
"""

import math

from symkoop.runtime.jit import compiled, helper
from symkoop.runtime.lanes import LANES, call
from symkoop.support.arrays import Indices, Real

# The columns of `tally`, which has a row for each path.
STOPS_PASSED, STEPS, TURNED_BACK, FAULT = range(4)
BLEW_UP, LEFT_DOMAIN = 1, 2
# The rows of `limits`, which has a column for each state.
SCALE, CENTRE, GROWTH, LOW, HIGH, LOW_REPELS, HIGH_REPELS = range(7)
# How many times a step can be halved.
DEPTH = 60
# A path that stalls this many times its scale from the centre has blown up.
FAR = 1e4

_ROUGH = 8.0  # times the tolerance
_MOST_GROWTH = 1.3
# The change of σ has a mean of zero once it is corrected, so it counts for less than that of V.
_NOISE_SHARE = 0.3
_LARGEST = 1e140
# A step may cover this share of the way to a boundary that the process never reaches.
_TOWARDS_BOUNDARY = 0.1
# Noise that still leaves the domain when its step has been halved this often is turned back.
_HALVINGS_AT_EDGE = 4


@helper
def _factorise(matrix: Real, pivots: Indices) -> None:
    """LU with partial pivoting, in place."""
    size = len(pivots)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        for j in range(size):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                matrix[i, k] /= matrix[k, k]
                for j in range(k + 1, size):
                    matrix[i, j] -= matrix[i, k] * matrix[k, j]


@helper
def _substitute(matrix: Real, pivots: Indices, x: Real, lane: int) -> None:
    """x[:, lane] ← A⁻¹ x[:, lane]."""
    size = len(pivots)
    for i in range(size):
        x[i, lane], x[pivots[i], lane] = x[pivots[i], lane], x[i, lane]
        for j in range(i):
            x[i, lane] -= matrix[i, j] * x[j, lane]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            x[i, lane] -= matrix[i, j] * x[j, lane]
        x[i, lane] /= matrix[i, i]


@compiled(
    "i8(i8[::1], f8[::1], i8[:, ::1], i8[:, ::1], f8[:, ::1], f8, f8, f8[:, ::1], f8[:, ::1], "
    "f8[::1], f8[:, ::1], i8[:, ::1], f8[:, :, ::1], "
    "f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], i8[:, ::1], i8[:, ::1])",
    ahead=True,
)
def advance(
    functions: Indices,
    parameters: Real,
    jacobian_pattern: Indices,
    noise_pattern: Indices,
    limits: Real,
    tolerance: float,
    longest: float,
    stops: Real,
    normals: Real,
    steps: Real,
    points: Real,
    tally: Indices,
    out: Real,
    blocks: Real,
    pieces: Real,
    matrices: Real,
    pivots: Indices,
    lanes: Indices,
) -> int:
    """Take `points` (n, S + 1) through the times `stops` (1 or n, T), filling `out` (n, T, S).

    It returns when `normals` (K, W) are used up, with the number of paths that are not finished,
    and can then be called again. `functions` are the addresses of V, σ and J, the last 0 unless
    stiff. `steps` (n,) holds each path's next step size. The last five arrays are work space.
    """
    size, noises, stiff = points.shape[1] - 1, normals.shape[1], functions[2] != 0
    x, trial, drift, trial_drift = blocks[0], blocks[1], blocks[2], blocks[3]
    sigma, trial_sigma, jacobian = blocks[4], blocks[5], blocks[6]
    move, correction, change, safe = blocks[7], blocks[8], blocks[9], blocks[10]
    # pieces[lane, k] is (ΔW, h) of a step that is still to come. The last of them comes first.
    path, pending, misses = lanes[0], lanes[1], lanes[2]
    for lane in range(LANES):
        path[lane], pending[lane], misses[lane] = -1, 0, 0
    used, waiting, unfinished = 0, 0, 0
    while True:
        busy = 0
        for lane in range(LANES):
            if used > 2 * len(normals):  # a step that is being halved without end
                pending[lane] = 0
            while pending[lane] == 0:
                n = path[lane]
                if n < 0:
                    if waiting == len(points):
                        break
                    n = path[lane] = waiting
                    waiting += 1
                    for i in range(size + 1):
                        x[i, lane] = safe[i, lane] = points[n, i]
                k, due = tally[n, STOPS_PASSED], stops[n % len(stops)]
                while k < len(due) and due[k] - x[size, lane] <= 1e-14 * abs(due[k]):
                    for i in range(size):
                        out[n, k, i] = x[i, lane]
                    k += 1
                tally[n, STOPS_PASSED] = k
                ended = k == len(due) or tally[n, FAULT] != 0
                if ended or used >= len(normals):
                    unfinished += 0 if ended else 1
                    for i in range(size + 1):
                        points[n, i] = x[i, lane]
                    path[lane] = -1
                    continue
                h = min(steps[n], longest, due[k] - x[size, lane])
                for w in range(noises):
                    pieces[lane, 0, w] = math.sqrt(h) * normals[used, w]
                pieces[lane, 0, noises], pending[lane] = h, 1
                used += 1
            if pending[lane]:
                busy = lane + 1
        if busy == 0:
            return unfinished

        call(functions[0], busy, x, parameters, drift)
        call(functions[1], busy, x, parameters, sigma)
        if stiff:
            call(functions[2], busy, x, parameters, jacobian)
        for lane in range(busy):
            top = pending[lane] - 1
            if top < 0:
                continue
            h = pieces[lane, top, noises]
            for i in range(size):
                move[i, lane] = h * drift[i, lane]
            for e in range(len(noise_pattern)):
                kick = sigma[e, lane] * pieces[lane, top, noise_pattern[e, 1]]
                move[noise_pattern[e, 0], lane] += kick
            if stiff:
                for i in range(size):
                    for j in range(size):
                        matrices[lane, i, j] = 1.0 if i == j else 0.0
                for e in range(len(jacobian_pattern)):
                    if not abs(jacobian[e, lane]) < _LARGEST:
                        jacobian[e, lane] = 0.0
                    i, j = jacobian_pattern[e, 0], jacobian_pattern[e, 1]
                    matrices[lane, i, j] -= h / 2 * jacobian[e, lane]
                _factorise(matrices[lane], pivots[lane])
                _substitute(matrices[lane], pivots[lane], move, lane)
            for i in range(size):
                trial[i, lane] = min(
                    max(x[i, lane] + move[i, lane], limits[LOW, i]), limits[HIGH, i]
                )
            trial[size, lane] = x[size, lane] + h

        call(functions[0], busy, trial, parameters, trial_drift)
        call(functions[1], busy, trial, parameters, trial_sigma)
        for lane in range(busy):
            top, n = pending[lane] - 1, path[lane]
            if top < 0:
                continue
            h = pieces[lane, top, noises]
            for i in range(size):
                correction[i, lane] = h / 2 * (trial_drift[i, lane] - drift[i, lane])
                change[i, lane] = 0.0
            if stiff:
                for e in range(len(jacobian_pattern)):
                    i, j = jacobian_pattern[e, 0], jacobian_pattern[e, 1]
                    correction[i, lane] -= h / 2 * jacobian[e, lane] * move[j, lane]
                _substitute(matrices[lane], pivots[lane], correction, lane)
            for e in range(len(noise_pattern)):
                kick = (trial_sigma[e, lane] - sigma[e, lane]) * pieces[
                    lane, top, noise_pattern[e, 1]
                ]
                change[noise_pattern[e, 0], lane] += kick / 2
            error, total, largest, farthest = 0.0, 0.0, 0.0, 0.0
            for i in range(size):
                here = x[i, lane]
                scale = limits[SCALE, i] + limits[GROWTH, i] * abs(here - limits[CENTRE, i])
                rough = abs(correction[i, lane]) + _NOISE_SHARE * abs(change[i, lane])
                error = max(error, rough / (tolerance * scale))
                total += rough + abs(move[i, lane])
                largest = max(largest, abs(here))
                farthest = max(farthest, scale / limits[SCALE, i])
                room = math.inf
                if limits[LOW_REPELS, i]:
                    room = here - limits[LOW, i]
                if limits[HIGH_REPELS, i]:
                    room = min(room, limits[HIGH, i] - here)
                if 0 < room < math.inf:
                    error = max(error, (move[i, lane] / (2 * _TOWARDS_BOUNDARY * room)) ** 2)
            for i in range(size):
                mean = sigma[len(noise_pattern) + i, lane]
                change[i, lane] -= h * mean if abs(mean) < _LARGEST else 0.0  # 0·∞ at a wall
            if stiff:
                _substitute(matrices[lane], pivots[lane], change, lane)
            defined, stalled = total < math.inf, x[size, lane] + h == x[size, lane]
            tally[n, STEPS] += 1
            if defined and (error < _ROUGH or top == DEPTH - 1):
                for i in range(size):
                    there = x[i, lane] + move[i, lane] + correction[i, lane] + change[i, lane]
                    x[i, lane] = min(max(there, limits[LOW, i]), limits[HIGH, i])
                    safe[i, lane] = trial[i, lane]
                x[size, lane] = trial[size, lane]
                if error > 1 or h >= steps[n] / 2:  # not if a stop cut the step short
                    steps[n] = h * min(_MOST_GROWTH, 1 / math.sqrt(error + 1e-3))
                pending[lane], misses[lane] = top, 0
                if largest > _LARGEST or (stalled and farthest > FAR):
                    tally[n, FAULT], pending[lane] = BLEW_UP, 0
            elif top == DEPTH - 1 or (stalled and not defined) or misses[lane] > 4 * DEPTH:
                tally[n, FAULT], pending[lane] = LEFT_DOMAIN, 0
            elif not defined and misses[lane] % (_HALVINGS_AT_EDGE + 1) == _HALVINGS_AT_EDGE:
                for w in range(noises):
                    pieces[lane, top, w] = -pieces[lane, top, w]
                misses[lane] += 1
                tally[n, TURNED_BACK] += 1
            else:
                if not defined:  # the last correction itself may have left the domain
                    misses[lane] += 1
                    for i in range(size):
                        x[i, lane] = safe[i, lane]
                for w in range(noises):
                    half = pieces[lane, top, w] / 2
                    bridge = math.sqrt(h) / 2 * normals[used % len(normals), w]
                    pieces[lane, top, w], pieces[lane, top + 1, w] = half - bridge, half + bridge
                pieces[lane, top, noises] = pieces[lane, top + 1, noises] = h / 2
                pending[lane] += 1
                used += 1
