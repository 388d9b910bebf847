"""The first point of a branch: from a guess, or from a bifurcation of another branch."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from symkoop.continuation.bifurcations import Crossing
from symkoop.continuation.bordered import Bordered
from symkoop.continuation.corrector import Corrector, Point, along_value
from symkoop.continuation.equations import Chart, Solution, points_and_durations
from symkoop.continuation.family import Family
from symkoop.continuation.mesh import NODES, first_nodes, remeshed
from symkoop.dynamics.interface import FINE
from symkoop.support.arrays import Complex, Real

# How far from a guess its solution may lie, and how far from a bifurcation a new branch is sought.
_FAR = 3.0
_DISTANCES = (6e-3, 1e-3, 1e-4, 1e-5, 3e-2)
# Where a Hopf point is degenerate, or the units are tiny, only these show the orbits' stability.
_WHERE_FLAT = tuple(0.01 * 3.0**k for k in range(11))
# The first point's new multiplier must have a logarithm below this, or the point is too far out.
_JUST_BORN = 0.3
# An orbit that comes this near to its start after a part of its period goes round several times.
_CLOSES = 1e-5
# The steps of the differences of the Jacobian that give the field's second and third derivatives.
# The later ones are for units so small that the field is linear in them, to rounding.
_NUDGES = (1e-4, 1e-2, 1.0)
# The Lyapunov coefficient has no sure sign below this share of its terms, or if it changes by the
# second share when the step is doubled.
_DEGENERATE, _UNSURE = 1e-6, 0.02
_ROUNDING = 1e-14


def from_guess(family: Family, guess: Solution) -> Point | None:
    """The solution near a guess, at the same value, heading for greater values."""
    chart = Chart(family, guess)
    if guess.is_cycle:
        points, durations = points_and_durations(family, guess)
        family.adapt(guess.value, points[0], durations.sum())
    border = along_value(chart)
    z = Corrector(chart, border)(0 * border, _FAR)
    if z is None:
        return None
    point = Point.at(family, replace(chart.solution(z), value=guess.value), border)
    if point is not None and guess.is_cycle and (half := _halved(point)) is not None:
        return from_guess(family, half)
    return point and remeshed(point)


def half_miss(point: Point) -> Real:
    """(R,): from a closed orbit's first node to where it is half a period later, in units. It is
    infinite if half a period is no whole number of the forcing's."""
    family, solution = point.chart.family, point.solution
    if not family.is_free and round(solution.spans.sum()) % 2:
        return np.full(len(family.free), np.inf)
    points, durations = points_and_durations(family, solution)
    half = points[0, -1] + durations.sum() / 2
    node = points[points[:, -1] < half - 1e-9 * durations.sum()][-1:]
    end = family.advance(point.value, node, half - node[:, -1], FINE).points[0, 0]
    return (family.dynamics.difference(end[:-1], points[0, :-1]) / point.chart.scale)[family.free]


def _halved(point: Point) -> Solution | None:
    """The orbit's first half, if it closes."""
    family = point.chart.family
    is_still = family.is_free and (point.profile.ranges < 10 * _CLOSES * point.chart.scale).all()
    if is_still or not abs(half_miss(point)).max() < _CLOSES:
        return None
    points, durations = points_and_durations(family, point.solution)
    return first_nodes(family, point.value, points[0], durations.sum() / 2)


def from_branch_point(crossing: Crossing) -> list[Point | None]:
    """A point on each half of the other branch."""
    return [_aside(crossing, crossing.point.chart, crossing.chord, side) for side in (1, -1)]


def from_period_doubling(crossing: Crossing) -> Point | None:
    """The orbit, taken twice, is at a branch point. Its two halves are the same branch."""
    solution, chart = crossing.point.solution, crossing.point.chart
    nodes, spans, value = np.split(crossing.chord, [chart.by_ratio.size, -1])
    twice = replace(
        solution, states=np.tile(solution.states, (2, 1)), spans=np.tile(solution.spans, 2)
    )
    return _aside(crossing, Chart(chart.family, twice), np.r_[nodes, nodes, spans, spans, value], 1)


def _aside(crossing: Crossing, chart: Chart, chord: Real, side: int) -> Point | None:
    chart = Chart(chart.family.following(chart.family.dynamics), chart.origin)
    along = chord / chart.sizes(chart.origin)
    found = chart.derivatives(chart.origin, FINE)
    try:
        way = Bordered(chart, found, found.velocities, along / np.linalg.norm(along)).null_vector()
    except np.linalg.LinAlgError:
        return None
    return _nearby(crossing, chart, side * way, found.velocities)


def _nearby(
    crossing: Crossing, chart: Chart, way: Real, velocities: Real | None = None, sign: int = 0
) -> Point | None:
    """The first point that way, before any bifurcation of the new branch's own.

    Its other exponents are then as they were, and the new one is near zero, with any `sign` given.
    """
    parts, fallback = crossing.point.exponents.values.real, None
    unstable = (parts > 2 * abs(parts[crossing.index]) + crossing.point.exponents.neutral).sum()
    for distance in _DISTANCES:
        if point := _towards(chart, distance * way, velocities):
            exponents = point.exponents
            new = abs(exponents.values).argmin()
            is_small = abs(exponents.values[new]) < _JUST_BORN or not exponents.are_logs
            others = exponents.unstable - (exponents.signs[new] > 0)
            if is_small and others == unstable and sign * exponents.signs[new] >= 0:
                return point
            fallback = fallback or point
    return fallback


