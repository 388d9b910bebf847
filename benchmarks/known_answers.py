"""Families of systems whose lines are known, at random parameters and in random units.

Each family takes a random generator and gives a `Case`. In the equations, k sets the unit of time
and s that of some states.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import ellipk, jv


@dataclass
class Case:
    """`basic` frequencies and the `lines` that must be listed, both for k = 1."""

    text: str
    parameters: dict
    regime: str | None  # None leaves all to the judge
    basic: list
    lines: list
    bands: tuple = ()
    accuracy: float = 1e-13  # of the known frequencies themselves
    judge: Callable | None = None  # from a result, k and s to what else is wrong with it, or None
    warns: str = ""  # a word that some warning must contain
    may_warn: bool = False  # whether a warning is in order without being needed


def spread(random, low, high):
    return float(np.exp(random.uniform(math.log(low), math.log(high))))


def circle(x, y, speed):
    """The rates of a point (x, y) that is drawn to the unit circle and turns at `speed`."""
    pull = f"(1 - {x}^2 - {y}^2)"
    return f"k*({x}*{pull} - ({speed})*{y})", f"k*({y}*{pull} + ({speed})*{x})"


def _two_circles():
    """The states are p = s(a + m c), b, c and d, so that one of them shows both frequencies."""
    (a, b), (c, d) = circle("a", "b", "1"), circle("c", "d", "w")
    return (
        f"a = p/s - m*c; p' = s*({a} + m*{c}); b' = {b}; c' = {c}; d' = {d}; w = 2, m = 0\n"
        "p(0) = 0.7s, b(0) = 0.1, c(0) = 0.3, d(0) = -0.8"
    )


def beat(random):
    w = 1 + spread(random, 3e-5, 3e-2)
    return Case(
        _two_circles(), {"w": w, "m": random.uniform(0, 2)}, "quasiperiodic", [1, w], [1, w]
    )


def near_resonance(random):
    ratio = random.choice([1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3, 5 / 2])
    w = ratio * (1 + random.choice([-1, 1]) * spread(random, 3e-5, 1e-2))
    return Case(
        _two_circles(), {"w": w, "m": random.uniform(0, 2)}, "quasiperiodic", [1, w], [1, w]
    )


def resonance(random):
    p, q = [(3, 2), (5, 3), (7, 4), (8, 5), (11, 7), (21, 20)][random.integers(6)]
    parameters = {"w": p / q, "m": random.uniform(0, 2)}
    return Case(_two_circles(), parameters, "periodic", [1 / q], [1, p / q])


def weak_coupling(random):
    """Adler's equation. Below K = gap/2 the phases slip, at the rate √(gap² − 4K²)."""
    text = "a' = k*(1 + K*sin(b - a)); b' = k*(1 + gap + K*sin(a - b)); a(0) = s/s, b(0) = 0"
    gap = spread(random, 3e-3, 0.5)
    coupling = gap / 2 * (1 + random.choice([-1, -1, -1, 1]) * spread(random, 1e-3, 0.9))
    parameters, mean = {"gap": gap, "K": coupling}, 1 + gap / 2
    text += "; gap = 1, K = 1"
    if 2 * coupling > gap:
        return Case(text, parameters, "periodic", [mean], [mean])
    slip = math.sqrt(gap**2 - 4 * coupling**2)
    lines = [mean - slip / 2, mean + slip / 2]
    return Case(text, parameters, "quasiperiodic", lines, lines)


def coupled_springs(random):
    text = (
        "x' = k*s*u; u' = k*(-x/s + c*(y - x/s)); y' = k*v; v' = k*(-y + c*(x/s - y)); c = 1\n"
        "x(0) = s, u(0) = 0, y(0) = y0, v(0) = 0, y0 = 0"
    )
    parameters = {"c": spread(random, 5e-5, 0.5), "y0": random.uniform(-0.4, 0.4)}
    lines = [1, math.sqrt(1 + 2 * parameters["c"])]
    return Case(text, parameters, "quasiperiodic", lines, lines)


