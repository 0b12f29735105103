"""One Prefect server, on the loopback address, serves all of these."""

import os
import socket
import time

import pytest
from made_up import rush_hour, steady

from stauwerk.errors import StauwerkError
from stauwerk.tasks.job import Scope

STEPS = [
    *("ingest", "validate", "find_thresholds", "smooth", "measure_losses", "sum_up", "locate_bottlenecks"),
    *("fill_gaps", "fit_capacity", "model_demand", "model_queues", "validate_models", "monetise", "publish"),
]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        from prefect import get_client
        from prefect.testing.utilities import prefect_test_harness

        with prefect_test_harness(server_startup_timeout=180), get_client(sync_client=True) as client:
            yield client


@pytest.fixture
def through_prefect(client):
    from stauwerk.flows.orchestrated import run_through_prefect

    def run(site):
        result = run_through_prefect(site.folder, Scope())
        return result, max(client.read_flow_runs(), key=lambda flow_run: flow_run.created)

    return run


def eventually(read, complete):
    """Task runs and logs reach the server in the background."""
    for _ in range(120):
        if complete(found := read()):
            break
        time.sleep(0.5)
    return found


def test_telemetry_is_off():
    assert (os.environ["DO_NOT_TRACK"], os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"]) == ("1", "false")


def test_each_step_is_a_task_with_logs_and_the_tables_are_those_of_a_direct_run(site, client, through_prefect):
    from prefect.client.schemas.filters import FlowRunFilter

    site.write("stations.csv", "station,corridor,position_km\nA,{x},1\nB,{x},2\nC,{x},3\n").write("stauwerk.toml", "")
    _, flow_run = through_prefect(site.deliver("x.csv", rush_hour("2026-03-10")))
    assert flow_run.state.is_completed()
    assert site.tables() == site.from_nothing().tables()
    its = FlowRunFilter(id={"any_": [flow_run.id]})
    tasks = eventually(lambda: client.read_task_runs(flow_run_filter=its), lambda found: len(found) >= len(STEPS))
    names = [task.name for task in sorted(tasks, key=lambda task: task.expected_start_time)]
    assert names == ["ingest", *(f"{step} {{x}}" for step in STEPS[1:-1]), "publish"]
    assert "{x}: 1 bottleneck" in eventually(
        lambda: [log.message for log in client.read_logs()], lambda found: "{x}: 1 bottleneck" in found
    )


def test_a_refused_file_publishes_the_rest_and_fails_the_flow_run(site, through_prefect):
    result, flow_run = through_prefect(site.deliver("x.csv", steady()).deliver("junk.csv", "junk"))
    assert result.refused_files == ("junk.csv",)
    assert flow_run.state.is_failed()
    assert len(site.losses()) == 1


@pytest.mark.parametrize("name", ["a5-south", "i15-north", "i405-north"])
def test_real_corridors_give_the_same_tables_both_ways(name, copy_of, real, through_prefect):
    site = copy_of(name)
    assert through_prefect(site)[0].problems is None
    assert site.tables() == real(name).tables()


def test_a_server_that_does_not_answer_is_a_clear_error(site, through_prefect):
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held and not listening, so the port is ours and refuses.
        settings = {PREFECT_API_URL: f"http://127.0.0.1:{ours.getsockname()[1]}/api", PREFECT_CLIENT_MAX_RETRIES: 0}
        with temporary_settings(settings), pytest.raises(StauwerkError, match=r"cannot be reached.*--direct"):
            through_prefect(site.deliver("x.csv", steady()))
