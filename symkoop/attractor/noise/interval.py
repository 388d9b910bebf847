"""How long the weighted ensemble's paths run before they are split and merged again."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.noise.settling import Settled
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise.process import NoisyStepper, follow
from symkoop.dynamics.noise.start import first_time, implicit
from symkoop.sampling.noise.embedding import NoisyEmbedding

_TWINS = 512
_MOST_STEPS = 8
# In four times the time, free diffusion doubles a distance. Less than this shows a restoring force.
_SLOWED = 1.5
# The implicit method is taken if it allows an interval that is this many times as long.
_STIFF_GAIN = 12.0


def stepper_and_interval(
    dynamics: Dynamics,
    settled: Settled,
    embedding: NoisyEmbedding,
    integrator: str,
    random: np.random.Generator,
) -> tuple[NoisyStepper, float]:
    """The method, and a time in which two paths from one point part about as far as they will.

    That is long enough for the copies of a path to differ, and too short for those that have
    climbed a barrier to slide back. Where fast states would cut the explicit method's interval
    short, the slow ones would hardly move in it, and so the implicit method is taken.
    """
    explicit = replace(settled.stepper, stiff=False, longest=np.inf)
    stiff = implicit(dynamics, explicit, random.choice(settled.samples.states, 64))
    if integrator != "auto":
        return settled.stepper, _interval(dynamics, settled, settled.stepper, embedding, random)
    short = _interval(dynamics, settled, explicit, embedding, random)
    if stiff.fastest * stiff.longest < _STIFF_GAIN / 4:
        return explicit, short
    long = _interval(dynamics, settled, stiff, embedding, random)
    return (stiff, long) if long > _STIFF_GAIN * short else (explicit, short)


def _interval(
    dynamics: Dynamics,
    settled: Settled,
    stepper: NoisyStepper,
    embedding: NoisyEmbedding,
    random: np.random.Generator,
) -> float:
    states = np.repeat(random.choice(settled.samples.states, _TWINS), 2, axis=0)
    time = min(first_time(dynamics, state, stepper.start_time) for state in states[:16])
    steps, gaps = np.full(len(states), np.inf), []
    while time < settled.transient:
        paths = follow(
            dynamics, stepper, states, np.array([time]), random, 100 * _MOST_STEPS, steps
        )
        if paths.cost > _MOST_STEPS or not paths.finished.all():
            return time
        states, steps, time = paths.states[:, 0], paths.steps, 2 * time
        y = embedding.coordinates(states)
        gaps.append(np.quantile(abs(y[::2] - y[1::2]), [0.5, 0.6, 0.7, 0.8], axis=0).sum(axis=0))
        if len(gaps) > 2 and gaps[-1].any() and (gaps[-1] <= _SLOWED * gaps[-3]).all():
            return time / 8
    return time / 8
