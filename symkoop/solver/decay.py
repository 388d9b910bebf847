"""How fast each mode's autocorrelation dies, measured along fresh orbits."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.kernel.extension import extend
from symkoop.runtime.lanes import LANES
from symkoop.solver.basis import FittedBasis
from symkoop.solver.sources import FRESH_TRAJECTORY, Source
from symkoop.solver.spectrum import Spectrum
from symkoop.spectral.basis import real_product
from symkoop.support.arrays import Array, Complex, Real
from symkoop.support.warn import Diagnostic

_ORBITS = 2 * LANES
_SAMPLES = 768
# With lags of up to this many samples, a rate is measured to about a tenth of itself.
_LAGS = 40
# An autocorrelation is followed until it falls to this. Below, sampling error takes over.
_FADED = 0.3
# A mode that outlasts the lags is looked at again, with samples at least this much farther apart,
_STRETCH = 4.0
# up to this many turns in all, and as long as that takes no more than this many operations.
_MOST_TURNS, _MOST_WORK = 4000, 4e8
# The relative error at which a line's frequency is good enough, and the work that this is worth.
_LINE_ERROR, _WORK_FOR_LINE = 2e-7, 2e9
# The statistics of chaos do not feel a finer one.
_TOLERANCE = 1e-8
# The kernel's exponent at the nearest landmark, past which an orbit has left the attractor.
_ESCAPED = 100.0
# On a line, the phase moves between quarters of an orbit by less than this share of its jitter.
_BOUND = 0.5
# The minimum of the residual is flat, and another draw of samples moves it by this share of it.
_FLATNESS = 0.1


@dataclass(frozen=True)
class _Coherence:
    """Of one mode: its decay rate, and the frequency at which it turns with the error of that."""

    decay: float
    omega: float
    error: float
    has_faded: bool


def with_decay(basis: FittedBasis, modes: Spectrum, warnings: list[str]) -> Spectrum:
    """The modes with their `decay` and `error`. One that does not decay gets its exact ω too."""
    source, attractor = basis.source, basis.source.attractor
    found: dict[int, _Coherence] = {}
    pending = list(range(len(modes)))
    # A mode keeps its phase for at least 1/residual.
    step = min(0.6 / modes.residual.max(initial=1e-300), 0.31 * attractor.period)
    longest = min(_MOST_TURNS * attractor.period, _longest_orbit(source, _MOST_WORK))
    while pending:
        u, valid = _along_orbits(basis, modes[np.array(pending)], step)
        if valid.sum() < _LAGS * _ORBITS * 2:
            break
        for column, k in enumerate(pending):
            omega = found[k].omega if k in found and not found[k].decay else modes.omega[k]
            found[k] = _coherence(u[:, :, column], valid, step, omega)
        pending = [k for k in pending if not found[k].has_faded]
        if step > longest / _SAMPLES / 2:
            # A slow line needs more turns than a decay rate does, for as many digits.
            longest = _longest_orbit(source, _WORK_FOR_LINE)
            lines = (k for k in pending if not found[k].decay)
            pending = [k for k in lines if found[k].error > _LINE_ERROR * found[k].omega]
        if not pending or step > longest / _SAMPLES / 2:
            break
        lifetime = 1 / max(*(found[k].decay for k in pending), 1e-300)
        step = min(max(_STRETCH * step, 2 * lifetime / _LAGS), longest / _SAMPLES)
    if len(found) < len(modes):
        sentence = "the modes' decay is not known, as orbits do not stay among the samples."
        warnings.append(Diagnostic("unknown-decay", sentence))
        return modes
    decay, turning, error = (
        np.array([getattr(found[k], name) for k in range(len(modes))])
        for name in ("decay", "omega", "error")
    )
    is_line = decay == 0
    bias = max(attractor.integration.tolerance, _TOLERANCE) * modes.omega / 10
    spread = np.hypot(turning - modes.omega, _FLATNESS * modes.residual)
    return replace(
        modes,
        omega=np.where(is_line, turning, modes.omega),
        error=np.hypot(error, np.where(is_line, bias, spread)),
        decay=decay,
    )


def _longest_orbit(source: Source, operations: float) -> float:
    attractor, integration = source.attractor, source.attractor.integration
    work = integration.pace * source.dynamics.cost(LANES) * _ORBITS / LANES
    lasting = np.inf if attractor.sampler is None else attractor.sampler.longest_orbit
    return min(operations / work, lasting)


def _along_orbits(basis: FittedBasis, modes: Spectrum, step: float) -> tuple[Complex, Array]:
    """The modes (orbits, n, K) `step` apart, and which samples (orbits, n) are on the attractor."""
    source, samples, functions = basis.source, basis.samples, modes.fitted
    dynamics, integration = source.dynamics, source.attractor.integration
    random = np.random.default_rng([source.seed, FRESH_TRAJECTORY])
    rows = random.choice(len(samples), _ORBITS, p=samples.weights / samples.weights.sum())
    starts = np.column_stack([samples.states[rows], samples.times[rows]])
    tolerance = max(integration.tolerance, _TOLERANCE)
    points = dynamics.advance(
        starts, np.full(_SAMPLES, step), tolerance, threads=source.threads
    ).points
    flat = points.reshape(-1, dynamics.size + 1)
    with np.errstate(all="ignore"):
        y = source.attractor.embedding.apply(dynamics, flat[:, :-1], flat[:, -1])[0]
    is_lost = ~np.isfinite(y).all(axis=1)
    coefficients = real_product(basis.galerkin.extension, functions.vectors)
    u, least = extend(basis.kernel, np.nan_to_num(y), None, coefficients, source.threads)
    is_lost |= least > _ESCAPED * max(1.0, float(np.median(least)))
    valid = ~np.maximum.accumulate(is_lost.reshape(_ORBITS, -1), axis=1)
    return (u[0] + functions.offset).reshape(_ORBITS, _SAMPLES, -1), valid


def _coherence(u: Complex, valid: Array, step: float, omega: float) -> _Coherence:
    """From one mode (orbits, n). Errors are by the jackknife, leaving out each orbit in turn."""
    u = u * valid * np.exp(-1j * omega * step * np.arange(u.shape[1]))
    sums, pairs = (
        np.fft.ifft(abs(np.fft.fft(each, 2 * each.shape[1])) ** 2)[:, : _LAGS + 1]
        for each in (u, valid * 1.0)
    )
    sums, pairs = (each.sum(axis=0) - np.vstack([0 * each[0], each]) for each in (sums, pairs.real))
    correlations = sums / pairs.clip(0.5)
    correlations /= correlations[:, :1].real + 1e-300
    faded = np.flatnonzero(abs(correlations[0]) < _FADED)
    # Without the first lags, in which the part of a lasting mode that is not coherent is lost.
    lags = np.arange(faded[0] + 1) if len(faded) else np.arange(_LAGS // 5, _LAGS + 1)
    logs = np.log(abs(correlations) + 1e-300) + 1j * np.unwrap(np.angle(correlations))
    centred = lags - (0 if len(faded) else lags.mean())
    rates = logs[:, lags] @ centred / (centred @ centred * step)
    spread = np.sqrt(len(u) - 1) * np.array([rates[1:].real.std(), rates[1:].imag.std()])
    omega, steady = omega + rates[0].imag, u[valid.all(axis=1)]
    steady *= np.exp(-1j * rates[0].imag * step * np.arange(u.shape[1]))
    decay = max(-rates[0].real, spread[0])
    if len(faded) or len(steady) < 4:
        return _Coherence(decay, omega, spread[1], bool(len(faded)))
    wander, jitter = _phase_scatter(steady)
    if wander > _BOUND * jitter + 1e-9:
        if decay < 3 * spread[0]:  # too slow for the lags to show, but the whole orbits do
            decay = 3 * wander**2 / (step * u.shape[1])
        return _Coherence(decay, omega, spread[1], False)
    shifts = _phase_slopes(steady) / step
    return _Coherence(0.0, omega + shifts.mean(), 2 * shifts.std() / np.sqrt(len(shifts)), False)


def _phase_scatter(u: Complex) -> tuple[float, float]:
    """How far the phase of u (orbits, n) moves from one quarter of an orbit to the next, and how
    far it strays within one. If it diffuses, the first's square is decay · duration / 3."""
    quarters = u.reshape(len(u), 4, -1)
    means = quarters.mean(axis=2)
    wander = np.angle(means[:, 1:] * means[:, :-1].conj()).std()
    jitter = np.angle(quarters * means[:, :, None].conj()).std()
    return float(wander), float(jitter)


def _phase_slopes(u: Complex) -> Real:
    """The turn from one sample to the next of each orbit, by least squares on its phase."""
    rows = np.arange(u.shape[1]) - (u.shape[1] - 1) / 2
    tapered = rows * np.cos(np.pi * rows / len(rows)) ** 2
    return np.angle(u * u.mean(axis=1, keepdims=True).conj()) @ tapered / (tapered @ rows)