def _towards(chart: Chart, guess: Real, velocities: Real | None = None) -> Point | None:
    # The new branch may leave at a small angle to the old one.
    distance = float(np.linalg.norm(guess))
    z = Corrector(chart, guess / distance, velocities)(guess, 10 * distance)
    if z is None:
        return None
    solution = chart.solution(z)
    return Point.at(chart.family, solution, guess * chart.sizes(solution))


def from_hopf_point(crossing: Crossing) -> Point | None:
    """A small closed orbit. None if there is only a family of them."""
    rest, (frequency, vector, _) = crossing.point, _critical_pair(crossing)
    family = rest.chart.family.following(rest.chart.family.dynamics)
    spans = np.full(NODES, 2 * np.pi / frequency / NODES)
    states = np.tile(rest.solution.states, (NODES, 1))
    chart = Chart(family, Solution(crossing.value, states, spans, rest.solution.start))
    ellipse = (np.exp(2j * np.pi * np.arange(NODES) / NODES)[:, None] * vector).real
    way = np.append(ellipse / np.linalg.norm(ellipse), np.zeros(NODES + 1))
    points, durations = points_and_durations(family, chart.solution(_DISTANCES[0] * way))
    family.resolve(chart.scale, chart.falls_deep)
    family.adapt(crossing.value, points[0], durations.sum())
    sign = lyapunov_sign(crossing)
    first = _nearby(crossing, chart, way, sign=sign) if sign else None
    orbits = chain([first], (_towards(chart, distance * way) for distance in _WHERE_FLAT))
    sure = next((each for each in orbits if each and each.exponents.signs.all()), None)
    is_alike = sure and sign * sure.exponents.signs[abs(sure.exponents.values).argmin()] >= 0
    return sure if is_alike else first


def criticality_sign(crossing: Crossing) -> int:
    """−1 if the orbits that are born at a Hopf point attract in their plane, 1 if they repel, and
    0 if they do neither. Where the Lyapunov coefficient vanishes, an orbit itself must tell."""
    if sign := lyapunov_sign(crossing):
        return sign
    point = from_hopf_point(crossing)
    return int(point.exponents.signs[abs(point.exponents.values).argmin()]) if point else 0


def lyapunov_sign(crossing: Crossing) -> int:
    """The sign of the first Lyapunov coefficient: −1 if the Hopf point is supercritical, 1 if it is
    subcritical, and 0 if it is degenerate. With A q = iωq, pᵀA = iωpᵀ and pᵀq = 1, it is that of

        Re pᵀ[C(q, q, q̄) − 2 B(q, A⁻¹B(q, q̄)) + B(q̄, (2iω − A)⁻¹B(q, q))],

    where B and C are the field's second and third derivatives (Kuznetsov 2004, section 5.4).
    """
    rest, (frequency, q, p) = crossing.point, _critical_pair(crossing)
    family, units = rest.chart.family, rest.chart.units(rest.solution)[0]
    state = rest.solution.states[0]
    a = rest.derivatives.blocks[0]

    def differences(way: Real, nudge: float, value: float) -> tuple[Real, Real]:
        """The Jacobian's first and second derivatives along `way`."""
        member = family.at(value)
        states = state + nudge * np.outer([-1, 0, 1], member.frame @ (way * units))
        jacobians = member.dynamics.jacobians(states, rest.solution.start)[:, family.free]
        behind, here, ahead = jacobians @ member.frame * units / units[:, None]
        return (ahead - behind) / (2 * nudge), (ahead - 2 * here + behind) / nudge**2

    def terms(nudge: float, value: float) -> Complex:
        parts = (differences(each, nudge, value) for each in (q.real, q.imag))
        (real, real_twice), (other, other_twice) = parts
        b = real + 1j * other  # b @ v is B(q, v)
        mean = np.linalg.solve(a, b @ q.conj())
        overtone = np.linalg.solve(2j * frequency * np.eye(len(a)) - a, b @ q)
        return np.array([(real_twice + other_twice) @ q, -2 * b @ mean, b.conj() @ overtone]) @ p

    with suppress(np.linalg.LinAlgError):
        for nudge in _NUDGES:
            # The point is only beside the bifurcation, where the coefficient itself may vanish.
            fine, coarse = terms(nudge, rest.value), terms(2 * nudge, crossing.value)
            total, size = fine.real.sum(), abs(fine).sum()
            if size * nudge**2 > _ROUNDING * abs(a).max():
                is_sure = _UNSURE * abs(total) > abs(total - coarse.real.sum())
                if is_sure and abs(total) > _DEGENERATE * size:
                    return int(np.sign(total))
    return 0


def _critical_pair(crossing: Crossing) -> tuple[float, Complex, Complex]:
    """ω, and the right and left eigenvectors (R,) of iω, in the chart's units."""
    from scipy.linalg import eig

    frequency = abs(crossing.point.exponents.values[crossing.index].imag)
    values, left, right = eig(crossing.point.derivatives.blocks[0], left=True)
    at = abs(values - 1j * frequency).argmin()
    return float(frequency), right[:, at], left[:, at].conj() / np.vdot(left[:, at], right[:, at])
