import functools
import warnings

import pytest

import symkoop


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
