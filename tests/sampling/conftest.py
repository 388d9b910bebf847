import functools

import pytest

from symkoop import System
from symkoop.equations.library import find_system
from symkoop.options import Options
from symkoop.sampling.flow import Flow
from symkoop.sampling.survey import survey


@pytest.fixture(scope="session")
def surveyed():
    """(flow, survey) of a bundled system or of text. Other parameters cost no new compile."""

    @functools.cache
    def run(text, parameters="", **options):
        system = System.from_text(text) if "=" in text else find_system(text)
        values = dict(pair.split("=") for pair in parameters.split())
        flow = Flow(system.with_parameters(values))
        return flow, survey(flow, Options(**options))

    return run
