"""Families of systems that are aimed at weak spots, each with its answer in closed form.

As in known_answers.py, k sets the unit of time and s that of some states.
"""

import math
import warnings

import numpy as np
from known_answers import Case, circle, spread
from scipy.integrate import quad

import symkoop


def rest(text, parameters, state, slowest=None, **more):
    """An equilibrium at `state` (for s = 1, which scales the first), none of whose rates rings."""

    def judge(result, k, s):
        found = result.equilibrium.state / np.r_[s, np.ones(len(state) - 1)]
        rates = result.equilibrium.deciding / k
        if abs(found - state).max() > 1e-6:
            return f"the state is {found}"
        if slowest and (abs(rates[0] / slowest - 1) > 1e-4 or rates.imag.any()):
            return f"the eigenvalues are {rates}"
        return None

    return Case(text, parameters, "equilibrium", [], [], judge=judge, **more)


def fold_of_cycles(random):
    """r′ = r·(gap − a(r² − 1)²) has cycles only for gap > 0."""
    text = "x = p/s; p' = k*s*(g*x - w*y); y' = k*(g*y + w*x); g = gap - a*(x^2 + y^2 - 1)^2\n"
    text += "gap = 0, a = 1, w = 1, p(0) = 1.3s, y(0) = 0"
    gap, w = random.choice([-1, 1]) * spread(random, 1e-10, 1e-4), spread(random, 0.5, 3)
    parameters = {"gap": gap, "w": w, "a": spread(random, 0.2, 3)}
    if gap > 0:
        return Case(text, parameters, "periodic", [w], [w])
    return rest(text, parameters, [0, 0])


def narrow_brake(random):
    text = "p' = k*(1 - depth*exp(-((p - 2pi*floor(p/(2pi)) - at)/width)^2)); angle p; p(0) = 0*s\n"
    text += "depth = 0.5, at = 1, width = 1"
    depth, width = random.uniform(0.3, 0.95), spread(random, 1e-5, 1e-2)
    delay = quad(lambda u: 1 / (1 - depth * math.exp(-(u**2))) - 1, -9, 9, epsrel=1e-13)[0]
    omega = 2 * math.pi / (2 * math.pi + width * delay)
    parameters = {"depth": depth, "width": width, "at": random.uniform(0.5, 5.5)}
    return Case(text, parameters, "periodic", [omega], [omega], accuracy=1e-10)


def _chain(count, inflow):
    links = (f"c{i}' = k*r*(c{i - 1} - c{i})" for i in range(2, count + 1))
    starts = ", ".join(f"c{i}(0) = 0" for i in range(1, count + 1))
    return "; ".join([f"c1' = k*r*({inflow} - c1)", *links, starts, "r = 1"])


def equal_steps_at_rest(random):
    count, rate = int(random.choice([3, 5, 8])), spread(random, 0.05, 0.9)
    text = "u' = k*(s - u); u(0) = 0; " + _chain(count, "u/s")
    return rest(text, {"r": rate}, np.ones(count + 1), -rate)


def equal_steps_on_a_cycle(random):
    (x, y), rate = circle("x", "y", "1"), spread(random, 0.05, 1.5)
    text = f"x = p/s; p' = s*{x}; y' = {y}; p(0) = s, y(0) = 0; "

    def judge(result, k, _):
        slowest = result.exponents[0] / k
        return f"the slowest exponent is {slowest}" if abs(slowest / rate + 1) > 1e-3 else None

    text += _chain(int(random.choice([3, 5, 8])), "x")
    return Case(text, {"r": rate}, "periodic", [1], [1], judge=judge)


def corner(random):
    """The orbit comes from the side on which `max` is 0."""
    text = "u' = k*(r*(s - u) + gain*max(s - u, 0)); u(0) = 2s; r = 1, gain = 1"
    rate = spread(random, 0.01, 1)
    return rest(text, {"r": rate, "gain": spread(random, 0.1, 10)}, [1], -rate, may_warn=True)


def twin_chaos(random):
    """Coupled in every state, synchrony is stable if twice the coupling exceeds 0.906."""
    text = (
        "x' = k*(10(y - x) + c*(u - x)); y' = k*(x*(28 - z/s) - y + c*(v - y))\n"
        "z' = k*(s*x*y - 8z/3 + c*(w - z)); u' = k*(10(v - u) + c*(x - u))\n"
        "v' = k*(u*(28 - w/s) - v + c*(y - v)); w' = k*(s*u*v - 8w/3 + c*(z - w))\n"
        "c = 1, x(0) = 1, y(0) = 1, z(0) = s, u(0) = 1, v(0) = 1, w(0) = s"
    )
    coupling = random.choice([random.uniform(0.01, 0.4), random.uniform(0.5, 2)])
    warns = "unstable" if coupling < 0.453 else ""
    return Case(text, {"c": coupling}, "chaotic", [], [], bands=(8.3,), warns=warns)


