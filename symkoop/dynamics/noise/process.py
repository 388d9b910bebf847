"""Many paths of a process with noise, advanced together by the compiled integrator."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from symkoop.codegen.noise_source import diffusion_source, noise_pattern
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise import scheme
from symkoop.dynamics.noise.walls import Walls
from symkoop.errors import AnalysisError
from symkoop.runtime.lanes import LANES
from symkoop.runtime.modules import load_module
from symkoop.support.arrays import Indices, Real

# Random numbers for one call of the compiled code, which Ctrl-C must wait for.
_FEWEST_NORMALS, _MOST_NORMALS = 2**10, 2**17


@dataclass(frozen=True)
class NoisyStepper:
    """A step's error may be `tolerance` · (scale + growth · |x − centre|), each (S,).

    No step is longer than `longest`, or than `forcing_step`, which misses no turn or pulse of a
    forcing. If `stiff`, `fastest` is the rate of the fastest state.
    Paths leave at `start_time`, unless they are given times of their own.
    """

    walls: Walls
    scale: Real
    centre: Real
    growth: Real
    tolerance: float
    stiff: bool = False
    longest: float = np.inf
    fastest: float = 0.0
    start_time: float = 0.0
    forcing_step: float = np.inf


@dataclass(frozen=True)
class Paths:
    """`states` (n, T, S) at the stops, NaN where a path did not get there, and its `tally` (n, 4).

    `points` (n, S + 1) are where the paths ended, with the time, and `steps` (n,) their next steps.
    """

    states: Real
    points: Real
    steps: Real
    tally: Indices

    @property
    def finished(self) -> Any:
        """(n,), whether each path passed every stop."""
        return ~np.isnan(self.states[:, -1, 0])

    @property
    def cost(self) -> float:
        """The mean number of steps that a path took."""
        return float(self.tally[:, scheme.STEPS].mean())

    def cause(self, dynamics: Dynamics, scale: Real) -> str | None:
        """What became of the first path that blew up or left the domain of the equations."""
        failed = np.flatnonzero(self.tally[:, scheme.FAULT])
        if not len(failed):
            return None
        state = self.points[failed[0], :-1]
        sizes = abs(state) / scale
        if self.tally[failed[0], scheme.FAULT] == scheme.BLEW_UP or sizes.max() > scheme.FAR**2:
            return (
                f"{dynamics.system.state_names[int(sizes.argmax())]} grows without bound. Check "
                "the signs in its equation, or add a term that pulls it back from far away."
            )
        return (
            f"a path reaches {state_text(dynamics, state)}, beyond which the equations are not "
            "defined. Make the noise vanish there and the drift point back, or guard the term, "
            "as in sqrt(max(x, 0))."
        )

    def check(self, dynamics: Dynamics, scale: Real) -> None:
        """Raise an AnalysisError if any path blew up or left the domain of the equations."""
        if cause := self.cause(dynamics, scale):
            raise AnalysisError(f"the process has no stationary state: {cause}")


def state_text(dynamics: Dynamics, state: Real) -> str:
    """A state (S,) for a message, such as `x = 1, y = 0.5`."""
    pairs = zip(dynamics.system.state_names[:8], state, strict=False)
    return ", ".join(f"{name} = {value + 0.0:.4g}" for name, value in pairs)


def follow(
    dynamics: Dynamics,
    stepper: NoisyStepper,
    states: Real,
    lags: Real,
    random: np.random.Generator | None,
    most_steps: float,
    steps: Real | float = np.inf,
    time: Real | float | None = None,
) -> Paths:
    """Paths from `states` (n, S) at `time` (n,), sampled at the rising `lags` (T,) or (n, T).

    Without `random` they follow the drift alone. They take about `most_steps` each, at most, and
    `steps` are the sizes to try first.
    """
    count, size = states.shape
    time = stepper.start_time if time is None else time
    stops = np.reshape(time, (-1, 1)) + lags
    diffusion, pattern = _diffusion(dynamics)
    noises, walls = len(dynamics.system.noises), stepper.walls
    jacobian = dynamics.module.jacobian.address if stepper.stiff else 0
    functions = np.array([dynamics.module.field.address, diffusion.address, jacobian], np.int64)
    limits = np.vstack([stepper.scale, stepper.centre, stepper.growth, walls.places, walls.repel])
    paths = Paths(
        np.full((count, stops.shape[-1], size), np.nan),
        np.column_stack([states, np.full(count, time)]).astype(float, order="C"),
        np.full(count, steps, float),
        np.zeros((count, 4), np.int64),
    )
    work = (
        np.zeros((11, max(size + len(pattern), len(dynamics.pattern)), LANES)),
        np.zeros((LANES, scheme.DEPTH, noises + 1)),
        np.zeros((LANES, size, size) if stepper.stiff else (1, 1, 1)),
        np.zeros((LANES, size), np.int64),
        np.zeros((3, LANES), np.int64),
    )
    system = (functions, dynamics.parameters, dynamics.pattern, pattern, limits)
    control = (
        stepper.tolerance,
        min(stepper.longest, stepper.forcing_step),
        np.ascontiguousarray(stops, float),
    )
    drawn, unfinished = 0, count
    while unfinished and drawn <= most_steps * count:
        shape = (min(max(4 * count, drawn // 4, _FEWEST_NORMALS), _MOST_NORMALS), noises)
        normals = np.zeros(shape) if random is None else random.standard_normal(shape)
        unfinished = scheme.advance(
            *system, *control, normals, paths.steps, paths.points, paths.tally, paths.states, *work
        )
        drawn += len(normals)
    return paths


@lru_cache(maxsize=4)
def _diffusion(dynamics: Dynamics) -> tuple[Any, Indices]:
    module = load_module("diffusion", diffusion_source(dynamics.system))
    return module.diffusion, np.array(noise_pattern(dynamics.system), np.int64).reshape(-1, 2)
