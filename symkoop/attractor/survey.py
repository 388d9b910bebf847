"""From a system, or from a user's samples of it, to its attractor."""

from dataclasses import replace
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor, MovingAttractor
from symkoop.attractor.equilibrium import Equilibrium, FixedPoint
from symkoop.attractor.pilot.checks import (
    escape_warnings,
    rounding_warnings,
    start_warnings,
    step_warnings,
)
from symkoop.attractor.pilot.driver import Pilot
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.fixed_point import rest_warnings
from symkoop.attractor.pilot.given import explore_samples, stands_for
from symkoop.attractor.pilot.motion import Motion
from symkoop.attractor.pilot.restarts import Variables, run_pilot
from symkoop.attractor.pilot.stability import stability
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.course import after_jumps
from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import FINE, UNLIMITED
from symkoop.dynamics.samples import Samples
from symkoop.dynamics.trajectories import Integration
from symkoop.equations.analysis.conservation import conserved_text
from symkoop.errors import AnalysisError
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.scaling import fit_embedding, fit_geometry, rms_frequency
from symkoop.support.arrays import Real
from symkoop.support.options import Options


def survey(flow: Flow, options: Options) -> Attractor:
    """Follow the orbit of the system's start. AnalysisError says why if it never settles."""
    if not flow.size:
        raise AnalysisError("the model has no state that changes, so it has no motion to analyse.")
    with np.errstate(all="ignore"):
        start = after_jumps(flow, flow.system.start(options.seed))
        pilot, found, variables = run_pilot(flow, start, options)
        attractor = (
            _of_rest(pilot, found, variables, options)
            if isinstance(found, FixedPoint)
            else _of_motion(pilot, found, variables, options)
        )
        return replace(attractor, **_structure(flow, pilot.explorer))


def survey_data(flow: Flow, samples: Samples, options: Options) -> MovingAttractor:
    """The attractor of the user's own samples, even if the equations cannot be integrated."""
    with np.errstate(all="ignore"):
        samples = samples[np.random.default_rng(0).permutation(len(samples))[:20_000]]
        explorer, motion = explore_samples(flow, samples, options.integrator)
        geometry = fit_geometry(flow, samples, explorer.coordinates)
        embedding = fit_embedding(flow, samples, explorer.coordinates, options.scale)
        if motion is not None and not stands_for(flow, motion, samples, geometry):
            motion = None
        anchor = np.append(samples.states[0], samples.times[0])
        integration = _integration(
            explorer, motion.loop.point if motion and motion.loop else anchor
        )
        settings = _settings(options, 0.0, integration, embedding, None)
        return (motion.kind if motion else Undetermined)(
            integration=integration,
            lyapunov=motion.lyapunov if motion else 0.0,
            embedding=embedding,
            rate=rms_frequency(flow, embedding, samples),
            period=(motion.geometry if motion else geometry).period,
            settings={**settings, "dt": None, "transient": None},
            **_of_loop(explorer, motion)[0],
            **_structure(flow, explorer),
        )


def _of_rest(
    pilot: Pilot, found: FixedPoint, variables: Variables, options: Options
) -> Equilibrium:
    explorer = pilot.explorer
    warnings = (
        *pilot.warnings,
        *rest_warnings(explorer, found),
        *start_warnings(explorer, found, pilot.transient, options.seed),
    )
    time = pilot.transient if variables.clocks else explorer.point[-1]
    anchor = variables.points(np.append(found.state, time))
    integration = _integration(explorer, anchor)
    stepper = variables.stepper(integration.stepper, anchor[None, :-1])
    return Equilibrium(
        point=replace(found, state=anchor[:-1]),
        integration=replace(integration, stepper=stepper),
        lyapunov=found.growth,
        settings=_settings(options, pilot.transient, integration, Embedding(()), None),
        warnings=warnings,
    )


def _of_motion(
    pilot: Pilot, motion: Motion, variables: Variables, options: Options
) -> MovingAttractor:
    explorer, flow, period = pilot.explorer, variables.flow, motion.geometry.period
    closed, loop_warnings = _of_loop(explorer, motion)
    warnings = (
        *pilot.warnings,
        *loop_warnings,
        *rounding_warnings(explorer, motion),
        *escape_warnings(motion),
        *step_warnings(explorer, motion, options),
        *start_warnings(explorer, motion, pilot.transient, options.seed),
    )
    motion = variables.motion(explorer, motion)
    embedding, coordinates = motion.geometry.embedding, explorer.coordinates
    # A loop's and chaos's geometry is fitted to these very samples, but perhaps not to the totals.
    fitted = (motion.loop or motion.kind.mixes) and not explorer.scales.totals.any()
    if not fitted or options.scale != "auto" or flow.system.embedding is not None:
        embedding = fit_embedding(flow, motion.samples, coordinates, options.scale)
    integration = _integration(explorer, motion.anchors[0])
    integration = replace(
        integration,
        stepper=variables.stepper(integration.stepper, motion.samples.states),
        tolerance=motion.tolerance,
        pace=motion.steps_a_turn / period,
    )
    sampler = motion.kind.make_sampler(flow, integration, embedding, motion, options.dt)
    return motion.kind(
        integration=integration,
        lyapunov=motion.lyapunov,
        embedding=embedding,
        rate=rms_frequency(flow, embedding, motion.samples),
        period=period,
        sampler=sampler,
        settings=_settings(options, pilot.transient, integration, embedding, sampler.step),
        warnings=warnings,
        **closed,
    )


def _of_loop(explorer: Explorer, motion: Motion | None) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The fields that only a closed orbit has, and its warnings."""
    if motion is None or motion.loop is None:
        return {}, ()
    found = stability(explorer, motion.loop)
    return {"period_error": found.period_error, "exponents": found.exponents}, found.warnings


def _structure(flow: Flow, explorer: Explorer) -> dict[str, Any]:
    names = flow.system.state_names
    return {
        "conserved": conserved_text(flow.system, explorer.angles.periods),
        "left_out": tuple(names[index] for index in explorer.coordinates.left_out),
    }


def _integration(explorer: Explorer, anchor: Real) -> Integration:
    flow, stepper, angles = explorer.flow, explorer.stepper, explorer.angles
    # The pilot took short steps in every angle, to see it go round. Only the field needs them now.
    read = flow.program.symbols
    unread = [*(state not in read for state in flow.system.states), False]
    return Integration(
        stepper=replace(stepper, reach=np.where(unread, UNLIMITED, stepper.reach)),
        tolerance=FINE,
        anchor=anchor,
        pace=1 / stepper.step,
        angles=angles.periods,
        winding=tuple(sorted(angles.winding)),
        joined=angles.joined,
        marks=explorer.forcing.marks,
        early_reach=explorer.forcing.early_reach,
        logarithms=explorer.scales.logarithms,
    )


def _settings(
    options: Options,
    transient: float,
    integration: Integration,
    embedding: Embedding,
    step: float | None,
) -> dict[str, Any]:
    return {
        "dt": options.dt,
        "transient": float(transient) if options.transient is None else options.transient,
        "integrator": "stiff" if integration.stepper.stiff else "explicit",
        "scale": options.scale,
        "embedding": embedding.describe(),
        "step": step,
        "tolerance": integration.tolerance,
    }
