"""A scheduler and two workers. The tests run in order, and the last ones kill them."""

import logging
import signal
import socket
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import symkoop
from symkoop.cli.main import main
from symkoop.cluster import connection, summation, tasks
from tests.batch.support import ENDLESS, QUICK, is_alive, running, wait_until, workers_of, write
from tests.cluster.servers import Servers

distributed = pytest.importorskip("distributed")
pytestmark = [
    pytest.mark.filterwarnings("ignore::symkoop.SymkoopWarning"),
    pytest.mark.xdist_group("cluster"),
]

LORENZ = {"samples": 200_000, "basis": 40, "width": 4, "precision": "double", "seed": 3}


@pytest.fixture(scope="module")
def servers(tmp_path_factory, solved):
    solved(QUICK)  # fills the cache that the workers copy
    started = Servers(tmp_path_factory.mktemp("dask"))
    yield started
    started.close()


@pytest.fixture(scope="module")
def connected(servers):
    with distributed.Client(servers.address, set_as_default=False, timeout=2) as client:
        yield client


@pytest.fixture
def client(servers, connected):
    return with_workers(2, servers, connected)


def with_workers(least, servers, client):
    while len(servers.living) < least:
        servers.add_worker()
    wait_until(lambda: len(client.nthreads()) == len(servers.living))
    return client


def assert_same(spread, local):
    assert spread.settings["samples"] == local.settings["samples"]
    np.testing.assert_allclose(spread.basis.eigenvalues, local.basis.eigenvalues, atol=1e-12)
    np.testing.assert_allclose(spread.modes.omega[:1], local.modes.omega[:1], rtol=1e-9)
    np.testing.assert_allclose(spread.modes.weight[:1], local.modes.weight[:1], rtol=1e-7)


def tasks_on(client):
    return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


def test_a_scheduler_with_no_workers_is_an_error(servers, monkeypatch):
    monkeypatch.setattr(connection, "WORKER_SECONDS", 0.2)
    with pytest.raises(symkoop.InputError, match="has no workers"):
        symkoop.solve("lorenz", scheduler=servers.address)


@pytest.mark.parametrize("listens", [False, True])
@pytest.mark.parametrize("command", ["solve", "batch"])
def test_an_unreachable_scheduler_is_an_error(command, listens, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:  # and never says a word
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        arguments = [command, "lorenz", "--scheduler", address, "-o", str(tmp_path / "out")]
        run = CliRunner().invoke(main, arguments)
    assert run.exit_code == 2 and f"cannot reach a Dask scheduler at '{address}'" in run.stderr


@pytest.mark.parametrize("scheduler", ["", 8786, "tcp://127.0.0.1:port", "nonsense://127.0.0.1:1"])
def test_what_is_no_address_is_an_error(scheduler):
    with pytest.raises(symkoop.InputError, match="tcp://host:8786"):
        symkoop.solve("lorenz", scheduler=scheduler)


def test_a_missing_extra_is_named(servers, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(symkoop.InputError, match="extra `cluster`"):
        symkoop.solve("lorenz", scheduler=servers.address)


def test_the_spread_solve_is_the_local_one(servers, client, solved, monkeypatch):
    monkeypatch.setattr(summation, "TREE_BLOCKS", 5)  # several trees, each of two levels
    spread = symkoop.solve("lorenz", scheduler=servers.address, **LORENZ)
    assert_same(spread, solved("lorenz", **LORENZ))
    for cache in servers.folder.glob("worker-*/cache"):
        assert list(cache.glob("system-*")), "this worker compiled nothing"
    wait_until(lambda: not tasks_on(client), 10)
    assert not client.run_on_scheduler(lambda: "symkoop" in sys.modules)


def test_a_task_that_raises_is_explained(client):
    with connection.connect(client) as cluster:
        cluster.submit({("task", 0): (tasks.remote("math", "sqrt"), -1)}, [("task", 0)])
        with pytest.raises(symkoop.AnalysisError, match=r"a task failed \(ValueError"):
            cluster.result(cluster.next_finished()[1])


def test_a_cancelled_task_is_reported_as_that(client):
    with connection.connect(client) as cluster:
        cluster.submit({("nap", 0): (tasks.remote("time", "sleep"), 0.5)}, [("nap", 0)])
        client.cancel(list(cluster._pending.values()), force=True)
        with pytest.raises(symkoop.AnalysisError, match="a task was cancelled"):
            cluster.result(cluster.next_finished()[1])


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGSTOP")
def test_a_frozen_worker_does_not_hold_up_the_connection(servers, client, monkeypatch):
    monkeypatch.setattr(connection, "WORKER_SECONDS", 0.3)
    servers.living[0].send_signal(signal.SIGSTOP)
    try:
        with connection.connect(client) as cluster:
            assert cluster.slots == 2
    finally:
        servers.living[0].send_signal(signal.SIGCONT)


@pytest.mark.parametrize("by_address", [False, True])
def test_an_adaptive_cluster_starts_its_first_worker_for_us(by_address, solved):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(0, 1, processes=False, **options) as manager:
        manager.adapt(minimum=0, maximum=1, interval="100ms")
        scheduler = manager.scheduler_address if by_address else manager
        spread = symkoop.solve(symkoop.System.from_text(QUICK), scheduler=scheduler)
    assert spread.modes.residual[0] == pytest.approx(solved(QUICK).modes.residual[0], abs=1e-6)


def test_the_blocks_of_a_table_travel(client):
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 50_000)
    system = symkoop.System.from_text(QUICK)
    asked = {"data": np.c_[np.cos(angles), np.sin(angles)], "samples": 40_000, "width": 1.5}
    asked["precision"] = "double"
    spread = symkoop.solve(system, scheduler=client, **asked)
    assert_same(spread, symkoop.solve(system, **asked))
    assert spread.modes.omega[0] == pytest.approx(1.5, rel=1e-3)
    assert client.status == "running"


@pytest.mark.parametrize(("version", "words"), [("0.0.1", "symkoop 0.0.1"), (None, "no symkoop")])
def test_a_worker_with_another_symkoop_is_named(client, version, words):
    def disguise():
        sys.real_symkoop = __import__("symkoop")
        stand_in = type(sys)("symkoop")
        stand_in.__version__ = version
        sys.modules["symkoop"] = version and stand_in

    odd = list(client.nthreads())[:1]
    client.run(disguise, workers=odd)
    try:
        with pytest.raises(symkoop.InputError, match=f"{odd[0]} has {words}"):
            symkoop.solve("lorenz", scheduler=client)
    finally:
        client.run(lambda: sys.modules.update(symkoop=sys.real_symkoop), workers=odd)


def test_a_batch_runs_on_the_workers_with_no_shared_disk(servers, client, tmp_path, monkeypatch):
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 2000)
    np.save(tmp_path / "circle.npy", np.c_[np.cos(angles), np.sin(angles)])
    monkeypatch.chdir(write(tmp_path, {"in/hopf.txt": QUICK, "in/wrong.txt": "x' = ("}))
    batch = symkoop.solve_batch(
        "in", "out", sweeps={"w": [2, 3]}, data="circle.npy", scheduler=client
    )
    assert [row.status for row in batch] == ["ok", "ok", "failed", "failed"]
    assert [row.omega for row in batch[:2]] == pytest.approx([1.5, 2.5], rel=1e-2)
    assert batch.load(0).settings["data"] == "circle.npy"

    endless = symkoop.System.from_text(ENDLESS)
    (row,) = symkoop.solve_batch(endless, "out", timeout=0.5, scheduler=client)
    assert "timed out" in row.message and len(client.nthreads()) == 2


