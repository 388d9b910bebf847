"""Hashes of what a result depends on. A case whose saved result has the right one is skipped."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from symkoop.batch.jobs import Request
from symkoop.data import read_samples
from symkoop.equations.readers.sbml.containers import is_compressed
from symkoop.equations.system import System
from symkoop.support.options import Options
from symkoop.version import __version__

# The parts of a stored system that do not bear on the numbers. Its options count once merged.
_INCIDENTAL = ("name", "title", "labels", "aliases", "warnings", "options")
# The SBML element by which a model takes in another file.
_REFERS_TO_FILES = b"externalModelDefinition"


def system_key(system: System, options: Options, data: Any) -> str:
    """Of the equations as understood, so that comments and spacing do not count."""
    essence = {name: part for name, part in system.to_dict().items() if name not in _INCIDENTAL}
    samples = None if data is None else _samples_hash(data, system)
    return short_hash([essence, _chosen(options), samples])


def file_key(path: str, request: Request) -> str:
    """Of a file's bytes, which spares reading it again. It is "" where they do not tell all."""
    if request.data is not None or not Path(path).is_file():
        return ""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return ""
    if is_compressed(content) or _REFERS_TO_FILES in content.replace(b"\0", b""):  # UTF-16 too
        return ""
    parameters = {str(name): repr(value) for name, value in request.parameters.items()}
    options = {k: repr(x) for k, x in request.options.items() if k != "threads" and x is not None}
    digest = hashlib.sha256(content).hexdigest()
    return short_hash([__version__, Path(path).suffix, digest, parameters, options])


def case_key(key: str, swept: dict[str, float]) -> str:
    """Either kind of key, at one point of the grid."""
    return key and short_hash([key, swept])


def short_hash(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:32]


def _chosen(options: Options) -> dict[str, Any]:
    """Stored keys spell the default number of modes as 10, and a given 10 with "capped"."""
    chosen = asdict(options) | {"threads": None, "modes": options.mode_count}
    chosen["capped"] = options.modes == Options().mode_count
    return {name: x for name, x in chosen.items() if x not in (None, "auto") and x is not False}


def _samples_hash(data: Any, system: System) -> str:
    samples, digest = read_samples(data, system)[0], hashlib.sha256()
    for part in (samples.states, samples.times, samples.weights):
        digest.update(part.tobytes())
    return digest.hexdigest()
