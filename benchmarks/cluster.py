"""The cost model of a solve on a cluster: its measured terms, a check, and what it predicts.

It starts a scheduler and two workers on the loopback interface. docs/cluster.md explains the model.
"""

import math
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

from distributed import Client, LocalCluster

import symkoop
from symkoop.attractor.survey import survey
from symkoop.cluster.blocks import pack_problem, sum_block
from symkoop.cluster.partial import merge
from symkoop.cluster.summation import TREE_BLOCKS
from symkoop.cluster.tree import FAN_IN, summation_tree
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.library import find_system
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Trajectories
from symkoop.support import lapack
from symkoop.support.options import Options

BASES = {300: 48, 1000: 16}  # L, and the blocks in the check on two workers
SAMPLES, WORKERS = 10**9, 100
LINK = 125e6  # bytes a second to each worker: 1 Gb/s, which is assumed and not measured


@dataclass(frozen=True)
class Costs:
    """Seconds on one thread, and bytes."""

    settings: Settings
    problem_bytes: int
    block_bytes: float
    merged_bytes: float
    sampling: float
    block: float
    merge: float
    task: float
    serial: float
    waited: float  # for two workers to sum the plan's samples
    worked: float  # each one's processor time in that

    def terms(self, samples: int, threads: int, link: float = LINK) -> dict[str, float]:
        blocks = replace(self.settings, samples=samples).block_count
        merges = (blocks - 1) / (FAN_IN - 1)
        moved = blocks * ((FAN_IN - 1) * self.block_bytes + self.merged_bytes) / FAN_IN
        levels = math.ceil(math.log(min(blocks, TREE_BLOCKS), FAN_IN))
        return {
            "moved": moved,
            "blocks": (blocks * self.block + merges * self.merge) / threads,
            "network": moved / (min(threads, WORKERS) * link),
            "scheduler": (blocks + merges) * self.task,
            "tail": levels * (self.merge + (FAN_IN - 1) * self.merged_bytes / link),
            "serial": self.serial,
        }

    def summing(self, samples: int, threads: int, link: float = LINK) -> float:
        terms = self.terms(samples, threads, link)
        return max(terms["blocks"], terms["network"], terms["scheduler"]) + terms["tail"]


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.thread_time()
    outcome = function(*arguments)
    return time.thread_time() - start, outcome


def task_overhead(client: Client) -> float:
    """The scheduler's processor time for each task of a full tree whose tasks do nothing."""
    tree = summation_tree(b"", range(TREE_BLOCKS), lambda index: None)
    graph = {key: (max, 0, 0, *task[1:]) for key, task in tree.graph.items()}
    before = client.run_on_scheduler(time.thread_time)
    client.get(graph, [tree.root, *tree.marks])
    return (client.run_on_scheduler(time.thread_time) - before) / (TREE_BLOCKS * 4 / 3)


def measure(client: Client, basis: int, blocks: int, task: float) -> Costs:
    system, settings = find_system("lorenz"), {"basis": basis, "scheduler": client}
    plan = symkoop.solve(system, samples=260_000, **settings).kernel_basis.settings  # to warm up
    size = replace(plan, samples=SAMPLES).block_size(0)
    before = sum(client.run(time.process_time).values())
    result = symkoop.solve(system, samples=blocks * size, **settings)
    worked = (sum(client.run(time.process_time).values()) - before) / 2
    plan, flow = result.kernel_basis.settings, dynamics_of(system)
    source = Trajectories(flow, survey(flow, Options()), 0, 1)
    problem = pack_problem(source, plan, result.kernel_basis.kernel)
    with lapack.blas_threads(1):
        times, partials = zip(*(timed(sum_block, i, None, problem) for i in range(5)), strict=True)
        merging, merged = min((timed(merge, *partials[:FAN_IN]) for _ in "abc"), key=lambda x: x[0])
        sampling = median(timed(source.block, plan, index)[0] for index in range(3))
    summed = result.seconds["assembly"]
    return Costs(
        plan,
        len(problem),
        len(pickle.dumps(partials[0])),
        len(pickle.dumps(merged)),
        sampling,
        median(times),
        merging,
        task,
        sum(result.seconds.values()) - summed,
        summed,
        worked,
    )


