"""Walls: values that a state never crosses, as its noise vanishes and its drift points back."""

from dataclasses import dataclass

import numpy as np

from symkoop.equations.system import System
from symkoop.support.arrays import Array, Real

_LADDER = np.geomspace(1e-12, 1e12, 193)
_PROBES = 256
# Two distances from a wall, in units of the start's, between which the noise's power law is read.
_NEAR, _NEARER = 1e-6, 1e-10


@dataclass(frozen=True)
class Walls:
    """The lower and the upper wall of each state. Each array is (2, S).

    places     where they are, or ∓∞
    repel      whether the wall is never reached, as when the noise is in proportion to the distance
    hold       whether the drift vanishes there too, so that a path which gets there stays
    """

    places: Real
    repel: Array
    hold: Array


def find_walls(system: System, start: Real) -> Walls:
    """The walls around `start` (S,).

    Whether one state's wall holds can depend on another's: x' = y keeps x > 0 only if y > 0. So all
    candidates are assumed at first, and those that fail are dropped until the rest bear each other
    out.

    Examples
    --------
    >>> system = System.from_text("noise w; x' = 1 - 2*x + sqrt(x*(1 - x))*w")
    >>> find_walls(system, np.array([0.5])).places.ravel()
    array([0., 1.])
    """
    size = len(start)
    with np.errstate(all="ignore"):
        candidates = [[_candidates(system, start, i, way) for i in range(size)] for way in (-1, 1)]
        while True:
            places = np.array([[found[0] for found in side] for side in candidates])
            walls = Walls(places, *np.zeros((2, 2, size), bool))
            probes, all_hold = _probes(start, places), True
            for side, i in np.argwhere(np.isfinite(places)):
                kind = _kind(system, probes, i, places[side, i], 1 - 2 * side, start[i])
                if kind is None:
                    candidates[side][i].pop(0)
                    all_hold = False
                else:
                    walls.repel[side, i], walls.hold[side, i] = kind
            if all_hold:
                return walls


def _candidates(system: System, start: Real, index: int, way: int) -> list[float]:
    """Zero, and where the state's noise changes sign or ends, nearest first and ending in ±∞."""

    def noise(values: Real) -> Real:
        states = np.tile(np.where(start == 0, 1e-3, start), (len(values), 1))
        states[:, index] = values
        return system.diffusion_at(states)[:, index]

    if index in system.angles:
        return [way * np.inf]
    found = {0.0} if way * start[index] <= 0 else set()
    values = start[index] + way * (abs(start[index]) or 1.0) * np.append(0, _LADDER)
    if any(entry.free_symbols for entry in system.diffusion[index]):
        rows = noise(values)
        ends = ~((rows[1:] * rows[:-1]).sum(axis=1) >= 0) & np.isfinite(rows[:-1]).all(axis=1)
        for k in np.flatnonzero(ends)[:2]:
            inside, outside = values[k], values[k + 1]
            if 0 in found and inside * outside <= 0:
                continue
            for _ in range(9):
                between = np.linspace(inside, outside, 65)
                last = max(int(np.argmin(noise(between) @ rows[k] >= 0)), 1) - 1
                inside, outside = between[last], between[last + 1]
            found.add(float(inside))
    return [*sorted(found, key=lambda place: way * place), way * np.inf]


def _probes(start: Real, places: Real) -> Real:
    """States (n, S) of all sizes between the walls."""
    random = np.random.default_rng(0)
    shape = (_PROBES, len(start))
    sizes = np.where(start == 0, 1.0, abs(start)) * 10 ** random.uniform(-3, 4, shape)
    probes = start + sizes * random.choice([-1, 1], shape)
    kept = np.clip(probes, *places)
    return np.where(kept == probes, probes, kept + (start - kept) * random.random(shape) ** 3)


def _kind(
    system: System, probes: Real, index: int, place: float, inwards: int, start: float
) -> tuple[bool, bool] | None:
    """Whether the wall repels and whether it holds, or None if it is no wall."""
    unit = max(abs(start - place), abs(place)) or 1.0
    times = np.append(0, np.geomspace(1e-9, 1e9, len(probes) - 1))

    def at(distance: float) -> tuple[Real, Real]:
        states = probes.copy()
        states[:, index] = place + inwards * distance * unit
        noise = np.linalg.norm(system.diffusion_at(states, times)[:, index], axis=1)
        return inwards * system.field_at(states, times)[:, index], noise

    (drift, noise), (inner_drift, inner_noise) = at(_NEAR), at(_NEARER)
    known = np.isfinite(drift + noise + inner_drift + inner_noise)
    if not known.any():
        return None
    drift, noise, inner_drift, inner_noise = np.array([drift, noise, inner_drift, inner_noise])[
        :, known
    ]
    ratio = _NEARER / _NEAR
    # Feller's test: a drift of σ²/2 over the distance keeps any noise away.
    is_singular = (inner_noise > 0) & (inner_drift > ratio**-0.9 * abs(drift))
    if is_singular.all() and (inner_drift * _NEARER * unit > 0.499 * inner_noise**2).all():
        return True, False
    drift_fades = abs(inner_drift) <= ratio**0.25 * abs(drift)
    if not ((inner_noise <= ratio**0.2 * noise) & (drift_fades | (inner_drift > 0))).all():
        return None
    holds = bool(drift_fades.all())
    return bool((inner_noise <= ratio**0.9 * noise).all() and (holds or noise.any())), holds
