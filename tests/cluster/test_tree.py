"""Packing partial sums, and the graph that adds them."""

import numpy as np
import pytest

from symkoop.cluster.partial import Partial, merge
from symkoop.cluster.tree import FAN_IN, summation_tree
from symkoop.kernel.assembly import Grams


def sparse_grams(random, size=37):
    def part(*shape):
        return random.normal(size=shape) * (random.random(shape) < 0.2)

    return Grams(*(part(size, size) for _ in range(3)), part(size, 3), part(3), 2.5, 7)


def test_packed_sums_are_exact_and_small():
    random = np.random.default_rng(0)
    first, second, total = (sparse_grams(random) for _ in range(3))
    expected = {name: x + vars(second)[name] + vars(total)[name] for name, x in vars(first).items()}
    merge(Partial.of(first), Partial.of(second)).add_to(total)
    for name, value in expected.items():
        np.testing.assert_array_equal(getattr(total, name), value)
    assert Partial.of(first).nbytes < 0.3 * 3 * first.markov.nbytes


@pytest.mark.parametrize("count", [1, 2, 5, 17, 129, 1024])
def test_the_tree_sums_each_block_once(count):
    tree = summation_tree(b"", range(100, 100 + count), lambda index: None)

    def blocks(key):
        inputs = tree.graph[key][1:]
        assert len(inputs) <= FAN_IN
        return [key[1]] if key[0].startswith("block") else [x for k in inputs for x in blocks(k)]

    assert blocks(tree.root) == list(range(100, 100 + count))
    assert sum(tree.marks.values()) == count
    assert len(tree.graph) < 1.4 * count + 135