def absent_species(random):
    """On a torus whose mean of x² is 1/2, it could invade if its death rate is lower."""
    text = "x' = k*p/s; p' = -k*s*x; y' = k*w*q; q' = -k*w*y; n' = k*n*(x^2 - death - n*y^2)\n"
    text += "x(0) = 1, p(0) = 0, y(0) = 1, q(0) = 0, n(0) = 0, w = 2, death = 1"
    w, growth = random.uniform(1.1, 1.9), random.choice([-1, 1]) * spread(random, 3e-3, 0.3)
    warns = "unstable" if growth > 0 else ""
    return Case(text, {"w": w, "death": 0.5 - growth}, "quasiperiodic", [1, w], [1, w], warns=warns)


def replicator(random):
    """Each of three strategies suffers from its own kind, and all pay the same cost."""
    text = "x = p/s; p' = k*p*(-a*x - cost - m); y' = k*y*(-b*y - cost - m)\n"
    text += "z' = k*z*(-z - cost - m); m = -a*x^2 - b*y^2 - z^2 - cost*(x + y + z)\n"
    text += "a = 1, b = 1, cost = 0, x0 = 0.2, p(0) = s*x0, y(0) = 0.3, z(0) = 0.7 - x0"
    a, b = spread(random, 0.3, 3), spread(random, 0.3, 3)
    parameters = {"a": a, "b": b, "cost": random.uniform(-5, 5), "x0": random.uniform(0.05, 0.6)}
    shares = np.array([1 / a, 1 / b, 1])
    return rest(text, parameters, shares / shares.sum(), may_warn=True)


def hill_term(random):
    """A fractional power of a concentration that starts at 0, or decays to it."""
    text = "u' = k*(s*dose - u); r' = k*(1 - r - r*h/(1 + h)); h = (u/s)^n\n"
    text += "dose = 1, u0 = 0, n = 1.5, u(0) = s*u0, r(0) = 1"
    dose, n = random.choice([0, random.uniform(0.5, 3)]), random.uniform(1.1, 3.5)
    parameters = {"dose": dose, "n": n, "u0": 0 if dose else 2}
    return rest(text, parameters, [dose, 1 / (1 + dose**n / (1 + dose**n))])


def odd_coupling(random):
    """Two phases that pull on each other keep their sum."""
    text = "a = p/s; p' = k*s*(w - sin(a - b)); b' = k*(-w - sin(b - a))\n"
    text += "w = 0, p(0) = 0, b(0) = 0"
    lag = random.uniform(0.1, 1.3)
    return rest(text, {"w": math.sin(lag)}, [lag / 2, -lag / 2], -2 * math.cos(lag))


def second_basin(random):
    """Beyond c = s the orbit ends on another cycle, however small s is."""
    x, y = circle("x", "y", "1")
    text = f"x' = {x}; y' = {y}; c' = -k*c*(c/s - 1)*(c/s - 3); x(0) = 1, y(0) = 0, c(0) = 0"
    angles, levels = random.uniform(0, 6, 4), np.array([0, 0.9, 1.1, 3])

    def judge(result, _, s):
        points = np.column_stack([np.cos(angles), np.sin(angles), levels * s])
        phases = result.basin.phase(points)
        miss = abs(np.exp(1j * (phases[1] - phases[0] - angles[1] + angles[0])) - 1)
        return None if miss < 1e-4 and np.isnan(phases[2:]).all() else f"the phases are {phases}"

    return Case(text, {}, "periodic", [1], [1], judge=judge)


def late_steep_rate(random):
    """A droplet whose growth is switched on late: r³ = r₀³ + 3(t − on), until it is turned off."""
    text = "r' = k*s*(k*t > on)*(k*t < on + 1)/(r/s)^2 + k*(k*t > on + 1)*(s - r)\n"
    text += "r(0) = s*r0; on = 1, r0 = 1"
    on, start = spread(random, 10, 1e4), spread(random, 1e-6, 1e-2)

    def judge(result, k, s):
        with warnings.catch_warnings(record=True, action="always") as warned:
            course = symkoop.simulate(result.system, [0, (on + 0.9) / k])
        found = course["r"][-1] / s
        is_right = warned or abs(found / (start**3 + 2.7) ** (1 / 3) - 1) < 1e-6
        return None if is_right else f"the time course ends at {found}"

    return Case(text, {"on": on, "r0": start}, "equilibrium", [], [], judge=judge)


FAMILIES = (
    fold_of_cycles,
    narrow_brake,
    equal_steps_at_rest,
    equal_steps_on_a_cycle,
    corner,
    twin_chaos,
    absent_species,
    replicator,
    hill_term,
    odd_coupling,
    second_basin,
    late_steep_rate,
)
