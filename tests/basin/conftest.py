import functools

import numpy as np
import pytest

from symkoop.basin.basin import Basin
from symkoop.dynamics.samples import Samples


def read(points, t):
    states = np.array(points, float)
    return Samples(states, np.zeros(len(states)) + t, np.ones(len(states)))


@pytest.fixture(scope="session")
def basin_of(surveyed):
    """The basin of a bundled system or of text, from the pilot run alone."""
    return functools.cache(lambda text, values="": Basin(*surveyed(text, values), read, 2))
