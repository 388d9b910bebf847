"""The parts of the range, by the attractors that each holds."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from symkoop.continuation.diagram import Branch, End, Stretch
from symkoop.continuation.family import Family
from symkoop.continuation.probes import Probe

# Values this near, as a share of the parameter's unit, are one edge.
_SAME_EDGE = 1e-7
# A branch that ends this near to an end of the range reaches it.
_SHORT = 1e-4
_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine")
_IRREGULAR = {"chaotic": "chaos", "quasiperiodic": "quasiperiodic motion"}
_LISTED = 3


def stretches_of(
    family: Family, branches: Sequence[Branch], probes: Sequence[Probe], failures: Sequence[float]
) -> tuple[Stretch, ...]:
    """`failures` are the values at which a probe's orbit could not be followed to an attractor."""
    pieces = _stable_pieces(family, branches)
    edges = [family.low]
    for edge in sorted(each for piece in pieces for each in piece[:2]):
        gaps = edge - edges[-1], family.high - edge
        edges += [edge] if min(gaps) > _SAME_EDGE * family.value_unit(edge) else []
    parts = list(pairwise([*edges, family.high]))

    def stable_in(part: tuple[float, float]) -> tuple[int, ...]:
        return tuple(index for low, high, index in pieces if low < sum(part) / 2 < high)

    stretches = []
    for indices, group in groupby(parts, stable_in):
        joined = list(group)
        low, high = joined[0][0], joined[-1][1]
        seen = [each for each in probes if low <= each.value <= high]
        failed = any(low <= value <= high for value in failures)
        kinds = [branches[index].kind for index in indices]
        # What a probe reached stands for itself where no branch accounts for it.
        seen = [each for each in seen if each.is_irregular or not indices]
        within = _SAME_EDGE * family.value_unit(max(low, high, key=abs))
        periods = [_periods(branches[index], low, high, within) for index in indices]
        text = _description(kinds, periods, seen, family.name, failed)
        regimes = (*kinds, *dict.fromkeys(each.regime for each in seen))
        stretches.append(Stretch(low, high, regimes, indices, text))
    return tuple(stretches)


def _stable_pieces(family: Family, branches: Sequence[Branch]) -> list[tuple[float, float, int]]:
    """The least and the greatest value of each stable piece, with the index of its branch."""
    pieces = []
    for index, branch in enumerate(branches):
        values = branch.value.copy()
        values[[0, -1]] = [_reach(family, end) for end in branch.ends]
        # A branch that passes through a pitchfork's tip is stable on both of its sides.
        ways = np.sign(np.diff(values)) * (branch.stable[1:] & branch.stable[:-1])
        for way, group in groupby(range(len(ways)), ways.__getitem__):
            rows = list(group)
            if way:
                low, high = sorted(values[[rows[0], rows[-1] + 1]].tolist())
                pieces.append((low, high, index))
    return pieces


def _reach(family: Family, end: End) -> float:
    """A branch stops short of an end of the range that is itself a bifurcation."""
    for edge in (family.low, family.high):
        if abs(end.value - edge) < _SHORT * family.value_unit(edge):
            return edge
    return end.value


def _periods(branch: Branch, low: float, high: float, within: float) -> str:
    """Those that the branch has where it is stable in a stretch, as text; nothing at rest."""
    values, periods = branch.value, branch.period
    found = list(periods[branch.stable & (low <= values) & (values <= high)])
    for edge in (low, high):
        is_across = (values[1:] - edge) * (values[:-1] - edge) < 0
        for row in np.flatnonzero(is_across & branch.stable[1:] & branch.stable[:-1]):
            share = (edge - values[row]) / (values[row + 1] - values[row])
            found.append(periods[row] + share * (periods[row + 1] - periods[row]))
        halts = (end.value for end in branch.ends if end.kind == "infinite period")
        found += [np.inf for value in halts if abs(value - edge) <= within]
    if branch.kind == "equilibrium" or not found:
        return ""
    ends = (
        f"{float(f'{each:.3g}'):g}".replace("inf", "∞")
        for each in (np.nanmin(found), np.nanmax(found))
    )
    return " to ".join(dict.fromkeys(ends))


def _description(
    kinds: list[str], periods: list[str], seen: list[Probe], name: str, failed: bool
) -> str:
    counts = Counter(kinds)
    words = [
        one if counts[kind] == 1 else f"{_number(counts[kind])} {several}"
        for kind, one, several in (
            ("equilibrium", "rest", "states of rest"),
            ("periodic", "oscillation", "oscillations"),
        )
        if counts[kind]
    ]
    text = " and ".join(words) + (" coexist" if len(kinds) > 1 else "")
    if any(periods):
        text += f" (period {'; '.join(dict.fromkeys(filter(None, periods)))})"
    sights = []
    for regime in dict.fromkeys(each.regime for each in seen):
        values = sorted({each.value for each in seen if each.regime == regime})
        shown = ", ".join(f"{value:.4g}" for value in values[:_LISTED])
        what = {"equilibrium": "rest", "periodic": "oscillation"} | _IRREGULAR
        more = f" and {len(values) - _LISTED} more" if len(values) > _LISTED else ""
        sights.append(f"{what.get(regime, 'irregular motion')} (seen at {name} = {shown}{more})")
    if text:
        return "; also ".join([text, *sights])
    nothing = "the orbit reaches no attractor" if failed else "no attractor was found"
    return "; ".join(sights) or nothing


def _number(count: int) -> str:
    return _NUMBERS[count - 2] if count - 2 < len(_NUMBERS) else str(count)
