"""From a system, or from a user's samples of it, to its attractor."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor, MovingAttractor
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.attractor.history import with_enough_history
from symkoop.attractor.lines.frequency_analysis import analyse_frequencies
from symkoop.attractor.lines.long_orbit import LongOrbit
from symkoop.attractor.pilot import warnings
from symkoop.attractor.pilot.check import checked
from symkoop.attractor.pilot.detectors.chaos import with_settled_exponent
from symkoop.attractor.pilot.given import follow_samples
from symkoop.attractor.pilot.loop import run_pilot
from symkoop.attractor.pilot.segment import STEADY_TURNS, Segment
from symkoop.attractor.pilot.starts import start_warnings
from symkoop.attractor.pilot.verdicts import Motion, Rest
from symkoop.attractor.ranges import ranges_of
from symkoop.attractor.torus import Torus, covering_sampler
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.adaptive.orbit import AdaptiveOrbit, Variables
from symkoop.dynamics.adaptive.restarts import from_start
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import UNLIMITED, Dynamics
from symkoop.dynamics.samples import Samples
from symkoop.equations.analysis.conservation import conserved_text
from symkoop.errors import AnalysisError, InputError
from symkoop.orbits.equilibria import rest_warnings
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.scaling import Coordinates, fit_embedding, fit_geometry, rms_frequency
from symkoop.support.arrays import Real
from symkoop.support.options import Options

# An orbit whose every range is below this share of the state's value has never moved.
_UNMOVED = 1e-12
# So many of a user's samples are enough to show their scales.
_MOST_GIVEN = 20_000


def survey(
    dynamics: Dynamics, options: Options, start: Real | None = None, effort: float = 1.0
) -> Attractor:
    """Follow the orbit of the system's start. AnalysisError says why if it never settles.

    With another `start` (S + 1,) it is the pilot run alone, for callers that try many: with no
    independent check, no search for a torus's lines, and a rougher Lyapunov exponent. It then has
    the share `effort` of its usual patience.
    """
    if not dynamics.size:
        raise AnalysisError("the model has no state that changes, so it has no motion to analyse.")
    if start is None:
        return with_enough_history(dynamics, lambda each: _survey(each, options))
    attractor = _survey(dynamics, options, start, effort)
    if dynamics.system.with_longer_queue(attractor.integration.anchor):
        raise AnalysisError(
            "an SBML event is triggered again while it is pending, and its queue is too short. "
            "Solve the model first, and pass result.system, whose queue has been lengthened."
        )
    return attractor


def _survey(
    dynamics: Dynamics, options: Options, start: Real | None = None, effort: float = 1.0
) -> Attractor:
    point = dynamics.start(options.seed) if start is None else start
    pilot = (
        partial(run_pilot, check=checked) if start is None else partial(run_pilot, effort=effort)
    )
    with np.errstate(all="ignore"):
        (found, segment), orbit = from_start(
            dynamics, point, options.integrator, options.transient or 0.0, pilot
        )
        attractor = (
            _of_rest(orbit, segment, found, options)
            if isinstance(found, Rest)
            else _of_motion(orbit, segment, found, options, start is None)
        )
        warned = [*orbit.warnings, *found.warnings, *attractor.warnings]
        warned += start_warnings(segment, found, options.seed) if start is None else []
        return replace(attractor, warnings=tuple(warned))


def survey_data(dynamics: Dynamics, samples: Samples, options: Options) -> MovingAttractor:
    """The attractor of the user's own samples, even if the equations cannot be integrated."""
    if dynamics.tick or dynamics.visible < dynamics.size:
        raise InputError("your own samples cannot be used with a map or delays. Leave them out.")
    with np.errstate(all="ignore"):
        samples = samples[np.random.default_rng(0).permutation(len(samples))[:_MOST_GIVEN]]
        given = follow_samples(dynamics, samples, options.integrator)
        motion = given.found
        embedding = fit_embedding(dynamics, samples, given.coordinates, options.scale)
        anchor = np.append(samples.states[0], samples.times[0])
        integration = given.orbit.integration(
            motion.loop.point if motion and motion.loop else anchor
        )
        shared = _shared(dynamics, integration, given.coordinates, embedding, options)
        shared["settings"] |= {"dt": None, "transient": None}
        return (motion.kind if motion else Undetermined)(
            rate=rms_frequency(dynamics, embedding, samples),
            period=(motion or given).geometry.period,
            **(_own_fields(motion) if motion else {"lyapunov": 0.0}),
            **shared,
        )


def _of_rest(orbit: AdaptiveOrbit, segment: Segment, rest: Rest, options: Options) -> Equilibrium:
    found, variables, time = rest.point, orbit.variables, segment.end[-1]
    moved = segment.scales.peak > _UNMOVED * abs(found.state)
    unmoved = not np.delete(moved, rest.coordinates.left_out).any()
    anchor = variables.points(np.append(found.state, rest.transient if variables.clocks else time))
    known = (orbit.integration(anchor), rest.coordinates, Embedding(()))
    return Equilibrium(
        point=replace(found, state=anchor[:-1]),
        lyapunov=found.growth,
        warnings=tuple(rest_warnings(segment.dynamics, found, time, unmoved)),
        **_shared(variables.dynamics, *known, options, rest.transient),
    )


