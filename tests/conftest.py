import functools
import gc
import os
import warnings

import pytest

import symkoop
from symkoop.attractor.survey import survey
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.library import find_system
from symkoop.support.options import Options


def pytest_configure():
    # The test processes inherit this. An idle BLAS thread would spin on a core that another needs.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    gc.set_threshold(200_000)  # SymPy makes a great many objects and little garbage


@pytest.fixture(scope="session")
def solved():
    """Solve a bundled system, or equations given as text, once for each set of options."""

    @functools.cache
    def solve(system, **options):
        if "=" in system:
            system = symkoop.System.from_text(system)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", symkoop.SymkoopWarning)
            return symkoop.solve(system, **options)

    return solve


@pytest.fixture(scope="session")
def surveyed():
    """(flow, attractor) of a bundled system or of text. Other parameters cost no new compile."""

    @functools.cache
    def run(text, parameters="", **options):
        system = symkoop.System.from_text(text) if "=" in text else find_system(text)
        values = dict(pair.split("=") for pair in parameters.split())
        flow = dynamics_of(system.with_parameters(values))
        return flow, survey(flow, Options(**options))

    return run
