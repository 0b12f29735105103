"""One `stauwerk serve`, on the loopback address and with a password, serves the tests in the order of this file."""

import base64
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from dataclasses import dataclass, replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import psutil
import pytest
from made_up import Site, eventually, rush_hour, steady, tamper
from plans import FROM_FILE, MORNING, ROAD, counts, variant
from pytest import approx

from stauwerk.errors import StauwerkError
from stauwerk.flows.graph import nightly_graph
from stauwerk.schemas.models import Calibration
from stauwerk.tasks.job import Scope

CREDENTIALS = "operator:correct-horse"


@dataclass
class Served:
    site: Site
    process: subprocess.Popen
    url: str

    def call(self, path, body=None):
        """Asks again after a 503, as Prefect's own client does: the server answers so while its SQLite is busy."""
        auth = tuple(CREDENTIALS.split(":"))

        def answer():
            response = httpx.post(f"{self.url}/api/{path}", json=body or {}, auth=auth, timeout=60, trust_env=False)
            return response.status_code != httpx.codes.SERVICE_UNAVAILABLE and response

        response = eventually(answer)
        assert response.is_success, response.text
        return response.json()

    def deployment(self, flow):
        names = {"flows": {"name": {"any_": [flow]}}, "deployments": {"name": {"any_": [self.site.folder.name]}}}
        return self.call("deployments/filter", names)[0]

    def runs(self, **wanted):
        found = self.call("flow_runs/filter", {"sort": "EXPECTED_START_TIME_ASC"})
        return [run for run in found if wanted.items() <= run.items()]

    def ended(self, **wanted):
        return eventually(lambda: [run for run in self.runs(**wanted) if run["end_time"]])[0]

    def of(self, run, what):
        return self.call(f"{what}/filter", {"flow_runs": {"id": {"any_": [run["id"]]}}})

    def graph(self, run):
        """The names of the tasks, each with those that Prefect knows to be upstream of it."""
        tasks = self.of(run, "task_runs")
        names = {task["id"]: task["name"] for task in tasks}
        return {
            task["name"]: {names.get(each["id"]) for inputs in task["task_inputs"].values() for each in inputs}
            for task in tasks
        }

    def logs(self, run):
        logs = self.call("logs/filter", {"logs": {"flow_run_id": {"any_": [run["id"]]}}})
        return "\n".join(log["message"] for log in logs)

    def stop(self, send):
        """Returns the exit status and the processes that are left."""
        family = psutil.Process(self.process.pid).children(recursive=True)
        assert family
        send()
        return self.process.wait(), [each.cmdline() for each in family if each.is_running()]


