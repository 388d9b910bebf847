"""From equations with noise, or from a user's samples of them, to their stationary state."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.stochastic import Stochastic
from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import UNLIMITED, Stepper
from symkoop.dynamics.noise.angles import periodic_states
from symkoop.dynamics.noise.invariants import find_invariants
from symkoop.dynamics.noise.process import state_text
from symkoop.dynamics.noise.walls import find_walls
from symkoop.dynamics.path import mean_and_deviation
from symkoop.dynamics.samples import Samples
from symkoop.dynamics.trajectories import Integration
from symkoop.equations.analysis.conservation import conservation_laws, law_text
from symkoop.errors import AnalysisError
from symkoop.noise.settling import TOLERANCE, settle
from symkoop.noise.spreading import spread_out
from symkoop.noise.wells import spread_warnings
from symkoop.sampling.noise.embedding import NoisyEmbedding, StateSpace
from symkoop.sampling.sampler import random_stream
from symkoop.support.arrays import Real
from symkoop.support.options import Options

# L needs d²/2 numbers at each sample, and no basis would resolve a space of more dimensions.
_MOST_COORDINATES = 40
_WIDEST_GAP = 0.05


@dataclass(frozen=True)
class Explored:
    """The stationary state, and the `embeddings` that are worth trying for its eigenfunctions.

    `dimension` is that of the set which the process fills.
    """

    attractor: Stochastic
    embeddings: list[NoisyEmbedding]
    dimension: int


def explore(flow: Flow, options: Options) -> Explored:
    """Find where the process ends up. AnalysisError says why if no state is stationary."""
    start, random = flow.system.start(options.seed), random_stream((options.seed,))
    _check_size(flow)
    settled = settle(flow, start, periodic_states(flow, start), options, random)
    spread = spread_out(flow, settled, options.integrator, random)
    sampler, last = spread.sampler, spread.last
    samples = Samples(last.ends, np.zeros(len(last.ends)), last.weights)
    found = _explored(flow, settled.space, samples, options, sampler.stepper.stiff)
    settings = {"transient": settled.transient, "step": sampler.interval}
    unnamed = replace(sampler.embedding, charts=sampler.embedding.unnamed().charts)
    attractor = replace(
        found.attractor,
        # The sampler goes to a cluster's workers, so it holds none of the user's text.
        sampler=replace(sampler, space=replace(sampler.space, names=()), embedding=unnamed),
        settings=found.attractor.settings | settings,
        warnings=tuple(spread_warnings(flow, spread, random)),
    )
    return replace(found, attractor=attractor)


def explore_data(flow: Flow, samples: Samples, options: Options) -> Explored:
    """The state space that the user's own samples cover."""
    _check_size(flow)
    middle = samples.states[len(samples) // 2]
    undefined = ~np.isfinite(
        flow.field(samples.states) + flow.system.diffusion_at(samples.states).sum(axis=2)
    ).all(axis=1)
    if undefined.any():
        raise AnalysisError(
            f"the drift or the noise is not defined at {undefined.sum():,} of the samples, such as "
            f"{state_text(flow, samples.states[undefined.argmax()])}. Leave those rows out."
        )
    moving = np.ptp(samples.states, axis=0) > 1e-13 * abs(middle)
    if not moving.any():
        raise AnalysisError("all the samples are the same point. Give samples of the noisy motion.")
    angles, walls = periodic_states(flow, middle), find_walls(flow.system, middle)
    space = StateSpace(
        flow.system.state_names, moving, angles, walls, find_invariants(flow, middle)
    )
    return _explored(flow, space, samples, options, stiff=False)


def _winds(angles: Real, period: float) -> bool:
    """Whether the samples (n,) of an angle leave no wide gap in its circle."""
    places = np.sort(angles % period)
    return bool(np.diff(places, append=places[0] + period).max() < _WIDEST_GAP * period)


def _check_size(flow: Flow) -> None:
    if flow.size > _MOST_COORDINATES:
        raise AnalysisError(
            f"the system has {flow.size} states, and with noise at most {_MOST_COORDINATES} can be "
            "solved for. Reduce the model to its slow states. `simulate` has no such limit."
        )


def _explored(
    flow: Flow, space: StateSpace, samples: Samples, options: Options, stiff: bool
) -> Explored:
    states, weights = samples.states, samples.weights
    plain, stretched = (space.embedding(states, weights, each) for each in (False, True))
    embeddings = [plain] if plain.charts == stretched.charts else [plain, stretched]
    y, coefficients = stretched.apply(flow, states)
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
        embeddings = [NoisyEmbedding(tuple(charts))]
    scale = np.where(space.moving, mean_and_deviation(states, weights)[1], 1.0)
    integration = Integration(
        stepper=Stepper(stiff, scale, scale, np.full(flow.size + 1, UNLIMITED), 0.1 / rate),
        tolerance=TOLERANCE,
        anchor=np.append(states[weights.argmax()], 0.0),
        pace=10 * rate,
        angles=space.angles,
        winding=tuple(i for i, turn in sorted(space.angles.items()) if _winds(states[:, i], turn)),
        joined=(),
        marks=(),
        early_reach=UNLIMITED,
    )
    attractor = Stochastic(
        integration=integration,
        lyapunov=np.nan,
        conserved=tuple(law_text(law, space.names) for law in conservation_laws(flow.system)),
        embedding=embeddings[0],
        rate=rate,
        period=2 * np.pi / rate,
        settings={
            "transient": None,
            "integrator": "stiff" if stiff else "explicit",
            "step": None,
            "tolerance": TOLERANCE,
        },
    )
    rank = space.invariants.rank(states[weights.argmax()], space.moving)
    return Explored(attractor, embeddings, max(int(space.moving.sum()) - rank, 1))
