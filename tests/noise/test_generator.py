"""The generated L P, against finite differences of P in the states."""

import numpy as np
import pytest

from symkoop import System
from symkoop.dynamics.kinds import dynamics_of
from symkoop.kernel.bandwidth import fixed_bandwidth
from symkoop.kernel.extension import extend
from symkoop.kernel.markov import fit_kernel
from symkoop.sampling.embedding import Chart
from symkoop.sampling.noise.embedding import NoisyEmbedding


@pytest.mark.parametrize("seed", range(3))
def test_the_generator_of_the_kernel_follows_itos_rule(seed):
    system = System.from_text("noise p, q; x' = y*z + x*p; y' = 1 - x + cos(z)*p + q; z' = x - y*q")
    flow, random = dynamics_of(system), np.random.default_rng(seed)
    charts = (
        Chart("asinh", 0, "", 0.2, 0.7, 1.3),
        Chart("linear", 1, "", 0, 2),
        Chart("circle", 2, ""),
    )
    embedding = NoisyEmbedding(charts, metric=np.eye(4) + 0.3 * random.standard_normal((4, 4)))
    states, coefficients = random.standard_normal((300, 3)), random.standard_normal((30, 2))
    y, generated = embedding.apply(flow, states)
    kernel = fit_kernel(y, fixed_bandwidth(4), 30, 5.0, 60.0)

    def moved(shift):
        return extend(kernel, embedding.coordinates(states + shift), None, coefficients, 1)[0][0]

    step, drift = 1e-4, system.field_at(states)
    expected = (moved(step * drift) - moved(-step * drift)) / (2 * step)
    for noise in system.diffusion_at(states).transpose(2, 0, 1):
        expected += (moved(step * noise) - 2 * moved(0) + moved(-step * noise)) / (2 * step**2)
    assert extend(kernel, y, generated, coefficients, 1)[0][1] == pytest.approx(expected, abs=1e-4)
