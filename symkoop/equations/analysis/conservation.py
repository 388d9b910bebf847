"""Linear conservation laws: weights w with w·V(x, t) = 0 everywhere."""

from collections import Counter
from collections.abc import Collection, Mapping
from decimal import Decimal, localcontext
from itertools import permutations

import numpy as np

from symkoop.equations.notes import noted
from symkoop.equations.system import System
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.equations.analysis import terms

# A law is scaled to whole numbers if a multiplier up to this one does it.
_LARGEST_MULTIPLIER = 12
# Laws are tidied in pairs, so only up to this many, and in so many passes.
_MOST_TIDIED, _TIDYING_PASSES = 60, 8


@noted
def conservation_laws(
    system: System, without: Collection[int] = (), between_resets: bool = False
) -> Real:
    """The independent linear conservation laws, at the system's parameter values.

    Laws that rest on an identity between functions, such as sin² + cos² = 1, are not found.
    `without` are the indices of states that no law may hold. A law must survive every reset,
    unless those `between_resets` are asked for, which are the laws that hold at an equilibrium.

    Returns
    -------
    ndarray, shape (C, S)
        Each row w keeps w·x constant. Its last state with a weight is in no other row.

    Examples
    --------
    >>> conservation_laws(System.from_text("a' = b - a^2; b' = (a^2 - b)/2"))
    array([[1., 2.]])
    """
    expanded = terms.expanded_rates(system)
    idle = system.queue_states if between_resets else ()  # at rest no event is pending
    rates = [{} if index in idle else dict(rate) for index, rate in enumerate(expanded.rates)]
    for number, (_, increments) in enumerate([] if between_resets else expanded.resets, start=1):
        for index, increment in increments.items():  # a factor of its own keeps each reset apart
            rates[index] |= {((-number, 1), *term): value for term, value in increment.items()}
    uses = Counter(term for i, rate in enumerate(rates) if i not in without for term in rate)
    pivots: dict[terms.Term, tuple[int, terms.Sum, dict[int, Decimal]]] = {}
    laws = []
    # Gaussian elimination: a rate that the earlier ones reduce to nothing gives a law.
    with localcontext(terms.PRECISE):
        for index, rate in enumerate(rates):
            # Nothing can cancel a term that is used once.
            if index in without or any(uses[term] == 1 for term in rate):
                continue
            rest, weights = dict(rate), {index: Decimal(1)}
            while known := [term for term in rest if term in pivots]:
                term = min(known, key=lambda each: pivots[each][0])
                _, row, own = pivots[term]
                factor = -rest[term] / row[term]
                terms.add_to(rest, ((key, factor * value) for key, value in row.items()))
                terms.add_to(weights, ((key, factor * value) for key, value in own.items()))
            if rest:
                pivots[min(rest, key=uses.__getitem__)] = (index, rest, weights)
            else:
                laws.append(np.zeros(len(rates)))
                laws[-1][list(weights)] = [float(weight) for weight in weights.values()]
    return np.array([_scaled(law) for law in laws]).reshape(-1, len(rates))


def conserved_text(
    system: System, angles: Mapping[int, float], between_resets: bool = False
) -> tuple[str, ...]:
    """The laws as text. One that holds angles (index → period) is a function on the state space
    only if a turn of each changes it by a multiple of one amount, so the others are dropped."""
    texts = []
    for law in as_totals(conservation_laws(system, system.queue_states, between_resets)):
        turns = np.array([law[index] * period for index, period in angles.items() if law[index]])
        if not len(turns) or (_scaled(turns) % 1 == 0).all():
            texts.append(law_text(law, system.state_names))
    return tuple(texts)


def law_text(law: Real, names: tuple[str, ...]) -> str:
    """A law (S,) as an expression in the states, such as `a + 2*b`."""
    text = ""
    for index in np.flatnonzero(law):
        weight = f"{abs(law[index]):.12g}*"
        text += (
            f" {'+' if law[index] > 0 else '-'} {'' if weight == '1*' else weight}{names[index]}"
        )
    return text.removeprefix(" + ").strip()


def as_totals(laws: Real) -> Real:
    """The same laws (C, S), each with others added to it for as long as that leaves it fewer
    negative weights, or fewer weights. A chemist knows them as totals."""
    laws = laws.copy()

    def untidiness(law: Real) -> tuple[int, int]:
        return int(min((law < 0).sum(), (law > 0).sum())), int(np.count_nonzero(law))

    for _ in range(_TIDYING_PASSES if len(laws) <= _MOST_TIDIED else 0):
        before = laws.copy()
        for law, other in permutations(laws, 2):
            shared = (law != 0) & (other != 0)
            for factor in np.unique(law[shared] / other[shared]):
                mixed = law - factor * other
                mixed[abs(mixed) < 1e-12 * abs(law)] = 0.0
                if untidiness(mixed) < untidiness(law):
                    law[:] = _scaled(mixed)
                    break
        if (laws == before).all():
            break
    return laws


def _scaled(law: Real) -> Real:
    """With the first weight positive, and the weights whole numbers if they can be small ones."""
    weights = law[law != 0]
    law = law / abs(weights).min() * np.sign(weights[0]) + 0.0
    for multiplier in range(1, _LARGEST_MULTIPLIER + 1):
        if np.allclose(law * multiplier, np.rint(law * multiplier), rtol=1e-14, atol=0):
            return np.rint(law * multiplier)
    return law
