"""The graph that sums a run of blocks as a tree."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

from symkoop.cluster.tasks import remote

FAN_IN = 4
_MOST_MARKS = 128

Key = tuple[str, int]


@dataclass(frozen=True)
class Tree:
    """A Dask graph whose `root` is the sum.

    Asking for a partial sum would pin it in memory, so progress is told by `marks`: tasks that
    follow the sums of one level and return nothing. Each maps to the number of blocks under it.
    """

    graph: dict[Key, Any]
    root: Key
    marks: dict[Key, int]


def summation_tree(problem: bytes, blocks: range, rows: Callable[[int], bytes | None]) -> Tree:
    """The shape depends only on `blocks`, so the sum does not depend on who adds what."""
    token = uuid4().hex
    sum_block = remote("symkoop.cluster.blocks", "sum_block")
    merge = remote("symkoop.cluster.partial", "merge")
    shared = (f"problem-{token}", 0)
    graph: dict[Key, Any] = {shared: (partial(bytes, problem),)}
    level = {(f"block-{token}", index): 1 for index in blocks}
    graph |= {key: (partial(sum_block, key[1], rows(key[1])), shared) for key in level}
    marks: dict[Key, int] = {}
    while True:
        if not marks and len(level) <= _MOST_MARKS:
            for number, (key, count) in enumerate(level.items()):
                graph[f"mark-{token}", number] = (bool, key)
                marks[f"mark-{token}", number] = count
        if len(level) == 1:
            return Tree(graph, next(iter(level)), marks)
        below, level, keys = level, {}, list(level)
        for first in range(0, len(keys), FAN_IN):
            group, key = keys[first : first + FAN_IN], (f"merge-{token}", len(graph))
            graph[key] = (merge, *group)
            level[key] = sum(below[each] for each in group)
