import time

import numpy as np
import pytest

from symkoop.support import threads as module
from symkoop.support.threads import parallel_fold, parallel_map


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000", "a/cpu.max": "300000 100000"}, 3),
        ("0::/seen/from/outside", {"cpu.max": "10000 100000"}, 1),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "400\n", "cpu/cpu.cfs_period_us": "100\n"}, 4),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
        ("nonsense", {"cpu.max": ""}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(groups, files, cores, tmp_path, monkeypatch):
    files = {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{x}": y for x, y in files.items()}}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    quota = module._cpu_quota(tmp_path)
    monkeypatch.setattr(module, "_cpu_quota", lambda: quota)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert module.available_cores() == cores


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("window", [1, 3, 100])
def test_outcomes_are_folded_in_order_and_work_stays_within_the_window(threads, window):
    delays, folded = np.random.default_rng(threads).exponential(3e-4, (2, 60)), []

    def work(index):
        assert index < len(folded) + window
        time.sleep(delays[0, index])
        return index

    def fold(index):
        time.sleep(delays[1, index])
        folded.append(index)

    parallel_fold(work, fold, 60, threads, window)
    assert folded == list(range(60))


@pytest.mark.parametrize("threads", [1, 4])
def test_the_earliest_error_is_raised_and_the_rest_is_not_started(threads):
    started = []

    def work(index):
        started.append(index)
        time.sleep(0.02 if index == 5 else 0.001)
        if index >= 5:
            raise ValueError(f"item {index}")

    with pytest.raises(ValueError, match="item 5"):
        parallel_map(work, range(1000), threads)
    assert len(started) < 100


def test_an_error_while_folding_frees_the_threads_that_wait():
    with pytest.raises(ZeroDivisionError):
        parallel_fold(lambda index: index, lambda index: 1 / (index - 7), 50, 3, window=2)


def test_no_items_give_no_outcomes():
    assert parallel_map(abs, [], 2) == []
