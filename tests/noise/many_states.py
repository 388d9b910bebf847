"""Noisy oscillators of 4 to 20 states, each with its slowest pair where that is known."""

from pathlib import Path

import numpy as np

# The slowest pair of the Stuart-Landau oscillator below, from a radial problem on a fine grid.
STUART_LANDAU = -0.0622767 + 1.4951234j


def masses(count):
    """A chain of damped masses, of which the first is kicked. It is linear."""
    stiffness = 2.5 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1)
    damping = 0.1 + 0.05 * np.arange(count)
    lines = ["noise w"]
    for i, row in enumerate(stiffness):
        forces = " ".join(f"{-k:+g}*x{j}" for j, k in enumerate(row) if k)
        lines.append(f"x{i}'' = {forces} - {damping[i]:g}*x{i}'" + " + w" * (i == 0))
    matrix = np.block([[0 * stiffness, np.eye(count)], [-stiffness, -np.diag(damping)]])
    rates = np.linalg.eigvals(matrix)
    return "\n".join(lines), max(rates[rates.imag > 0], key=lambda rate: rate.real)


def driven_cascade(states):
    """The oscillator drives a cascade of saturating stages, which leaves its own pair as it is."""
    lines = [
        "noise p, q",
        "r2 = x^2 + y^2",
        "x' = (1 - r2)*x - (2 - 0.5*r2)*y + 0.3*p",
        "y' = (1 - r2)*y + (2 - 0.5*r2)*x + 0.3*q",
        "x(0) = 1",
    ]
    inputs = ["x", *(f"z{k}" for k in range(states - 3))]
    lines += [f"z{k}' = 3*(tanh(2*{source}) - z{k})" for k, source in enumerate(inputs)]
    return "\n".join(lines), STUART_LANDAU


def ring(count):
    """Van der Pol oscillators that pull each other into step."""
    lines = ["noise " + ", ".join(f"w{i}" for i in range(count))]
    for i in range(count):
        pull = f"2*(v{(i + 1) % count} + v{(i - 1) % count} - 2*v{i})"
        lines.append(f"x{i}' = v{i}; v{i}' = 2*(1 - x{i}^2)*v{i} - x{i} + {pull} + 0.6*w{i}")
        lines.append(f"x{i}(0) = 2")
    return "\n".join(lines), None


def repressilator():
    lines = ["noise u, v, w; m0(0) = 1, m1(0) = 5, m2(0) = 20, p0(0) = 1, p1(0) = 5, p2(0) = 20"]
    for i, noise in enumerate("uvw"):
        lines.append(f"m{i}' = 200/(1 + p{(i + 2) % 3}^2) + 0.2 - m{i} + 0.2*m{i}*{noise}")
        lines.append(f"p{i}' = 0.3*(m{i} - p{i})")
    return "\n".join(lines), None


MANY_STATES = {
    # The root of E exp(−λ · interval) = 1, over 29,000 spikes by Heun's method.
    "Hodgkin-Huxley": (Path(__file__).with_name("neuron.txt").read_text(), -0.00275 + 0.4577j),
    "2 masses": masses(2),
    "10 masses": masses(10),
    "cascade of 5": driven_cascade(5),
    "cascade of 20": driven_cascade(20),
    "repressilator": repressilator(),
    "ring of 4": ring(4),
    "ring of 10": ring(10),
}
