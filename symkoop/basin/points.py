"""The phase and the isostables at users' points, with their errors and warnings."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from symkoop.basin.arrival import Arrivals, arrivals
from symkoop.basin.cycle import AroundOrbit
from symkoop.basin.expansion import Expansion
from symkoop.basin.following import PointFollower
from symkoop.basin.isostables import isostable_values
from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.dynamics.interface import FINE, FINEST
from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.orbits.switches import ROUNDING, Switches
from symkoop.support.arrays import Array, Complex, Real
from symkoop.support.warn import Diagnostic, warn

# A conserved total that is off by this share of its terms is the attractor's, typed to six digits.
_SAME_TOTAL = 2e-6
# Errors in ψ, as shares of its size, at which it is worth a warning, and worth nothing.
_ROUGH, _HIDDEN = 1e-4, 0.1


def starts_of(near: Neighbourhood, samples: Samples) -> Real:
    """Points (n, S + 1). Those whose conserved totals are not the attractor's become NaN."""
    if (samples.times < near.last_jump).any():
        raise InputError(
            f"an event resets the state at t = {near.last_jump:.6g}, and the eigenfunctions hold "
            "only from then on. Give later times."
        )
    times = samples.times if near.dynamics.forced else 0 * samples.times + max(0, near.settled_time)
    points = near.dynamics.about_to_jump(np.column_stack([samples.states, times]))
    kept, laws = near.directions.kept, near.directions.laws
    if len(laws):
        sizes = abs(points[:, kept]) + 1e-6 * near.scale
        excess = near.offsets(points[:, :-1], near.centre[:-1]) @ laws.T
        for index, turn in near.dynamics.integration.angles.items():  # a turn changes no total
            for law in np.flatnonzero(weights := turn * laws[:, kept == index][:, 0]):
                excess[:, law] -= weights[law] * np.rint(excess[:, law] / weights[law])
        other: Any = (
            abs(excess) > _SAME_TOTAL * (sizes + abs(near.centre[kept])) @ abs(laws.T)
        ).any(1)
        weighted = laws * sizes[:, None]
        shares = np.linalg.solve(weighted @ laws.T, excess[..., None])
        points[:, kept] -= (weighted * shares).sum(axis=1)
        points[other] = np.nan
        cause = "a conserved total differs from the attractor's, so the orbit ends elsewhere"
        _warn_of(other, "other-total", cause)
    return points


def phases_at(orbit: AroundOrbit, points: Real, threads: int, error: bool) -> tuple[Real, Real]:
    """θ (n,), and if asked its error (n,), from a second run that is finer and goes further."""
    found = _arrivals(orbit, points, threads)
    phases = orbit.frequency * (found.along - orbit.origin) % (2 * math.pi)
    phases[phases >= 2 * math.pi] = 0.0  # which a tiny negative angle rounds to
    if not error:
        return phases, np.empty(0)
    rows, errors = np.flatnonzero(np.isfinite(phases)), np.full(len(points), np.nan)
    finer = arrivals(PointFollower(orbit, FINEST, threads), points[rows], depth=0.1)
    apart = abs(np.angle(np.exp(1j * orbit.frequency * (finer.along - found.along[rows]))))
    drift = orbit.period_error * (10 + finer.elapsed / orbit.period)
    # A point that the finer run sends elsewhere is on the edge of the basin.
    errors[rows] = np.fmin(2 * apart + orbit.frequency * (finer.change + drift) + 1e-9, math.pi)
    return phases, errors


def isostables_at(
    expansion: Expansion, points: Real, threads: int, error: bool
) -> tuple[Complex, Real]:
    """ψ (n,) and its error (n,), which if asked takes in a second run at another tolerance."""
    near = expansion.near
    inside = np.isfinite(_arrivals(near, points, threads).along)
    values, errors = np.full(len(points), np.nan, complex), np.full(len(points), np.nan)
    # An equilibrium is known to rounding, as an orbit is not, and a faster ψ needs every digit.
    exact = not (near.frequency or expansion.slowest or near.dynamics.method == "stiff")
    tolerance = ROUNDING if exact else Switches(near.dynamics).tolerance
    follower = PointFollower(near, tolerance, threads)
    values[inside], errors[inside] = isostable_values(expansion, follower, points[inside])
    size = np.maximum(abs(values), expansion.typical_size)
    hidden = inside & ~(errors < _HIDDEN * size)
    values[hidden], errors[hidden] = np.nan, np.nan
    name = f"the isostable of index {expansion.index}"
    cause = f"rounding hides {name}, which dies away before the orbit is near enough"
    _warn_of(hidden, "hidden-isostable", cause)
    if (rough := errors > _ROUGH * size).any():
        worst = np.nanmax(errors / size)
        sentence = (
            f"{name} may be wrong by up to {worst:.1g} of its size at {_which(rough)}, as rounding "
            "partly hides it. `error=True` gives the error of each."
        )
        warn(Diagnostic("rough-isostable", sentence))
    if error:
        rows = np.flatnonzero(np.isfinite(values))
        looser = replace(follower, tolerance=10 * follower.tolerance)
        other = isostable_values(expansion, looser, points[rows])[0]
        errors[rows] += np.nan_to_num(abs(other - values[rows]), nan=np.inf)
    if not expansion.rate.imag:
        values = values.real + 0j
    return values, errors


def _arrivals(near: Neighbourhood, points: Real, threads: int) -> Arrivals:
    found = arrivals(PointFollower(near, FINE, threads), points)
    cause = "the orbit had not reached the attractor after very many steps"
    _warn_of(found.undecided, "undecided-points", cause)
    if near.dynamics.integration.logarithms:
        cause = "a population may have fallen nearer to zero than a float can hold, and been lost"
        _warn_of(np.isnan(found.along) & np.isfinite(points).all(axis=1), "lost-population", cause)
    return found


def _warn_of(rows: Array, kind: str, cause: str) -> None:
    if rows.any():
        warn(Diagnostic(kind, f"the value is NaN at {_which(rows)}: {cause}."))


def _which(rows: Array) -> str:
    if len(rows) == 1:
        return "the point"
    return f"{rows.sum():,} of the {len(rows):,} points (the first is row {rows.argmax() + 1})"
