"""Random starts of conservative systems, judged by a long orbit of a plain Runge-Kutta method."""

import numba
import numpy as np
from known_answers import Case

# The equations of (x, p, y, q), and the half-width of the box of starts.
SYSTEMS = (
    ("x' = k*p; p' = k*(-x - x*y^2); y' = k*q; q' = k*(-y - y*x^2)", 1.2),  # Pullen and Edmonds
    ("x' = k*p; p' = k*(-x - 2x*y); y' = k*q; q' = k*(-y - x^2 + y^2)", 0.26),  # Hénon and Heiles
    ("x' = k*p; p' = k*(-x - y*p); y' = k*(p^2 - 1); q' = -k*q", 2.5),  # Nosé and Hoover
    ("x' = k*p; p' = k*(-sin(x) + (y - x)/5); y' = k*q; q' = k*(-sin(y) + (x - y)/5)", 1.0),
    ("x' = k*p; p' = k*(-x + x*y); y' = k*q; q' = k*(-4y + x^2/2)", 0.5),  # a swinging spring
)
STEP, DURATION = 0.005, 1e4
# Shear parts two orbits by a factor of about the time, e¹⁰. Between these logarithms it is unclear.
REGULAR, CHAOTIC = 14, 25


@numba.njit(inline="always")
def rates(which, x, p, y, q):
    if which == 0:
        return p, -x - x * y * y, q, -y - y * x * x
    if which == 1:
        return p, -x - 2 * x * y, q, -y - x * x + y * y
    if which == 2:
        return p, -x - y * p, p * p - 1, -q
    if which == 3:
        return p, -np.sin(x) + (y - x) / 5, q, -np.sin(y) + (x - y) / 5
    return p, -x + x * y, q, -4 * y + x * x / 2


@numba.njit
def advance(which, u, h, steps):
    x, p, y, q = u
    for _ in range(steps):
        a = rates(which, x, p, y, q)
        b = rates(which, x + h / 2 * a[0], p + h / 2 * a[1], y + h / 2 * a[2], q + h / 2 * a[3])
        c = rates(which, x + h / 2 * b[0], p + h / 2 * b[1], y + h / 2 * b[2], q + h / 2 * b[3])
        d = rates(which, x + h * c[0], p + h * c[1], y + h * c[2], q + h * c[3])
        x += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
        p += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
        y += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
        q += h / 6 * (a[3] + 2 * b[3] + 2 * c[3] + d[3])
    return np.array([x, p, y, q])


@numba.njit
def long_orbit(which, u, duration):
    """x after every 50 steps, and the logarithm by which a neighbouring orbit has parted."""
    values, twin, growth = np.empty(int(duration / STEP / 50)), u + 5e-9, 0.0
    for row in range(len(values)):
        u, twin = advance(which, u, STEP, 50), advance(which, twin, STEP, 50)
        factor = np.sqrt(((twin - u) ** 2).sum()) / 1e-8
        values[row], twin, growth = u[0], u + (twin - u) / factor, growth + np.log(factor)
    return values, growth


def conservative(random):
    which = int(random.integers(len(SYSTEMS)))
    text, box = SYSTEMS[which]
    start = random.uniform(-box, box, 4) * [1, 1, 1, which != 2]

    def judge(result, k, _):
        if result.regime == "periodic":
            end = advance(which, start, result.period * k / 10**4, 10**5)
            return None if abs(end - start).max() < 1e-5 else "the orbit does not close"
        values, growth = long_orbit(which, start, DURATION)
        if result.regime == "chaotic":  # it may cling to an island for a long time
            is_regular = growth < REGULAR and long_orbit(which, start, 10 * DURATION)[1] < CHAOTIC
            return "the orbit is regular" if is_regular else None
        if growth > CHAOTIC or result.regime != "quasiperiodic":
            return f"the regime is {result.regime}, and orbits part by e^{growth:.0f}"
        power = abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values))))
        omega = 2 * np.pi * power.argmax() / DURATION
        is_listed = abs(result.modes.omega / k - omega).min() < 2 * np.pi / DURATION
        return None if is_listed else f"the line {omega:.5f} is missing"

    text += "; x(0) = x0*s/s, p(0) = p0, y(0) = y0, q(0) = q0, x0 = 0, p0 = 0, y0 = 0, q0 = 0"
    parameters = dict(zip(["x0", "p0", "y0", "q0"], start.tolist(), strict=True))
    return Case(text, parameters, None, [], [], judge=judge)
