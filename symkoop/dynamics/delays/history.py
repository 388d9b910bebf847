"""Equations with delays as ordinary ones, by hidden states that hold the history.

The history u(t, θ) = x(t − θ) obeys ∂u/∂t = −∂u/∂θ. Each delay is cut into equal elements, and that
equation is collocated at each element's Radau nodes:

    u̇ = −A⁻¹ (u − u₀) / h

with u₀ the value that enters the element, h its length, and A the matrix of Radau IIA. An element
then acts as a Padé approximant of exp(−λh), of order 15, which damps what it cannot resolve.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from symkoop.dynamics.variables import RewrittenSystem
from symkoop.equations.symbolic.algebra import add, divide, multiply, rational, subtract
from symkoop.equations.system import System
from symkoop.support.arrays import Real

ORDER = 8
NODES = (1 + np.sort(legendre.legroots([*[0] * (ORDER - 1), -1, 1]))) / 2


def _slopes() -> Real:
    """A⁻¹: from the values at the nodes, less that at 0, to the slopes there."""
    places, unit = 2 * np.append(0, NODES) - 1, np.eye(ORDER + 1)
    slopes = 2 * legendre.legval(places, legendre.legder(unit)).T
    return (slopes @ np.linalg.inv(legendre.legvander(places, ORDER)))[1:, 1:]


POLES = -np.linalg.eigvals(_slopes())  # those of an element of length 1


class HistorySystem(RewrittenSystem):
    """`original`, with `elements` · ORDER more states for each delay that is not 0.

    Each state is the value of its `sources` (S,) as they were its `shares` of a delay ago.
    """

    sources: tuple[int, ...]
    shares: tuple[float, ...]
    elements: int

    def __init__(self, original: System, elements: int) -> None:
        count, slopes = len(original.states), [list(map(rational, row)) for row in _slopes()]
        states, names, field = [*original.states], [*original.state_names], [*original.field]
        sources, shares, delayed, rates = list(range(count)), [0.0] * count, [], []
        for delay in original.delays:
            entering, rate = original.states[delay.state], sp.Dummy("rate")
            rates += [(rate, divide(sp.Integer(elements), delay.lag))]
            for element in range(elements if delay.value else 0):
                nodes = [sp.Dummy(f"past{len(states) + k}", real=True) for k in range(ORDER)]
                gaps = [subtract(entering, node) for node in nodes]
                field += [multiply(rate, add(*map(multiply, row, gaps))) for row in slopes]
                own = ((element + NODES) / elements).tolist()
                names += [_name(names[delay.state], share * delay.value) for share in own]
                states, shares, entering = states + nodes, shares + own, nodes[-1]
                sources += [delay.state] * ORDER
            delayed.append((delay.symbol, entering))
        angles = {i: original.angles[x] for i, x in enumerate(sources) if x in original.angles}
        super().__init__(
            original,
            states=tuple(states),
            state_names=tuple(names),
            field=tuple(field),
            definitions=(*delayed, *original.definitions, *rates),
            delays=(),
            jumps=tuple(replace(x, changes=_of_first(count, x.changes)) for x in original.jumps),
            angles=angles,
            sources=tuple(sources),
            shares=tuple(shares),
            elements=elements,
        )

    def start(self, seed: int = 0) -> Real:
        return self.original.start(seed)[list(self.sources)]

    def equation_text(self, index: int) -> str:
        return self.original.equation_text(self.sources[index])


def _name(state: str, lag: float) -> str:
    return f"{state}(t - {lag:.6g})"


def _of_first(count: int, changes: Mapping[int, Callable[[Real], Real]]) -> dict[int, Any]:
    return {i: lambda state, value=value: value(state[:count]) for i, value in changes.items()}