def _of_motion(
    orbit: AdaptiveOrbit, segment: Segment, seen: Motion, options: Options, is_thorough: bool
) -> MovingAttractor:
    seen = with_settled_exponent(segment, seen) if is_thorough else seen
    dynamics, motion = orbit.variables.dynamics, _in_own_variables(orbit.variables, seen)
    embedding, period = motion.geometry.embedding, motion.geometry.period
    found = motion.analysis if motion is seen and _spans_its_lines(segment, motion) else None
    # The geometry may be fitted to the whole motion already, but perhaps not to the totals.
    is_fitted = (motion.loop or motion.kind.mixes or found) and not segment.scales.totals.any()
    if not is_fitted or options.scale != "auto" or dynamics.system.embedding is not None:
        embedding = fit_embedding(dynamics, motion.samples, motion.coordinates, options.scale)
        found = None
    integration = replace(
        orbit.integration(motion.anchors[0], motion.samples.states),
        tolerance=motion.tolerance,
        step_rate=motion.steps_a_turn / period,
    )
    shared = _shared(dynamics, integration, motion.coordinates, embedding, options, seen.transient)
    shared |= {"rate": rms_frequency(dynamics, embedding, motion.samples), "period": period}
    kind, own = motion.kind, _own_fields(motion)
    dt = dynamics.whole_times(options.dt or 0) or dynamics.tick or None
    sampler = kind.make_sampler(dynamics, integration, embedding, motion, dt)
    warned: list[str] = [*(motion.stability.warnings if motion.stability else ())]
    if is_thorough and motion.growth:
        warned += warnings.exponent_warnings(own["lyapunov"], own["lyapunov_error"])
    if is_thorough and not motion.loop and not kind.mixes:
        # Averages cannot tell a slow beat from a drift. The lines of a long orbit can.
        orbit_from = partial(
            LongOrbit, dynamics.using(integration), embedding=embedding, rate=shared["rate"]
        )
        found = found or analyse_frequencies(orbit_from(integration.anchor), period)
        warned += found.warnings or warnings.line_warnings(found.lines, kind.is_regular)
        if lines := found.lines and found.lines.padded(options.mode_count, dynamics.tick):
            kind, own = Torus, {"lyapunov": 0.0, "lines": lines, "points": found.points}
            sampler = sampler if options.dt else covering_sampler(sampler, lines, found.points)
        if lines and seen.witness is not None:
            other = orbit_from(orbit.variables.points(seen.witness))
            warned += warnings.other_line_warnings(lines, other.stretch(1024, found.stretch.step))
    warned += [] if "lines" in own else warnings.stationarity_warnings(segment, motion)
    warned += [*warnings.escape_warnings(motion), *warnings.step_warnings(motion, options)]
    shared["settings"]["step"] = sampler.step
    attractor = kind(sampler=sampler, warnings=tuple(warned), **shared, **own)
    if is_thorough and found and found.covers:
        names = dynamics.system.state_names[: dynamics.visible]
        return replace(attractor, ranges=ranges_of(attractor, names, found.stretch.outline))
    return attractor


def _spans_its_lines(segment: Segment, motion: Motion) -> bool:
    """Whether the segment has enough turns of every heavy line to show its size."""
    lines = motion.analysis.lines if motion.analysis else None
    slowest = 0.0 if lines is None else lines.heaviest(1).omega.min()
    return bool(slowest * segment.path.duration > np.pi * STEADY_TURNS)


def _own_fields(motion: Motion) -> dict[str, Any]:
    """Those that depend on the kind of motion."""
    if motion.growth is not None:
        return {"lyapunov": motion.lyapunov, "lyapunov_error": float(motion.growth.errors[0])}
    if motion.stability is None:
        return {"lyapunov": motion.lyapunov}
    error, exponents = motion.stability.period_error, motion.stability.exponents
    return {"lyapunov": 0.0, "period_error": error, "exponents": exponents}


def _shared(
    dynamics: Dynamics,
    integration: Integration,
    coordinates: Coordinates,
    embedding: Embedding,
    options: Options,
    transient: float = 0.0,
) -> dict[str, Any]:
    """The fields that every kind of attractor has."""
    settings = {
        "dt": options.dt,
        "transient": float(transient) if options.transient is None else options.transient,
        "integrator": dynamics.using(integration).method,
        "scale": options.scale,
        "embedding": embedding.describe(dynamics.visible),
        "step": None,
        "tolerance": integration.tolerance,
    }
    return {
        "integration": integration,
        "embedding": embedding,
        "settings": settings,
        "conserved": conserved_text(dynamics.system, integration.angles, not embedding.charts),
        "left_out": tuple(dynamics.system.state_names[index] for index in coordinates.left_out),
    }


def _in_own_variables(variables: Variables, motion: Motion) -> Motion:
    """The pilot may have followed logarithms of some states, or the time in place of others."""
    if not variables.signs and not variables.clocks:
        return motion
    logs, old = list(variables.signs), motion.geometry
    points = variables.points(np.column_stack([motion.samples.states, motion.samples.times]))
    samples = Samples(points[:, :-1], points[:, -1], motion.samples.weights)
    anchors = variables.points(motion.anchors)
    held = anchors[:, logs].all(axis=1)
    gain, box = old.clock.gain.copy(), motion.box
    gain[logs] = 0.0
    if box is not None:
        box = box.copy()
        box[:, logs] = [[-UNLIMITED], [UNLIMITED]]
    embedding = fit_geometry(variables.dynamics, samples, motion.coordinates).embedding
    geometry = replace(old, embedding=embedding, clock=replace(old.clock, gain=gain))
    anchors = anchors[held] if held.any() else anchors
    return replace(motion, samples=samples, geometry=geometry, anchors=anchors, box=box)