def test_a_killed_batch_leaves_nothing_running_on_the_workers(servers, client, tmp_path):
    def hosted():
        return [child for worker in servers.living for child in workers_of(worker)]

    endless = write(tmp_path, {"endless.txt": ENDLESS})
    with running(endless, "-o", tmp_path / "out", "--scheduler", servers.address) as batch:
        wait_until(lambda: any("case-" in str(keys) for keys in client.processing().values()))
        processes = wait_until(hosted)
        batch.kill()
    wait_until(lambda: not any(map(is_alive, processes)) and not tasks_on(client), 30)


def kill_midway(processes):
    """A listener that kills them once some blocks are summed, and some are not."""

    def listen(stage, share):
        if stage == "assembly" and share is not None and 0.2 < share < 0.7:
            for process in processes:
                process.kill()

    return listen


def test_a_worker_killed_midway_changes_nothing(servers, client, solved):
    victim = servers.living[0]
    spread = symkoop.solve("lorenz", scheduler=client, progress=kill_midway([victim]), **LORENZ)
    assert victim.poll() is not None
    assert_same(spread, solved("lorenz", **LORENZ))


def test_losing_every_worker_is_an_error(servers, connected, monkeypatch):
    monkeypatch.setattr(tasks, "ABSENCE_SECONDS", 0.5)
    with_workers(1, servers, connected)
    with pytest.raises(symkoop.AnalysisError, match="every worker has left"):
        symkoop.solve(
            "lorenz", scheduler=connected, progress=kill_midway(servers.workers), **LORENZ
        )


def test_a_result_that_is_lost_with_the_last_worker_is_an_error(servers, connected, monkeypatch):
    monkeypatch.setattr(tasks, "ABSENCE_SECONDS", 0.5)
    with connection.connect(with_workers(1, servers, connected)) as cluster:
        cluster.submit({("root", 0): (tasks.remote("math", "sqrt"), 4)}, [("root", 0)])
        _, future = cluster.next_finished()
        for worker in servers.living:
            worker.kill()
            worker.wait()
        with pytest.raises(symkoop.AnalysisError, match="every worker has left"):
            cluster.result(future)


def test_losing_the_scheduler_is_an_error(servers, connected, monkeypatch, caplog):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 1.0)
    with_workers(1, servers, connected)
    connected.close()
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    listener = kill_midway([servers.scheduler])
    with pytest.raises(symkoop.AnalysisError, match="lost the Dask scheduler"):
        symkoop.solve("lorenz", scheduler=servers.address, progress=listener, **LORENZ)
    assert not any(record.exc_info for record in caplog.records)