def table(title: str, columns: list[Costs], rows: dict[str, Callable[[Costs], str]]) -> None:
    sizes = (f"L = {x.settings.basis:,}, M = {x.settings.landmarks:,}" for x in columns)
    print(f"| {title} | {' | '.join(sizes)} |\n|---|{'--:|' * len(columns)}")
    for name, cell in rows.items():
        print(f"| {name} | {' | '.join(map(cell, columns))} |")
    print()


def print_measured(columns: list[Costs]) -> None:
    rows: dict[str, Callable[[Costs], str]] = {
        "Samples in a block, b": lambda x: f"{x.settings.block_size(0):,}",
        "A block's task, t_block": lambda x: f"{x.block:.3f} s",
        "of which sampling": lambda x: f"{x.sampling:.3f} s",
        "A merge of four, t_merge": lambda x: f"{x.merge:.3f} s",
        "The scheduler's time for a task, t_task": lambda x: f"{1e3 * x.task:.2f} ms",
        "The stages on the client, t_serial": lambda x: f"{x.serial:.1f} s",
        "The problem, sent to each worker": lambda x: f"{x.problem_bytes / 1e6:.2f} MB",
        "A block's sum, s_block": lambda x: f"{x.block_bytes / 1e6:.1f} MB",
        "A merged sum, s_merged": lambda x: f"{x.merged_bytes / 1e6:.1f} MB",
        "Three dense matrices, for comparison": lambda x: (
            f"{24e-6 * x.settings.landmarks**2:.1f} MB"
        ),
        "Check: samples summed on two workers": lambda x: f"{x.settings.samples:,}",
        "Check: predicted": lambda x: f"{x.summing(x.settings.samples, 2, math.inf):.1f} s",
        "Check: measured by the clock": lambda x: f"{x.waited:.1f} s",
        "Check: each worker's processor time": lambda x: f"{x.worked:.1f} s",
    }
    table("Measured on Lorenz", columns, rows)


def print_predicted(columns: list[Costs]) -> None:
    names = {
        "blocks": "Sampling, assembly and merges",
        "network": "Network",
        "scheduler": "Scheduler",
        "tail": "The last tree's merges",
        "serial": "The stages on the client",
    }

    def term(name: str) -> Callable[[Costs], str]:
        return lambda x: f"{x.terms(SAMPLES, WORKERS)[name]:.1f} s"

    def total(threads: int) -> Callable[[Costs], str]:
        def cell(x: Costs) -> str:
            limit = names[max(names, key=x.terms(SAMPLES, threads).__getitem__)].lower()
            return f"{x.serial + x.summing(SAMPLES, threads):.0f} s, limited by: {limit}"

        return cell

    rows: dict[str, Callable[[Costs], str]] = {
        "Blocks": lambda x: f"{replace(x.settings, samples=SAMPLES).block_count:,}",
        "Bytes moved": lambda x: f"{x.terms(SAMPLES, WORKERS)['moved'] / 1e9:.0f} GB",
        **{text: term(name) for name, text in names.items()},
        "**In all**": total(WORKERS),
        "With eight threads on each worker": total(8 * WORKERS),
    }
    table(f"Predicted for {SAMPLES:,} samples on {WORKERS} one-thread workers", columns, rows)


if __name__ == "__main__":
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    loopback["scheduler_kwargs"] = {"dashboard": False}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        client = cluster.get_client()
        overhead = task_overhead(client)
        costs = [measure(client, basis, blocks, overhead) for basis, blocks in BASES.items()]
    print_measured(costs)
    print_predicted(costs)
