"""Warnings about samples that may not stand for the attractor that the user has in mind."""

import math

import numpy as np

from symkoop.options import Options
from symkoop.sampling.explorer import Explorer
from symkoop.sampling.motion import Motion


def step_warnings(explorer: Explorer, motion: Motion, options: Options) -> list[str]:
    """Whether the user's `dt` leaves parts of a cycle without samples."""
    if options.dt is None:
        return []
    count, period = min(options.samples or 4096, 10**5), motion.geometry.period
    remedy = "Choose another `dt`, or leave it out."
    if motion.kind != "loop" and options.dt * (options.samples or 10**5) < 20 * period:
        return [
            f"with dt = {options.dt:g} the samples span only a few turns of the orbit. {remedy}"
        ]
    periods = [2 * math.pi / frequency for frequency in explorer.forcing.frequencies]
    for cycle in [period] if motion.kind == "loop" else periods:
        phases = np.sort(np.arange(count) * (options.dt / cycle % 1) % 1)
        if np.diff(phases, append=1).max() > max(0.01, 8 / count):
            return [
                f"dt = {options.dt:g} keeps time with the period {cycle:.6g}, or is too short for "
                f"it, so the samples miss parts of the cycle. {remedy}"
            ]
    return []
