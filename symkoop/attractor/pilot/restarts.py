"""The pilot run, begun again in other variables where the system's own would lose the orbit."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from symkoop.attractor.equilibrium import FixedPoint
from symkoop.attractor.pilot.driver import Pilot
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.failures import PopulationDied, PopulationLost, SignLost
from symkoop.attractor.pilot.motion import Motion
from symkoop.attractor.pilot.scales import DEPTH
from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import UNLIMITED, Stepper
from symkoop.dynamics.periodicity.forcing import Forcing, find_forcing
from symkoop.dynamics.samples import Samples
from symkoop.dynamics.variables import RewrittenSystem, from_logarithms, to_logarithms
from symkoop.equations.analysis.accumulation import clock_rates
from symkoop.errors import AnalysisError
from symkoop.sampling.scaling import fit_geometry
from symkoop.support.arrays import Real
from symkoop.support.options import Options


@dataclass(frozen=True)
class Variables:
    """Those of the pilot run, where they are not `flow`'s own: see `RewrittenSystem`."""

    flow: Flow
    signs: dict[int, int] = field(default_factory=dict)
    clocks: dict[int, tuple[float, float]] = field(default_factory=dict)

    def rewritten(self) -> Flow:
        if not self.signs and not self.clocks:
            return self.flow
        return Flow(RewrittenSystem(self.flow.system, self.signs, self.clocks))

    def points(self, points: Real) -> Real:
        """The pilot's points (…, S + 1) in the system's own variables."""
        points = from_logarithms(points, self.signs)
        for index, (offset, rate) in self.clocks.items():
            points[..., index] = offset + rate * points[..., -1]
        return points

    def stepper(self, stepper: Stepper, samples: Real) -> Stepper:
        """The pilot's stepper for the system's own variables, whose `samples` (n, S) are given."""
        scale, floor, logs = stepper.scale.copy(), stepper.floor.copy(), list(self.signs)
        scale[logs] = abs(samples[:, logs]).max(axis=0) + DEPTH
        floor[logs] = DEPTH * scale[logs]
        return replace(stepper, scale=scale, floor=floor)

    def motion(self, explorer: Explorer, motion: Motion) -> Motion:
        """The pilot's motion in the system's own variables."""
        if not self.signs and not self.clocks:
            return motion
        logs, old = list(self.signs), motion.geometry
        points = self.points(np.column_stack([motion.samples.states, motion.samples.times]))
        samples = Samples(points[:, :-1], points[:, -1], motion.samples.weights)
        anchors = self.points(motion.anchors)
        held = anchors[:, logs].all(axis=1)
        gain, box = old.clock.gain.copy(), motion.box
        gain[logs] = 0.0
        if box is not None:
            box = box.copy()
            box[:, logs] = [[-UNLIMITED], [UNLIMITED]]
        embedding = fit_geometry(self.flow, samples, explorer.coordinates).embedding
        geometry = replace(old, embedding=embedding, clock=replace(old.clock, gain=gain))
        anchors = anchors[held] if held.any() else anchors
        return replace(motion, samples=samples, geometry=geometry, anchors=anchors, box=box)


def run_pilot(
    flow: Flow, start: Real, options: Options
) -> tuple[Pilot, FixedPoint | Motion, Variables]:
    """Follow the orbit of the point `start` (S + 1,). What it finds is in the `Variables`."""
    variables, forcing = _with_clocks(flow, start)
    regrows = np.zeros(flow.size, bool)
    while True:
        point = to_logarithms(start, variables.signs)
        inner = variables.rewritten()
        pilot = Pilot(Explorer(inner, point, forcing, options.integrator, tuple(variables.signs)))
        pilot.explorer.scales.regrows = regrows
        try:
            return pilot, pilot.run(options.transient or 0.0), variables
        except SignLost as flipped:
            regrows = regrows | flipped.states
        except PopulationLost as lost:
            signs = {index: int(np.sign(start[index])) for index in lost.indices}
            variables = replace(variables, signs=variables.signs | signs)
        except PopulationDied as died:  # it is 0 from here on, and so is never lost again
            start = variables.points(died.point)
            signs = {index: sign for index, sign in variables.signs.items() if start[index]}
            variables = replace(variables, signs=signs)
            start[list(died.indices)] = 0.0


def _with_clocks(flow: Flow, start: Real) -> tuple[Variables, Forcing]:
    """A state with s′ = 1 may hide stimuli, which show once the time is put in its place. If the
    field only repeats in it, it stays a state, as an angle, and limits the step."""
    rates = clock_rates(flow.system)
    clocks = {index: (start[index] - rate * start[-1], rate) for index, rate in rates.items()}
    timed = None
    if clocks:
        with suppress(AnalysisError):  # a ramp, unless other states turn with it
            timed = find_forcing(Variables(flow, {}, clocks).rewritten(), start[:-1])
    if timed is not None and timed.marks and not clocks.keys() & flow.system.angles.keys():
        return Variables(flow, {}, clocks), timed
    own = find_forcing(flow, start[:-1])
    return Variables(flow), own if timed is None else own.with_pulses_of(timed)
