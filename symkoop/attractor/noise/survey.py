"""From equations with noise, or from a user's samples of them, to their stationary state."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.noise.settling import TOLERANCE, forcing_step, settle
from symkoop.attractor.noise.spreading import spread_out
from symkoop.attractor.noise.wells import spread_warnings
from symkoop.attractor.stochastic import Stochastic
from symkoop.dynamics.integration import Integration, Stepper
from symkoop.dynamics.interface import UNLIMITED, Dynamics
from symkoop.dynamics.noise.angles import periodic_states
from symkoop.dynamics.noise.invariants import find_invariants
from symkoop.dynamics.noise.process import state_text
from symkoop.dynamics.noise.walls import find_walls
from symkoop.dynamics.path import mean_and_deviation
from symkoop.dynamics.periodicity.forcing import Forcing, find_forcing
from symkoop.dynamics.samples import Samples
from symkoop.equations.analysis.conservation import conservation_laws, law_text
from symkoop.errors import AnalysisError, InputError
from symkoop.runtime.jit import compile_ahead
from symkoop.sampling.noise.embedding import NoisyEmbedding, StateSpace, generator_module
from symkoop.sampling.sampler import random_stream
from symkoop.support.arrays import Real
from symkoop.support.options import Options

# L needs d²/2 numbers at each sample, and no basis would resolve a space of more dimensions.
_MOST_COORDINATES = 40
_WIDEST_GAP = 0.05
# Options that cannot be honoured, each with the values that can, and the reason.
_REFUSED = {
    "dt": ((None,), "the samples are not taken at equal time steps"),
    "z": ((None,), "L has eigenvalues of its own, and needs no resolvent"),
    "tau": ((None,), "L has eigenvalues of its own, and needs no smoothing"),
    "bandwidth": (("auto", "fixed"), "the kernel's bandwidth is fixed"),
    "precision": (("auto", "double"), "slow rates need double precision"),
    "order": (("energy",), "the modes come slowest first"),
}


@np.errstate(all="ignore")
def survey(dynamics: Dynamics, options: Options) -> Stochastic:
    """Find where the process ends up. AnalysisError says why if no state is stationary."""
    point, random = dynamics.start(options.seed), random_stream((options.seed,))
    _prepare(dynamics, options)
    forcing = find_forcing(dynamics, point[:-1])
    if forcing.breakpoints:
        point = (
            dynamics.seeded(options.seed)
            .follow(point[None], forcing.breakpoints[-1])
            .require()[0, 0]
        )
        point[-1] = np.nextafter(point[-1], np.inf)
    settled = settle(dynamics, point, forcing, options, random)
    spread = spread_out(dynamics, settled, options.integrator, random)
    sampler = spread.sampler
    found = _of_samples(
        dynamics, settled.space, forcing, spread.last.ends, options, sampler.stepper.stiff
    )
    settings = {"transient": settled.transient, "step": sampler.interval}
    unnamed = replace(sampler.embedding, charts=sampler.embedding.unnamed().charts)
    return replace(
        found,
        # The sampler goes to a cluster's workers, so it holds none of the user's text.
        sampler=replace(sampler, space=replace(sampler.space, names=()), embedding=unnamed),
        settings=found.settings | settings,
        warnings=tuple(spread_warnings(dynamics, spread, random)),
    )


@np.errstate(all="ignore")
def survey_data(dynamics: Dynamics, samples: Samples, options: Options) -> Stochastic:
    """The state space that the user's own samples cover."""
    _prepare(dynamics, options)
    middle = samples.states[len(samples) // 2]
    undefined = ~np.isfinite(
        dynamics.velocity(samples.states, samples.times)
        + dynamics.system.diffusion_at(samples.states, samples.times).sum(axis=2)
    ).all(axis=1)
    if undefined.any():
        raise AnalysisError(
            f"the drift or the noise is not defined at {undefined.sum():,} of the samples, such as "
            f"{state_text(dynamics, samples.states[undefined.argmax()])}. Leave those rows out."
        )
    moving = np.ptp(samples.states, axis=0) > 1e-13 * abs(middle)
    if not moving.any():
        raise AnalysisError("all the samples are the same point. Give samples of the noisy motion.")
    angles, walls = periodic_states(dynamics, middle), find_walls(dynamics.system, middle)
    forcing, invariants = find_forcing(dynamics, middle), find_invariants(dynamics, middle)
    names = dynamics.system.state_names
    space = StateSpace(names, moving, angles, walls, invariants, forcing.frequencies)
    return _of_samples(dynamics, space, forcing, samples, options, stiff=False)


def _winds(angles: Real, period: float) -> bool:
    """Whether the samples (n,) of an angle leave no wide gap in its circle."""
    places = np.sort(angles % period)
    return bool(np.diff(places, append=places[0] + period).max() < _WIDEST_GAP * period)


def _step_rate(dynamics: Dynamics, samples: Samples, time: float) -> float:
    """The steps that a path takes in a unit of time, measured over some typical `time`s."""
    rows = random_stream((0,)).choice(len(samples), 32, p=samples.weights / samples.weights.sum())
    points = np.column_stack([samples.states[rows], samples.times[rows]])
    return dynamics.advance(points, 10 * time, limit=1e5).work / dynamics.cost(32) / (10 * time)


def _prepare(dynamics: Dynamics, options: Options) -> None:
    """Refuse what cannot be solved, and start compiling the code that only noise needs."""
    for name, (allowed, reason) in _REFUSED.items():
        if getattr(options, name) not in allowed:
            raise InputError(
                f"{name} = {getattr(options, name)} does not apply to equations with noise: "
                f"{reason}. Leave it out."
            )
    if dynamics.size > _MOST_COORDINATES:
        raise AnalysisError(
            f"the system has {dynamics.size} states, and with noise at most {_MOST_COORDINATES} "
            "can be solved for. Reduce the model to its slow states. `simulate` has no such limit."
        )
    generator_module()
    compile_ahead()


def _of_samples(
    dynamics: Dynamics,
    space: StateSpace,
    forcing: Forcing,
    samples: Samples,
    options: Options,
    stiff: bool,
) -> Stochastic:
    states, weights = samples.states, samples.weights
    plain, stretched = (space.embedding(states, weights, each) for each in (False, True))
    logarithmic = None if plain.charts == stretched.charts else stretched
    y, coefficients = stretched.apply(dynamics, states, samples.times)
    # The noise counts too: free diffusion on a line has no drift at all.
    count, diagonal = y.shape[1], np.arange(y.shape[1]) * (np.arange(y.shape[1]) + 3) // 2
    variance = (mean_and_deviation(y, weights)[1] ** 2).sum()
    speed = np.average((coefficients[:, :count] ** 2).sum(axis=1), weights=weights)
    spreading = np.average(coefficients[:, count + diagonal].sum(axis=1), weights=weights)
    rate = float(max(np.sqrt(speed / variance), spreading / (2 * variance)))
    if options.scale == "none":
        charts = [
            replace(chart, gain=chart.width if chart.kind == "linear" else 1.0)
            for chart in plain.charts
        ]
        plain, logarithmic = NoisyEmbedding(tuple(charts)), None
    scale = np.where(space.moving, mean_and_deviation(states, weights)[1], 1.0)
    integration = Integration(
        stepper=Stepper(
            stiff,
            scale,
            scale,
            np.append(np.full(dynamics.size, UNLIMITED), forcing_step(forcing)),
            0.1 / rate,
        ),
        tolerance=TOLERANCE,
        anchor=np.append(states[weights.argmax()], samples.times[weights.argmax()]),
        step_rate=10 * rate,
        angles=space.angles,
        winding=tuple(i for i, turn in sorted(space.angles.items()) if _winds(states[:, i], turn)),
        joined=(),
        breakpoints=forcing.breakpoints,
        longest_early_step=forcing.longest_early_step,
    )
    integration = replace(
        integration, step_rate=_step_rate(dynamics.using(integration), samples, 1 / rate)
    )
    rank = space.invariants.rank(states[weights.argmax()], space.moving)
    return Stochastic(
        integration=integration,
        lyapunov=np.nan,
        conserved=tuple(law_text(law, space.names) for law in conservation_laws(dynamics.system)),
        embedding=plain,
        logarithmic=logarithmic,
        dimension=max(int(space.moving.sum()) - rank, 1) + len(space.frequencies),
        rate=rate,
        period=2 * np.pi / rate,
        settings={
            "transient": None,
            "integrator": "stiff" if stiff else "explicit",
            "step": None,
            "tolerance": TOLERANCE,
        },
    )
