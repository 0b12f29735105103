"""A real Dask cluster on the loopback address, with two worker processes."""

import logging
import os
import signal
import socket
from unittest.mock import patch

import pytest
from made_up import TWO_CORRIDORS, Site, eventually, rush_hour

from stauwerk.flows import cluster
from stauwerk.tasks.measure import measure_losses

ALONE = "This machine computes"

pytestmark = pytest.mark.thorough


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers, Client(workers) as client:
        yield client


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    site = Site.new(tmp_path_factory.mktemp("local") / "site").write("stations.csv", TWO_CORRIDORS)
    for day in range(10, 14):
        site.deliver(f"{day}.csv", rush_hour(f"2026-03-{day}", "ABCDE"))
    return site, site.from_nothing().tables()


@pytest.fixture
def on(local, tmp_path):
    return lambda address, wait_s=60: (
        local[0].copy_to(tmp_path / "site").add_settings(f'[dask]\naddress = "{address}"\nwait_s = {wait_s}')
    )


def test_the_tables_are_the_same_and_no_worker_opens_the_warehouse(client, local, on, caplog):
    site = on(client.scheduler.address)
    assert site.run().problems is None  # DuckDB lets no second process open it while the run has it.
    assert site.tables() == local[1]
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert ALONE not in caplog.text


def test_workers_with_other_code_are_not_used(client, local, on, caplog, monkeypatch):
    site = on(client.scheduler.address)
    monkeypatch.setattr(cluster, "code_hash", lambda: "another version")
    assert site.run().problems is None
    assert site.tables() == local[1]
    assert "another version of stauwerk" in caplog.text


def disturbed(site, disturb):
    """Once the first fields lie on the workers, and before they are measured."""
    pending, smooth = [disturb], measure_losses.smooth

    def smooth_and_disturb(*arguments):
        fields = smooth(*arguments)
        if pending:
            pending.pop()(fields)
        return fields

    with patch.object(measure_losses, "smooth", smooth_and_disturb):
        result = site.run()
    assert not pending
    return result


def test_a_worker_that_is_killed_changes_nothing(client, local, on, caplog):
    def kill(fields):
        future = fields[0].future
        (holder,) = eventually(lambda: client.who_has([future]).get(future.key))
        os.kill(client.run(os.getpid, workers=[holder])[holder], signal.SIGKILL)

    site = on(client.scheduler.address)
    assert disturbed(site, kill).problems is None
    assert site.tables() == local[1]
    assert ALONE not in caplog.text


def test_when_all_workers_are_gone_this_machine_takes_over(client, local, on, caplog):
    client.wait_for_workers(2)
    site = on(client.scheduler.address, wait_s=1)
    assert (
        disturbed(site, lambda _: (client.cluster.scale(0), eventually(lambda: not client.nthreads()))).problems is None
    )
    assert site.tables() == local[1]
    assert ALONE in caplog.text


def test_so_it_does_when_the_scheduler_is_down(local, on, caplog):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held and not listening, so the port is ours and refuses.
        site = on(f"tcp://127.0.0.1:{ours.getsockname()[1]}", wait_s=0.2)
        assert site.run().problems is None
    assert site.tables() == local[1]
    assert ALONE in caplog.text
