"""What a worker does with one block: compile from the equations, sample and assemble."""

import json
import pickle
from dataclasses import replace
from functools import lru_cache

from symkoop.cluster.partial import Partial
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.system import System
from symkoop.kernel.assembly import Grams, assemble
from symkoop.kernel.markov import Kernel
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source, Trajectories
from symkoop.support.allocator import reuse_freed_memory


def pack_problem(source: Source, settings: Settings, kernel: Kernel) -> bytes:
    """All that the blocks share. The equations go as plain JSON, and the rest is numbers."""
    attractor = source.attractor
    numbers = replace(attractor, embedding=attractor.embedding.unnamed(), settings={}, warnings=())
    equations = json.dumps(source.dynamics.system.to_dict())
    return pickle.dumps((equations, numbers, source.seed, settings, kernel))


def pack_rows(source: Source, settings: Settings, index: int) -> bytes | None:
    """A block of the user's table. Trajectories do not travel: the worker draws them."""
    return None if isinstance(source, Trajectories) else pickle.dumps(source.block(settings, index))


def sum_block(index: int, rows: bytes | None, problem: bytes) -> Partial:
    """One block's share of the Grams, on one thread, as Dask runs a task on each of its own."""
    reuse_freed_memory()
    source, settings, kernel = _unpack_problem(problem)
    samples = source.block(settings, index) if rows is None else pickle.loads(rows)
    grams = Grams.zeros(kernel)
    assemble(grams, kernel, source.embed(samples), settings.precision, 1)
    return Partial.of(grams)


@lru_cache(maxsize=2)
def _unpack_problem(problem: bytes) -> tuple[Source, Settings, Kernel]:
    equations, attractor, seed, settings, kernel = pickle.loads(problem)
    dynamics = dynamics_of(System.from_dict(json.loads(equations)))
    return Trajectories(dynamics, attractor, seed, 1), settings, kernel
