"""Basic frequencies: the fewest of which every line is a whole-number combination."""

import math
from functools import cache
from itertools import combinations, islice

import numpy as np

from symkoop.support.arrays import Array, Indices, Real

# Frequencies with no relation of lower order are independent: 1 and 1.001 are two, not one.
_HIGHEST_ORDER = 200
_MOST_COMBINATIONS = 20_000
# The heaviest lines need not span the rest, as when a fundamental is weaker than its harmonics.
_HIGHEST_DENOMINATOR = 24
# A relation holds within this many of the lines' errors,
_TOLERANCE = 3
# and is no coincidence if no other that is about as simple comes within this many.
_CLEAR = 100
# A line that comes as near to a combination of this order is no new basic frequency.
_LOW_ORDER = 12


def label_lines(omega: Real, error: Real, may_be_basic: Array) -> Indices:
    """Labels (K, n) for the lines (K,), heaviest first. Those that fit none have zeros.

    A line that is no combination of those before it adds a basic frequency, if it `may_be_basic`.
    """
    labels = _in_turn(omega, error, may_be_basic)
    # Three lines or more can be so oblique a basis that a true relation is of too high an order.
    for key in (omega, -np.arange(len(omega))):
        if labels.shape[1] > 3:
            order = np.lexsort((key, ~may_be_basic))
            other = _in_turn(omega[order], error[order], may_be_basic[order])[np.argsort(order)]
            if other.shape[1] < labels.shape[1] and other[may_be_basic].any(axis=1).all():
                labels = _in_whole_basis(other)
    return labels


def _in_turn(omega: Real, error: Real, may_be_basic: Array) -> Indices:
    labels, lattice = np.zeros((len(omega), 0), int), _Lattice(omega[:0], error[:0])
    for line in range(len(omega)):
        denominator, multiples = lattice.relation(omega[line], error[line])
        if denominator == 1 and multiples is not None:
            labels[line] = multiples
            continue
        if not may_be_basic[line] or (denominator and multiples is None):
            continue
        if denominator:
            labels *= denominator
            labels[line] = multiples
            labels = _in_whole_basis(labels)
        else:
            labels = np.column_stack([labels, np.arange(len(omega)) == line])
        lattice = _Lattice(*basic_frequencies(labels, omega, error))
    return labels


def basic_frequencies(labels: Indices, omega: Real, error: Real) -> tuple[Real, Real]:
    """The basic frequencies and their errors (n,), from the surest lines that fix them."""
    order = np.argsort(error, kind="stable")
    order = order[labels[order].any(axis=1)]
    fixing: list[int] = []
    for line in order:
        if len(fixing) < labels.shape[1] and np.linalg.matrix_rank(labels[[*fixing, line]]) > len(
            fixing
        ):
            fixing.append(line)
    inverse = np.linalg.inv(labels[fixing])
    return inverse @ omega[fixing], abs(inverse) @ error[fixing]


def small_labels(size: int) -> Indices:
    """(·, size): the labels but zero up to some order Σ|k|, the lowest orders first."""
    return _ball(size)[1:]


class _Lattice:
    """The simpler combinations of the `basic` frequencies (n,), in rising order."""

    def __init__(self, basic: Real, basic_error: Real) -> None:
        self.size, self.labels = len(basic), small_labels(len(basic))
        values = self.labels @ basic
        self.rows = np.argsort(values)
        self.values, self.errors = values[self.rows], (abs(self.labels) @ basic_error)[self.rows]
        self.widest = self.errors.max(initial=0)

    def relation(self, omega: float, error: float) -> tuple[int, Indices | None]:
        """The simplest m and k with m ω = k · basic. m is 0 if there is none, k None if unclear."""
        for m in range(1, max(2, _HIGHEST_DENOMINATOR // self.size) + 1) if self.size else ():
            reach = _CLEAR * (self.widest + m * error)
            close = slice(*self.values.searchsorted((m * omega - reach, m * omega + reach)))
            misses = abs(self.values[close] - m * omega) / (self.errors[close] + m * error)
            if not (near := misses < _CLEAR).any():
                continue
            rows, holds = self.rows[close][near], misses[near] < _TOLERANCE
            orders = abs(self.labels[rows]).sum(axis=1)
            if holds.any() and (orders <= orders[holds].min() + 2).sum() == 1:
                return m, self.labels[rows.min()]
            if m == 1 and (orders <= max(3, 2 * _LOW_ORDER // self.size)).any():
                return 1, None
        return 0, None


@cache
def _ball(size: int) -> Indices:
    def count(order: int) -> int:
        return sum(2**k * math.comb(size, k) * math.comb(order, k) for k in range(size + 1))

    order = 2
    while order < _HIGHEST_ORDER and count(order + 1) <= _MOST_COMBINATIONS:
        order += 1
    labels, steps = np.zeros((1, 0), int), np.arange(-order, order + 1)
    for _ in range(size):
        rows, columns = np.nonzero(abs(labels).sum(axis=1)[:, None] + abs(steps) <= order)
        labels = np.column_stack([labels[rows], steps[columns]])
    return labels[np.argsort(abs(labels).sum(axis=1), kind="stable")]


def _in_whole_basis(labels: Indices) -> Indices:
    """The labels in a basis of the lattice that they span: of heavy lines, if any will do."""
    known = np.flatnonzero(labels.any(axis=1))
    size, rows = labels.shape[1], labels[known].copy()
    for column in range(size):  # Euclid's algorithm leaves one row that is not 0 in each column
        rest = rows[column:]
        while True:
            pivot = int(np.where(rest[:, column] != 0, abs(rest[:, column]), np.inf).argmin())
            rest[[0, pivot]] = rest[[pivot, 0]]
            if not rest[1:, column].any():
                break
            rest[1:] -= np.outer(rest[1:, column] // rest[0, column], rest[0])
    basis = rows[:size]
    volume = abs(np.linalg.det(basis))
    heavy: list[int] = known[: size + 12].tolist()
    for lines in islice(combinations(heavy, size), 2000):
        if abs(abs(np.linalg.det(labels[list(lines)])) / volume - 1) < 1e-6:
            basis = labels[list(lines)]
            break
    return np.rint(labels @ np.linalg.inv(basis)).astype(int)