@contextmanager
def serving(site, *options, **environment):
    log, command = site.folder / "serve.log", [sys.executable, "-m", "stauwerk", "serve", site.folder, *options]
    with log.open("w") as output:
        process = subprocess.Popen(command, env=os.environ | environment, stdout=output, stderr=output, process_group=0)
    try:
        eventually(lambda: "Serving" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield Served(site, process, re.search(r"http://127.0.0.1:\d+", log.read_text())[0])
    finally:
        process.terminate()
        process.wait()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Its first run is not due before New Year, so any other is a catch-up. The tests build on that night."""
    site = Site.new(tmp_path_factory.mktemp("served") / "a40").deliver("x.csv", steady())
    site.write("stauwerk.toml", 'timezone = "Europe/Berlin"\n[corridors.east]\nreference_speed_kmh = 80')
    site.add_settings('[schedule]\ncron = "0 3 29 2 *"').price_only_time()
    with serving(site, "--port", "0", PREFECT_SERVER_API_AUTH_STRING=CREDENTIALS) as served:
        served.ended(name="catch-up")
        yield served


@pytest.fixture
def through_prefect(served):
    """As `stauwerk run` does with PREFECT_API_URL."""
    from prefect.settings import temporary_settings

    from stauwerk.flows.orchestrated import run_through_prefect

    def run(site, **settings):
        with temporary_settings({"api.url": f"{served.url}/api", "api.auth_string": CREDENTIALS} | settings):
            result = run_through_prefect(site.folder, Scope())
        return result, served.runs(deployment_id=None)[-1]

    return run


def test_telemetry_is_off_and_the_server_listens_on_loopback_behind_its_password(served):
    (server,) = (
        each for each in psutil.Process(served.process.pid).children() if "flows.server" in str(each.cmdline())
    )
    assert (server.environ()["DO_NOT_TRACK"], server.environ()["PREFECT_SERVER_ANALYTICS_ENABLED"]) == ("1", "false")
    assert {each.laddr.ip for each in server.net_connections() if each.status == "LISTEN"} == {"127.0.0.1"}
    answer = httpx.post(f"{served.url}/api/flows/filter", headers={"Origin": "http://other.example"}, trust_env=False)
    assert (answer.status_code, "access-control-allow-origin" in answer.headers) == (401, False)


def test_a_missed_night_is_caught_up_with_named_tasks_logs_and_artifacts(served):
    schedule = served.deployment("stauwerk-nightly")["schedules"][0]["schedule"]
    assert (schedule["cron"], schedule["timezone"]) == ("0 3 29 2 *", "Europe/Berlin")
    run = served.ended(name="catch-up")
    assert (run["state_type"], served.site.losses()) == ("COMPLETED", approx([1800]))
    tasks = eventually(lambda: "show_speed_maps" in (found := served.graph(run)) and found)
    assert tasks.keys() >= {f"{step.name} east" for step in nightly_graph().corridor_steps}
    assert tasks["ingest"] == set()
    assert tasks["validate east"] == {"ingest"}
    assert tasks["fit_capacity east"] == {"fill_gaps east"}
    assert tasks["hold_out east"] == {"calibrate east"}
    assert tasks["validate_models east"] == {"hold_out east", "model_queues east"}
    assert tasks["show_tables"] == {"publish"}
    assert tasks["publish"] >= {"compare_network", "keep_speed_maps east"}
    assert eventually(lambda: "east: checked 1 day of 1" in served.logs(run))
    shown = {artifact["key"]: artifact["data"] for artifact in served.of(run, "artifacts")}
    assert "1,800 veh·h below 80 km/h" in shown["a40-summary"]
    assert {"date": "2026-03-10", "loss_veh_h": 1800, "cost": 23438}.items() <= json.loads(shown["a40-costs"])[
        0
    ].items()
    assert "No file was refused" in shown["a40-refused-files"]
    assert base64.b64decode(shown["a40-speed-map-1"].split(",")[1]).startswith(b"\x89PNG")


@pytest.mark.thorough
def test_a_rerun_through_the_api_stores_a_what_if(served):
    form = {
        "corridors": ["east"],
        "first_day": "2026-03-10",
        "overrides": {"reference_speed_kmh": 100, "sigma_km": None},
    }
    rerun = served.deployment("stauwerk-rerun")["id"]
    run = served.ended(
        id=served.call(f"deployments/{rerun}/create_flow_run", {"parameters": form | {"label": "x"}})["id"]
    )
    assert run["state_type"] == "COMPLETED"
    assert served.site.losses() == approx([1800])
    assert served.site["what_ifs"][["what_if", "loss_veh_h"]].to_numpy().tolist() == [["x", approx(2160)]]
    costs = next(each["data"] for each in served.of(run, "artifacts") if each["key"] == "a40-what-if-costs")
    assert {"cost": 28125, "official_cost": 23438}.items() <= json.loads(costs)[0].items()


@pytest.fixture(scope="module")
def second(served, tmp_path_factory):
    """Another workspace on that server. It is due every minute, has stale data, and names a webhook of ours."""
    heard = []

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        (schema,) = (
            each for each in served.call("block_schemas/filter") if each["block_type"]["slug"] == "custom-webhook"
        )
        data = {"name": "ours", "url": f"http://127.0.0.1:{webhook.server_port}/", "json_data": {"text": "{{body}}"}}
        block = {
            "name": "ours",
            "data": data,
            "block_schema_id": schema["id"],
            "block_type_id": schema["block_type_id"],
        }
        served.call("block_documents/", block)
        site = Site.new(tmp_path_factory.mktemp("second") / "a52").deliver("x.csv", steady())
        site.add_settings('[schedule]\ncron = "* * * * *"\nstale_hours = 0.00001\nnotify = ["custom-webhook/ours"]')
        with serving(site, PREFECT_API_URL=f"{served.url}/api", PREFECT_API_AUTH_STRING=CREDENTIALS) as second:
            yield second, heard
        webhook.shutdown()


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["a5-south", "i15-north", "i405-north"])
def test_real_corridors_give_the_same_tables_both_ways(name, copy_of, real, through_prefect):
    site = copy_of(name)
    assert through_prefect(site)[0].problems is None
    assert site.tables() == real(name).tables()


def test_a_failed_task_names_its_step_corridor_and_cause(site, served, through_prefect, monkeypatch):
    tamper(monkeypatch, "list_events")
    tamper(monkeypatch, "calibrate", lambda output: replace(output, tables={Calibration: [{"station": "B"}]}))
    result, run = through_prefect(site.deliver("x.csv", steady()))
    assert (result.failed_corridors, run["state_type"], site.losses()) == (("east",), "FAILED", approx([1800]))

    def failed():
        tasks = served.of(run, "task_runs")
        found = {task["name"]: task["state"]["message"] for task in tasks if task["state_type"] == "FAILED"}
        return len(found) == 2 and found

    messages = eventually(failed)
    assert "ZeroDivisionError" in messages["list_events east"]
    assert "table calibration" in messages["audit_rows east"]
    assert served.graph(run)["audit_rows east"] == {"calibrate east"}


@pytest.mark.thorough
def test_what_can_pass_is_tried_again_and_bad_input_is_not(site, served, through_prefect):
    site.write("stations.csv", "station,corridor,position_km\nA,{x},1\nB,{x},2\nC,{x},3\n")
    site.deliver("x.csv", rush_hour("2026-03-10")).deliver("junk.csv", "junk")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held and not listening, so the port is ours and refuses.
        urls = (f"postgresql://u:hunter2@127.0.0.1:{ours.getsockname()[1]}/db", "nonesuch:///db")
        entries = "".join(f'[[publish]]\nurl = "{url}"\n' for url in urls)
        result, run = through_prefect(site.write("stauwerk.toml", f"[schedule]\nretry_after_s = [0, 0]\n{entries}"))
    assert (result.refused_files, run["state_type"], len(site.losses())) == (("junk.csv",), "FAILED", 1)

    def tries():
        tasks = {
            task["name"].split(":")[0]: task["run_count"] for task in served.of(run, "task_runs") if task["end_time"]
        }
        return [tasks.get(name) for name in ("ingest", "validate {x}", "send postgresql", "send nonesuch")]

    assert eventually(lambda: tries() == [1, 1, 3, 1])
    logs = eventually(lambda: "Finished in state Failed('Flow" in (found := served.logs(run)) and found)
    artifacts = json.dumps(served.of(run, "artifacts"))
    assert "junk.csv" in artifacts
    assert "Traceback" not in logs
    assert "hunter2" not in logs + artifacts + json.dumps([run, served.of(run, "task_runs")])


def test_a_server_that_does_not_answer_or_let_us_in_is_a_clear_error(site, through_prefect):
    site.deliver("x.csv", steady())
    with pytest.raises(StauwerkError, match="Set PREFECT_API_AUTH_STRING"):
        through_prefect(site, **{"api.auth_string": "operator:wrong"})
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(StauwerkError, match=r"cannot be reached.*--direct"):
            through_prefect(
                site, **{"api.url": f"http://127.0.0.1:{ours.getsockname()[1]}/api", "client.max_retries": 0}
            )


@pytest.mark.thorough
def test_the_schedule_fires_stale_data_is_notified_and_ctrl_c_leaves_no_process(second, cli):
    served, heard = second
    run = served.ended(auto_scheduled=True, deployment_id=served.deployment("stauwerk-nightly")["id"], run_count=1)
    assert (run["state_type"], "no new data for too long: east" in run["state"]["message"]) == ("FAILED", True)
    assert eventually(lambda: [text for text in heard if "stauwerk-nightly ended as Failed" in text and "east" in text])
    assert eventually(lambda: [text for text in heard if "No nightly run has started" in text])
    assert served.stop(lambda: os.killpg(served.process.pid, signal.SIGINT)) == (0, [])
    assert "stale. No new readings" in cli("status", served.site.folder)[1]


@pytest.mark.thorough
def test_the_parameter_study_is_a_deployment(served):
    form = {"parameters": {"parameters": ["reference_speed_kmh"]}}
    run = served.call(f"deployments/{served.deployment('stauwerk-study')['id']}/create_flow_run", form)
    assert served.ended(id=run["id"])["state_type"] == "COMPLETED"
    assert (served.site.folder / "parameter_study.csv").read_text().count("measured,reference_speed_kmh") == 4


@pytest.mark.thorough
def test_assessing_the_scenarios_is_a_deployment(served):
    served.site.write("scenarios/a.toml", f"{ROAD}{FROM_FILE}{variant()}").write(
        "scenarios/counts.csv", counts(MORNING)
    )
    run = served.call(f"deployments/{served.deployment('stauwerk-assess')['id']}/create_flow_run")
    assert served.ended(id=run["id"])["state_type"] == "COMPLETED"
    shown = {artifact["key"]: artifact["data"] for artifact in served.of(run, "artifacts")}
    assert json.loads(shown["a40-work-zones"])[0]["added_loss_veh_h"] == 2385


def test_a_workspace_is_served_once(served, cli):
    status, _, errors = cli("serve", served.site.folder, "--port", "0")
    assert (status, "another stauwerk serve" in errors) == (2, True)


@pytest.mark.thorough
def test_sigterm_during_a_run_leaves_no_process(served):
    from stauwerk.store.warehouse import exclusive_use

    with exclusive_use(served.site.folder / "warehouse.duckdb"):  # So the run is still there when the signal comes.
        run = served.call(f"deployments/{served.deployment('stauwerk-publish')['id']}/create_flow_run")
        eventually(lambda: served.runs(id=run["id"], state_type="RUNNING"))
        assert served.stop(served.process.terminate) == (0, [])
    assert "Traceback" not in (served.site.folder / "serve.log").read_text()
