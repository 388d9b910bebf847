"""Chaos: perturbations grow exponentially, on several orbits that last and that see the same."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.chaos import Chaos
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.segment import WITH_SAMPLES, Segment
from symkoop.attractor.pilot.verdicts import Continuation, Motion, Transient
from symkoop.dynamics.interface import FINE, UNLIMITED
from symkoop.dynamics.jacobians import LARGE, LocalJacobians
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.dynamics.samples import Samples
from symkoop.orbits.lyapunov import Growth, lengthened
from symkoop.runtime.lanes import LANES
from symkoop.sampling.orbits import LOOK_AHEAD, anchor_count, stay_within
from symkoop.sampling.quadrature import on_clock
from symkoop.sampling.scaling import fit_geometry
from symkoop.support.arrays import Real

# Means that differ by less than this many deviations count as the same.
STATIONARY = 0.3
# An attractor pulls errors back onto itself, and its statistics hardly feel them. For that,
# volumes must shrink by the second share a turn, and by the third number of standard errors.
_LOOSE, _DISSIPATIVE, _SIGNIFICANT = 1e-6, 0.05, 4
# Each orbit gives so many samples, of which the first eighth are too near to their common origin.
_SAMPLES_AN_ORBIT = 512
# The orbits are between these multiples of the segment long, as the budget allows.
_SHORTEST, _LONGEST = 0.5, 16
# The exponent is measured over this many e-foldings on each orbit, or the second if they are cheap,
# and over at least the third number of turns.
_FOLDINGS, _MANY_FOLDINGS, _LEAST_TURNS = 30, 400, 10
# An orbit that stretches at under this share of the first exponent has left the chaos. After the
# second number of such escapes, one that seems to is put down to chance, as in intermittency.
_CALM, _MOST_ESCAPES = 0.1, 2
# An orbit has escaped once it is this many ranges outside the others.
_ESCAPED = 3
# The largest of a thousand deviations of eight values, and of as many |normal numbers|, is seldom
# more than these multiples of their median.
_BY_CHANCE = (2.2, 6.0)
# Chaos that orbits escape from is still worth a spectrum if it lasts this many turns.
_LASTING = 300
# An orbit is given at most so many turns to forget its start, and this share of its lifetime.
_MOST_FORGETTING, _OF_LIFETIME = 300, 0.1


def detect_chaos(segment: Segment) -> Motion | Transient | None:
    if segment.is_averaged and segment.is_steady:
        return chaos_with(segment, segment.growth)
    return None


def chaos_with(segment: Segment, first: Growth) -> Motion | Transient | None:
    """The chaos that a `first` measurement points to, if it does, or an orbit that leaves it."""
    dynamics, path = segment.dynamics, segment.path
    # With too few dimensions, only the integrator's errors can look like chaos.
    if not first.is_exponential or segment.dimension < dynamics.least_chaotic_dimension:
        return None
    tolerance = _LOOSE if dissipates(segment) else FINE
    steps = path.steps * (FINE / tolerance) ** (1 / 8)  # the method is of order 8
    ensemble = _ensemble(segment, tolerance, steps)
    if isinstance(ensemble, Transient):
        return ensemble
    points, durations, lifetime = ensemble
    growth = _longer_growth(segment, first, points[:, -1])
    if growth.logs.min() < _CALM * first.exponent * growth.durations.mean():
        calmest = growth.logs.argmin()
        if segment.transients("escape") < _MOST_ESCAPES:
            return _escape(points[calmest, -1], durations[calmest])
    exponent, flat = max(growth.exponent, _CALM * first.exponent), np.vstack(list(points))
    samples = on_clock(dynamics, segment.geometry.clock, flat)
    disagreement, trend = _disagreement(segment, samples, len(points))
    known = segment.with_angles_of(Path(points[0]))
    geometry = fit_geometry(dynamics, samples, known.coordinates(known.moving, known.totals))
    # The turns in which chaos makes an orbit's own errors as large as the attractor, twice over.
    forgetting = -2 * np.log(tolerance) / exponent / geometry.period
    return Motion(
        kind=Chaos,
        is_final=disagreement < STATIONARY,
        continuation=Continuation(points[0], durations[0]),
        transient=segment.began,
        coordinates=known.steady_coordinates,
        samples=samples,
        geometry=geometry,
        anchors=Path(flat).spots(anchor_count(dynamics.size)),
        tolerance=tolerance,
        span=min(forgetting, _MOST_FORGETTING, _OF_LIFETIME * lifetime) * geometry.turn,
        steps_a_turn=WITH_SAMPLES * steps / segment.turns,
        lyapunov=exponent,
        growth=growth,
        disagreement=disagreement,
        trend=trend,
        lifetime=lifetime,
        box=_bounding_box(segment, flat[None]),
    )


def with_settled_exponent(segment: Segment, motion: Motion) -> Motion:
    """The orbits go on while its error is large, unless they would escape from the chaos."""
    if (growth := motion.growth) is None or motion.lifetime < np.inf:
        return motion
    for share, work in budget.EXPONENT_ERRORS:
        growth = lengthened(segment.dynamics, growth, share, work)
    return replace(motion, growth=growth, lyapunov=max(growth.exponent, _CALM * motion.lyapunov))


def _escape(point: Real, duration: float) -> Transient:
    return Transient(cause="escape", continuation=Continuation(point[None], duration))


def _longer_growth(segment: Segment, first: Growth, starts: Real) -> Growth:
    dynamics, period = segment.dynamics, segment.geometry.period
    steps, folding = segment.steps_a_turn, 1 / (first.exponent * period)
    longest = max(segment.turns, first.span / period)
    cheap = budget.EXPONENT / (steps * dynamics.cost(LANES))
    turns = max(
        _LEAST_TURNS, min(_FOLDINGS * folding, longest), min(_MANY_FOLDINGS * folding, cheap)
    )
    return segment.growth_from(starts[: budget.affordable_orbits(dynamics, turns * steps)], turns)


def _ensemble(
    segment: Segment, tolerance: float, steps: float
) -> tuple[Real, Real, float] | Transient:
    """Orbits from points of the segment, whose length takes `steps`: the points (k, n, S + 1) and
    durations (k,) of those that stay, and the turns until one escapes, unless that is soon."""
    dynamics, path, geometry = segment.dynamics, segment.path, segment.geometry
    times = float(np.clip(budget.ENSEMBLE / (steps * dynamics.cost(LANES)), _SHORTEST, _LONGEST))
    starts, lifetime = segment.starts(LANES), np.inf
    while True:
        gaps = np.full(_SAMPLES_AN_ORBIT, geometry.turn * segment.turns * times / _SAMPLES_AN_ORBIT)
        limit = dynamics.step_limit(times * path.duration * steps / path.steps)
        orbits = dynamics.advance(starts, gaps, tolerance, limit=limit, clock=geometry.clock)
        points, durations = orbits.points[:, len(gaps) // 8 :], orbits.ends[:, -1] - starts[:, -1]
        stayed = orbits.finished.copy()
        if stayed.any():
            box, ahead = _bounding_box(segment, points[stayed]), LOOK_AHEAD * geometry.period
            stayed[stayed] = stay_within(dynamics, orbits.ends[stayed], box, ahead, tolerance)
        if not stayed.all():
            lived = np.minimum(durations, times * path.duration).sum() / (~stayed).sum()
            lifetime = min(lifetime, float(lived) / geometry.period)
        if stayed.sum() >= LANES // 2 and lifetime >= _LASTING:
            return points[stayed], durations[stayed], lifetime
        if lifetime < _LASTING or times < _SHORTEST:
            return _escape(orbits.ends[stayed.argmin()], durations[stayed.argmin()])
        times /= 4


def _bounding_box(segment: Segment, points: Real) -> Real:
    """(2, S): well outside where most of the orbits of points (k, n, S + 1) go."""
    states = points[..., :-1]
    low, high = np.median(states.min(axis=1), axis=0), np.median(states.max(axis=1), axis=0)
    low, high = np.minimum(low, np.median(states[:, -1], axis=0)), np.maximum(high, low)
    # Orbits that keep to different parts of the attractor have not escaped from it.
    margin = _ESCAPED * (high - low + np.ptp(states[:, 0], axis=0))
    margin[~segment.moving] = margin[list(segment.angles.candidates)] = UNLIMITED
    return np.array([low - margin, high + margin])


def dissipates(segment: Segment) -> bool:
    """Whether volumes clearly shrink along the segment."""
    samples = segment.path.samples(4096 if segment.dynamics.size < LARGE else 256)
    traces = np.nan_to_num(segment.dynamics.divergence(samples.states, samples.times))
    # A state that has died away pulls nothing else back.
    own = LocalJacobians.along(segment.dynamics, segment.path).diagonal
    traces -= own[:, ~segment.moving].sum(axis=1).mean()
    mean, deviation = mean_and_deviation(traces[:, None], samples.weights)
    error = deviation[0] / np.sqrt(len(samples))
    return bool(-mean[0] > _DISSIPATIVE / segment.geometry.period + _SIGNIFICANT * error)


def _disagreement(segment: Segment, samples: Samples, orbits: int) -> tuple[float, Real]:
    """How much the orbits' or their halves' means differ, in deviations; and the halves' change."""
    y = segment.geometry.embedding.apply(segment.dynamics, samples.states, samples.times)[0]
    mean, deviation = mean_and_deviation(y, samples.weights)
    y = ((y - mean) / (deviation + 1e-300)).reshape(orbits, 2, -1, len(mean))
    weights = samples.weights.reshape(orbits, 2, -1, 1)

    def means(values: Real, axes: tuple[int, int]) -> Real:
        return (values * weights).sum(axis=axes) / weights.sum(axis=axes)

    trend = np.diff(np.hstack([means(y, (0, 2)), means(abs(y), (0, 2))]), axis=0)[0]
    spreads, changes = means(y, (1, 2)).std(axis=0), abs(trend)
    if len(spreads) >= LARGE:
        # Among so many coordinates some differ by chance, and the median shows how much.
        usual = np.median(spreads), np.median(changes)
        spreads = np.maximum(spreads - _BY_CHANCE[0] * usual[0], usual[0] / 2)
        changes = np.maximum(changes - _BY_CHANCE[1] * usual[1], usual[1] / 2)
    return float(max(spreads.max(), 2 * changes.max())), trend
