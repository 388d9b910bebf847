"""What a worker does for a case. Only workers import the solver."""

import base64
import io
import json
import time
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from symkoop.batch.findings import findings
from symkoop.batch.inputs import Input
from symkoop.batch.jobs import Job, Outcome, Request
from symkoop.batch.output.thumbnail import thumbnail
from symkoop.batch.reading import BaseJob, read_base_job
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.library import bundled_systems
from symkoop.equations.system import System
from symkoop.errors import SymkoopError
from symkoop.pipeline import run
from symkoop.results.result import Result
from symkoop.results.saved.writer import save
from symkoop.runtime.jit import compile_shared
from symkoop.support.warn import Diagnostic, kind_of

_last_system: dict[str, System] = {}


def read_system(each: Input, request: Request) -> BaseJob:
    base, system = read_base_job(each, request)
    if isinstance(base, Job) and system is not None:
        _last_system.clear()
        _last_system[base.system] = system
    return base


def compile_common() -> Outcome:
    compile_shared()
    return Outcome()


def compile_system(stored: str) -> Outcome:
    dynamics = dynamics_of(_system(stored))
    dynamics.module.field.load()
    dynamics.module.jacobian.load()
    if dynamics.system.embedding is not None:
        dynamics.module.embedding.load()
    if dynamics.system.is_stochastic:
        # The solver imports it late, within the timeout.
        import_module("symkoop.attractor.noise.survey")
        compile_shared()
    return Outcome()


def solve_case(job: Job, threads: int) -> Outcome:
    start = time.perf_counter()
    system = _system(job.system).with_parameters(job.swept)
    result = run(system, {**job.options, "threads": threads}, job.data)
    result = _as_asked(result, job)
    picture = ""
    with suppress(SymkoopError, ValueError):  # a result is worth keeping without its picture
        picture = base64.b64encode(thumbnail(result)).decode()
    found = {**findings(result), "seconds": round(time.perf_counter() - start, 3)}
    file = io.BytesIO()
    keys = {"key": job.key, "file_key": job.file_key}
    save(result, file, {**keys, "findings": found, "thumbnail": picture})
    return Outcome(file.getvalue(), found)


def _system(stored: str) -> System:
    if stored not in _last_system:
        _last_system.clear()
        _last_system[stored] = System.from_dict(json.loads(stored))
    return _last_system[stored]


def _as_asked(result: Result, job: Job) -> Result:
    """With the user's own names for the files, and not this worker's names or thread count."""
    options = {
        name: value for name, value in result.provenance.options.items() if name != "threads"
    }
    bundled = {str(path): name for name, path in bundled_systems().items()}
    file = bundled.get(job.source, job.source or None)
    result = replace(result, provenance=replace(result.provenance, file=file, options=options))
    if job.data_name is None:
        return result
    renamed: list[str] = [
        Diagnostic(kind_of(x), x.replace(job.data, job.data_name)) for x in result.warnings
    ]
    return replace(result, settings={**result.settings, "data": job.data_name}, warnings=renamed)
