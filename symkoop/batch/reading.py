"""From a system's file to the jobs of its cases.

A few small text files are read at once. A large model can take a minute to read, and a library of
them an hour, so those are left to the workers, which read each when its turn comes.
"""

import json
import os
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from symkoop.batch.cases import Case
from symkoop.batch.inputs import Input
from symkoop.batch.jobs import Job, Request, describe
from symkoop.batch.keys import case_key, file_key, system_key
from symkoop.equations.system import System
from symkoop.errors import InputError
from symkoop.support.options import merge_options

# About what it costs to start a worker.
_SECONDS_IN_PARENT = 1.5

# A system's job before any sweep, or why it cannot be read, or its objection to the request.
BaseJob = Job | str | InputError
ReadElsewhere = Callable[[Input, Request], BaseJob]


class JobSource:
    """Reads each system once. Any number of threads may ask it for jobs."""

    def __init__(self, inputs: list[Input], request: Request) -> None:
        self._inputs, self._request = inputs, request
        self._locks = {each.label: threading.Lock() for each in inputs}
        self._bases: dict[str, BaseJob] = {}
        self._file_key = cache(lambda path: file_key(path, request))
        deadline = time.monotonic() + _SECONDS_IN_PARENT
        for each in inputs:
            if not each.can_be_reopened or (each.is_small_text and time.monotonic() < deadline):
                self._bases[each.label] = read_base_job(each, request)[0]

    def check_request(self, read: ReadElsewhere) -> None:
        """A request that one system refuses fails its cases. One that all refuse is an error."""
        request, bases = self._request, self._bases.values()
        accepted = any(isinstance(base, Job) for base in bases)
        depends_on_system = request.parameters or request.sweeps or request.data is not None
        if accepted or not (depends_on_system or len(bases) == len(self._inputs)):
            return
        if not any(isinstance(self._base(each, read), Job) for each in self._inputs):
            for base in bases:
                if isinstance(base, InputError):
                    raise base

    def known_job(self, case: Case) -> Job | str | None:
        """The job, or why there can be none, if the system has been read."""
        base = self._bases.get(case.input.label)
        return None if base is None else _at_point(base, case.swept)

    def job(self, case: Case, read: ReadElsewhere) -> Job | str:
        return _at_point(self._base(case.input, read), case.swept)

    def file_key(self, case: Case) -> str:
        return case_key(self._file_key(case.input.path), case.swept)

    def _base(self, each: Input, read: ReadElsewhere) -> BaseJob:
        with self._locks[each.label]:
            if each.label not in self._bases:
                self._bases[each.label] = read(each, self._request)
            return self._bases[each.label]


def read_base_job(each: Input, request: Request) -> tuple[BaseJob, System | None]:
    """With the system itself, which a worker keeps for the solve."""
    bytes_key = file_key(each.path, request)
    try:
        system = each.read()
    except Exception as error:  # even a fault of ours must cost no other case
        return describe(error), None
    try:
        system = system.with_parameters(request.parameters)
        _check_swept(system, request)
        options, data = merge_options(system.options, request.options), request.data
        key = system_key(system, options, data)
    except InputError as error:
        return error, None
    name = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    found_at = data if name is None else os.path.abspath(name)
    stored = json.dumps(system.to_dict())
    return Job(key, bytes_key, stored, {}, request.options, each.path, found_at, name), system


def _at_point(base: BaseJob, swept: dict[str, float]) -> Job | str:
    if not isinstance(base, Job):
        return base if isinstance(base, str) else describe(base)
    return replace(
        base, key=case_key(base.key, swept), file_key=case_key(base.file_key, swept), swept=swept
    )


def _check_swept(system: System, request: Request) -> None:
    """Each name must be a parameter, which nothing else sets. An .ode file ignores their case."""
    spellings = {name.casefold(): name for name in system.parameters}

    def own(name: str) -> str:
        return name if name in system.parameters else spellings.get(name.casefold(), name)

    taken = {own(str(name)) for name in request.parameters}
    for name in request.sweeps:
        system.with_parameters({name: system.parameters.get(own(name), 1.0)})
        if own(name) in taken:
            raise InputError(f"'{name}' is given twice. Sweep it once, or set it, but not both.")
        taken.add(own(name))
