"""Running totals: states that add up a rate, and that nothing but other totals reads."""

from collections import Counter

from symkoop.equations.notes import noted
from symkoop.equations.system import System
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.equations.analysis.terms import expanded_rates
    from symkoop.equations.symbolic.evaluate import needed_steps


@noted
def accumulating_states(system: System) -> tuple[int, ...]:
    """The indices of the states that feed nothing back, not even into their own rates.

    A state in which resets count, or record a value, is one too. Declared angles, constant states
    and states that `embed` reads are not among them. Whether a total grows without bound depends on
    the orbit, so the pilot run decides which are left out.

    Examples
    --------
    >>> accumulating_states(System.from_text("x' = 1 - x; total' = x"))
    (1,)
    """
    expanded, size = expanded_rates(system), len(system.states)
    reads = [expanded.reads(rate) - {size} for rate in expanded.rates]
    changing = {index for index, rate in enumerate(expanded.rates) if rate}
    for test, increments in expanded.resets:
        for index, increment in increments.items():
            read = expanded.reads(increment)
            if not expanded.rates[index] and increment.get(((index, 1),)) == -1:
                # It only records a value, and forgets the last.
                read = expanded.reads({k: x for k, x in increment.items() if k != ((index, 1),)})
            reads[index] |= (expanded.reads(test) | read) - {size}
            changing.add(index)
    readers = Counter(index for each in reads for index in each)
    embedding = system.embedding or ()
    shown = [*embedding, *(expr for _, expr in needed_steps(system.definitions, embedding))]
    symbols = set().union(*(expr.free_symbols for expr in shown))
    readers.update(i for i, x in enumerate(system.states) if x in symbols or i in system.angles)
    totals = [index for index in range(size) if not readers[index]]
    for total in totals:  # the list grows: what only totals read may be one too
        for index in reads[total]:
            readers[index] -= 1
            if not readers[index]:
                totals.append(index)
    return tuple(sorted(changing.intersection(totals)))


@noted
def clock_rates(system: System) -> dict[int, float]:
    """State index → rate, for the states that tell the time, as with s' = 1, and that are read.

    Examples
    --------
    >>> clock_rates(System.from_text("x' = sin(s) - x; s' = 2"))
    {1: 2.0}
    """
    expanded = expanded_rates(system)
    steady = {i: float(rate[()]) for i, rate in enumerate(expanded.rates) if set(rate) == {()}}
    if system.is_discrete or not steady:
        return {}
    sums = [*expanded.rates, *(x for test, each in expanded.resets for x in (test, *each.values()))]
    read = frozenset().union(*map(expanded.reads, sums))
    read -= {index for each in system.resets for index in each.changes}
    read -= {each.state for each in system.delays}  # which stands still before time 0
    return {index: rate for index, rate in steady.items() if index in read}