def slow_forcing(random):
    """An oscillator whose speed is modulated. Its side bands have Bessel's weights."""
    x, y = circle("x", "y", "1 + depth*w*cos(w*k*t)")
    text = f"x = p/s; p' = s*{x}; y' = {y}; p(0) = s, y(0) = 0, w = 1, depth = 1"
    w, depth = spread(random, 2e-4, 0.1), random.uniform(0.3, 4)
    lines = [1 + n * w for n in range(-8, 9) if jv(n, depth) ** 2 > 0.051]
    return Case(text, {"w": w, "depth": depth}, "quasiperiodic", [1, w], lines)


def slow_switch(random):
    text = "x' = k*(s*(mod(k*t, T) > T*(1 - duty)) - x); y' = k*(x/s*(1 - y) - y)\n"
    text += "T = 1, duty = 1, x(0) = 0, y(0) = 0"
    period = spread(random, 20, 2e4)
    parameters = {"T": period, "duty": random.uniform(0.1, 0.7)}
    return Case(text, parameters, "periodic", [2 * math.pi / period], [2 * math.pi / period])


def three_frequencies(random):
    (a, b), (c, d) = circle("a", "b", "1"), circle("c", "d", "w")
    text = f"a = p/s; p' = s*{a}; b' = {b}; c' = {c}; d' = {d}; z' = k*(a*c - z + 2cos(v*k*t))\n"
    text += "w = 2, v = 3, p(0) = s, b(0) = 0, c(0) = 0, d(0) = 1, z(0) = 0"
    w, v = spread(random, 0.1, 5), spread(random, 0.01, 1)
    return Case(text, {"w": w, "v": v}, "quasiperiodic", [1, w, v], [1, w, v])


def separatrix(random):
    text = "q' = k*p/s; p' = -k*s*sin(q); q(0) = q0, p(0) = 0, q0 = 1"
    start = math.pi - spread(random, 1e-3, 1)
    omega = math.pi / (2 * ellipk(math.sin(start / 2) ** 2))
    return Case(text, {"q0": start}, "periodic", [omega], [omega], accuracy=1e-10)


def period_doubling(random):
    """Rössler's system on its way to chaos. SciPy's orbit gives the period."""
    text = "x' = -k*(y + z/s); y' = k*(x + 0.2y); z' = k*(0.2s + z*(x - c)); c = 1\n"
    text += "x(0) = 1, y(0) = 1, z(0) = 0.1s"
    turns = int(random.choice([1, 2, 4, 8, 16]))
    window = {1: (2.3, 2.7), 2: (3, 3.7), 4: (3.9, 4.09), 8: (4.14, 4.18), 16: (4.191, 4.197)}
    c = random.uniform(*window[turns])

    def field(_, state):
        return -state[1] - state[2], state[0] + 0.2 * state[1], 0.2 + state[2] * (state[0] - c)

    def section(_, state):
        return state[1]

    section.direction = -1
    settled = solve_ivp(field, (0, 1500), [1, 1, 0.1], "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
    orbit = solve_ivp(field, (0, 700), settled, "LSODA", events=section, rtol=1e-12, atol=1e-12)
    omega = 2 * math.pi / (orbit.t_events[0][-1] - orbit.t_events[0][-1 - turns])
    return Case(text, {"c": c}, "periodic", [omega], [turns * omega], accuracy=2e-8)


def line_beside_chaos(random):
    u, v = circle("u", "v", "w")
    text = "x' = 10k*(y - x); y' = k*(x*(28 - z/s) - y); z' = k*(s*x*y - 8z/3)\n"
    text += f"u' = {u}; v' = {v}; w = 1, x(0) = 1, y(0) = 1, z(0) = 20s, u(0) = 1, v(0) = 0"
    w = spread(random, 0.02, 30)
    return Case(text, {"w": w}, "chaotic", [], [w], bands=(8.3,))


FAMILIES = (
    period_doubling,
    weak_coupling,
    coupled_springs,
    beat,
    near_resonance,
    resonance,
    slow_forcing,
    slow_switch,
    three_frequencies,
    separatrix,
    line_beside_chaos,
)
