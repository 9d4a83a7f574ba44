"""`plantkpi run --scheduler`, against a real Dask scheduler and two workers on loopback."""

import os
import sys
from contextlib import ExitStack
from itertools import count

import pytest
from distributed import Client

from plantkpi.flows.cli import main
from plantkpi.flows.orchestration import cluster as product
from support.services import PATIENCE_SECONDS, dask_scheduler, dask_worker, eventually, free_port

pytestmark = pytest.mark.xdist_group("prefect")


class Workers:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.numbers = folder, stack, count()
        self.address = stack.enter_context(dask_scheduler(folder))
        self.client = stack.enter_context(
            Client(self.address, timeout=PATIENCE_SECONDS, set_as_default=False)
        )

    @property
    def alive(self):
        return sorted(self.client.nthreads())

    def top_up(self):
        for _ in range(2 - len(self.alive)):
            name = f"worker-{next(self.numbers)}"
            worker = dask_worker(self.folder, self.address, name, PREFECT_HOME=self.folder / "home")
            self.stack.enter_context(worker)
        eventually(lambda: len(self.alive) == 2)

    def on_first(self, function, *arguments):
        self.client.run(function, *arguments, workers=self.alive[:1])

    def doom(self, workers):
        """Each dies on the spot, as in a power cut, once it has parsed a file."""

        def sabotage():
            from plantkpi.flows.ingest import parsing

            parsing.pack = lambda *_: os._exit(9)

        self.client.run(sabotage, workers=workers)

    def run(self, plant, *arguments):
        return main(["run", str(plant.root), "--scheduler", self.address, *arguments])


@pytest.fixture(scope="module")
def _workers(tmp_path_factory):
    with ExitStack() as stack:
        yield Workers(tmp_path_factory.mktemp("cluster"), stack)


@pytest.fixture
def cluster(_workers):
    _workers.top_up()
    return _workers


def assert_same_tables(plant, local):
    tables = plant.tables()
    for name, table in local.tables().items():
        assert tables[name].equals(table), name
    assert plant.value("select mttr_minutes from machine_summary where machine = 'saw'") == 10.5


def test_without_prefect_and_by_a_relative_path_the_tables_are_those_of_a_local_run(
    cluster, small_plant, monkeypatch, tmp_path
):
    plant, local = small_plant("far", days=20), small_plant("near", days=20).run()
    # Nothing may be parsed or studied in this process.
    monkeypatch.delattr("plantkpi.flows.ingest.parsing.read_log")
    monkeypatch.delattr("plantkpi.transforms.studies.study.study_line")
    monkeypatch.chdir(tmp_path)
    assert main(["run", "far", "--no-prefect", "--scheduler", cluster.address]) == 0
    assert_same_tables(plant, local)


def test_a_tracked_run_survives_the_loss_of_a_worker(prefect_api, cluster, small_plant):
    plant, local = small_plant("far", days=20), small_plant("near", days=20).run()
    cluster.doom(cluster.alive[:1])
    assert cluster.run(plant) == 0
    assert len(cluster.alive) == 1
    assert_same_tables(plant, local)

    (flow_run,) = prefect_api.flow_runs(plant, "Completed")
    tasks = prefect_api.ended_tasks(flow_run, last="publish")
    names = [task["name"] for task in tasks]
    assert (names.count("parse_file"), names.count("study")) == (6, 2)
    assert {task["state_name"] for task in tasks} == {"Completed"}
    # A temporary server would have left its database.
    assert not list(cluster.folder.glob("home/*.db"))


