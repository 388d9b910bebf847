"""Koopman frequencies and eigenfunctions straight from equations of motion."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symkoop.errors import AnalysisError, InputError, SymkoopError, SymkoopWarning
from symkoop.version import __version__ as __version__

if TYPE_CHECKING:
    from symkoop import plots
    from symkoop.batch.run import solve_batch
    from symkoop.codegen.standalone import generate
    from symkoop.continuation.diagram import Diagram
    from symkoop.continuation.find import find_bifurcations
    from symkoop.equations.system import System
    from symkoop.multistability import find_attractors
    from symkoop.pipeline import solve
    from symkoop.report.html import write_report
    from symkoop.results.attractors import Attractors
    from symkoop.results.result import Result
    from symkoop.results.saved.storage import load
    from symkoop.simulation.simulate import TimeCourse, simulate

__all__ = [
    "AnalysisError",
    "Attractors",
    "Diagram",
    "InputError",
    "Result",
    "SymkoopError",
    "SymkoopWarning",
    "System",
    "TimeCourse",
    "find_attractors",
    "find_bifurcations",
    "generate",
    "load",
    "plots",
    "simulate",
    "solve",
    "solve_batch",
    "write_report",
]

# Imported on first use, so that `symkoop --help` waits for neither SymPy nor Numba.
_HOMES = {
    "Attractors": "symkoop.results.attractors",
    "Diagram": "symkoop.continuation.diagram",
    "Result": "symkoop.results.result",
    "System": "symkoop.equations.system",
    "TimeCourse": "symkoop.simulation.simulate",
    "find_attractors": "symkoop.multistability",
    "find_bifurcations": "symkoop.continuation.find",
    "generate": "symkoop.codegen.standalone",
    "load": "symkoop.results.saved.storage",
    "simulate": "symkoop.simulation.simulate",
    "solve": "symkoop.pipeline",
    "solve_batch": "symkoop.batch.run",
    "write_report": "symkoop.report.html",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("symkoop.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'symkoop' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
