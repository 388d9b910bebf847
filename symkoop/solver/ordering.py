"""The other order of the eigenpairs: by how long each keeps its phase along a fresh trajectory."""

from dataclasses import replace

import numpy as np

from symkoop.dynamics.trajectories import trajectory
from symkoop.errors import AnalysisError
from symkoop.kernel.extension import extend
from symkoop.solver.basis import FittedBasis
from symkoop.solver.sources import Source
from symkoop.spectral.basis import real_product
from symkoop.spectral.eigenpairs import zeta_coefficients
from symkoop.support.arrays import Complex, Real

_PERIODS = 10
_STEPS = 4096
# In typical periods. Irrational, so that a closed orbit is covered evenly.
_STEP = (5**0.5 - 1) / 8
_COLUMNS = 256


def by_autocorrelation(basis: FittedBasis) -> FittedBasis:
    """First the ζ whose autocorrelation stays nearest to e^{iωt}, in rms over ten periods."""
    source, pencil = basis.source, basis.eigenpairs
    assert pencil is not None
    times = np.arange(_STEPS) * (_STEP * source.attractor.period)
    y, zeta = _fresh_points(source, times), zeta_coefficients(basis.galerkin, pencil)
    distances = np.empty(len(pencil.omega))
    for first in range(0, len(distances), _COLUMNS):
        part = slice(first, first + _COLUMNS)
        coefficients = real_product(basis.galerkin.extension, zeta[:, part])
        series = extend(basis.kernel, y, None, coefficients, source.threads)[0][0]
        series *= np.exp(-1j * np.outer(times, pencil.omega[part]))
        distances[part] = distance_from_constant(series, round(_PERIODS / _STEP))
    return replace(basis, eigenpairs=pencil[np.argsort(distances, kind="stable")])


def distance_from_constant(series: Complex, lags: int) -> Real:
    """The rms of |C − 1| over the first lags, for the autocorrelation C of each column (T, J)."""
    count = len(series)
    spectra = np.abs(np.fft.fft(series, 2 * count, axis=0)) ** 2
    sums = np.fft.ifft(spectra, axis=0)[: lags + 1] / (count - np.arange(lags + 1))[:, None]
    correlation = sums / np.maximum(sums[0].real, 1e-300)
    return np.sqrt((np.abs(correlation - 1) ** 2).mean(axis=0))


def _fresh_points(source: Source, times: Real) -> Real:
    start = source.held_out(1000)[:1]
    integration = source.attractor.integration
    try:
        path = trajectory(source.dynamics, integration, times, start.states[0], start.times[0])
    except AnalysisError as error:
        raise AnalysisError(
            f"the order by autocorrelation needs a trajectory, but {error} "
            "The order by energy needs none."
        ) from None
    return source.embed(path).y