def test_workers_that_cannot_reach_prefect_work_untracked(prefect_api, cluster, small_plant, capfd):
    def cut_off(is_cut_off):
        from prefect.client.orchestration import SyncPrefectClient

        if is_cut_off:
            SyncPrefectClient.read_flow_run = None
        else:
            del SyncPrefectClient.read_flow_run

    plant = small_plant().write("states/other.csv", "colour,weight", "red,3")
    cluster.on_first(cut_off, True)
    try:
        assert cluster.run(plant) == 1
    finally:
        cluster.on_first(cut_off, False)
    assert "Not every worker can reach the Prefect server" in capfd.readouterr().err
    (flow_run,) = prefect_api.flow_runs(plant, "Partial")
    assert "parse_file" not in [t["name"] for t in prefect_api.ended_tasks(flow_run, "publish")]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_worker_that_does_not_see_the_folder_exits_2(cluster, small_plant, monkeypatch, capfd):
    # This path leads each process to its own working directory.
    monkeypatch.chdir(small_plant().root)
    assert main(["run", "/proc/self/cwd", "--no-prefect", "--scheduler", cluster.address]) == 2
    assert f"{cluster.alive[0]} does not see the plant's folder" in capfd.readouterr().err


def test_workers_of_another_version_exit_2(cluster, small_plant, monkeypatch, capfd):
    monkeypatch.setattr(product, "version", lambda _: "99.0")
    assert cluster.run(small_plant(), "--no-prefect") == 2
    assert "than this machine (99.0)" in capfd.readouterr().err


def test_an_unfit_worker_that_joins_late_fails_the_run(cluster, small_plant, monkeypatch, capfd):
    monkeypatch.setattr(product, "version", lambda _: "99.0")
    monkeypatch.setattr(product.Cluster, "check_workers", lambda _: None)
    assert cluster.run(small_plant(), "--no-prefect") == 3
    assert "than this machine (99.0)" in capfd.readouterr().err


def test_losing_every_worker_exits_3_and_having_none_exits_2(
    cluster, small_plant, monkeypatch, capfd
):
    plant = small_plant()
    monkeypatch.setattr(product, "WORKERLESS_SECONDS", 3)
    cluster.doom(cluster.alive)
    assert cluster.run(plant, "--no-prefect") == 3
    assert "has had no workers" in capfd.readouterr().err
    assert cluster.run(plant, "--no-prefect") == 2
    assert "has no workers" in capfd.readouterr().err


def test_losing_the_scheduler_exits_3(small_plant, tmp_path, monkeypatch, capfd):
    with ExitStack() as stack:
        address = stack.enter_context(dask_scheduler(tmp_path))
        # With no worker, the first task waits until the scheduler goes.
        monkeypatch.setattr(product.Cluster, "check_workers", lambda _: None)
        result = product.Cluster._result
        monkeypatch.setattr(product.Cluster, "_result", lambda *a: stack.close() or result(*a))
        assert main(["run", str(small_plant().root), "--no-prefect", "--scheduler", address]) == 3
    said = capfd.readouterr().err
    assert "The connection to the Dask scheduler was lost" in said
    assert "Traceback" not in said


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "pigeon://127.0.0.1:{}", ""])
def test_an_address_without_a_scheduler_exits_2(small_plant, monkeypatch, capfd, form):
    plant, address = small_plant(), form.format(free_port())
    monkeypatch.setattr(product, "CONNECT_SECONDS", 1)
    assert main(["run", str(plant.root), "--no-prefect", "--scheduler", address]) == 2
    assert f"No Dask scheduler answers at '{address}'" in capfd.readouterr().err
    assert not (plant.root / "out").exists()


def test_a_missing_extra_exits_2(small_plant, monkeypatch, capfd):
    monkeypatch.setattr("plantkpi.flows.cli.commands.run.find_spec", lambda _: None)
    assert (
        main(["run", str(small_plant().root), "--scheduler", f"tcp://127.0.0.1:{free_port()}"]) == 2
    )
    assert ".[dask]" in capfd.readouterr().err


def test_batches_keep_every_job_in_order_and_are_even():
    for jobs in range(30):
        for most in range(9):
            batches = product.batches(range(jobs), most)
            assert [job for batch in batches for job in batch] == list(range(jobs))
            assert len(batches) == min(jobs, max(most, 1))
            assert all(abs(len(batch) - jobs / len(batches)) < 1 for batch in batches)
