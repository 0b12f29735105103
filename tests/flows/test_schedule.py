import socket
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from made_up import TWO_CORRIDORS, steady

from stauwerk.errors import UsageError
from stauwerk.flows.server import check_binding, own_server
from stauwerk.readers.workspace import load_workspace
from stauwerk.settings.schedule import Schedule
from stauwerk.store.state import UNDER_WAY, set_last_failure
from stauwerk.store.warehouse import exclusive_use


@pytest.mark.parametrize(
    ("now", "due"),
    [("2026-03-29T02:29Z", "2026-03-28T03:30Z"), ("2026-03-29T02:31Z", "2026-03-29T02:30Z")],
)
def test_a_run_is_due_by_the_local_clock(now, due):
    found = Schedule().last_due(datetime.fromisoformat(now), ZoneInfo("Europe/Berlin"))
    assert found == datetime.fromisoformat(due)


@pytest.mark.parametrize("cron", ["4:30", "30 4 * * * *", "61 4 * * *", "0 0 30 2 *", "0 4 * * 5L"])
def test_a_wrong_cron_line_is_named(site, cli, cron):
    status, _, errors = cli("serve", site.add_settings(f'[schedule]\ncron = "{cron}"').folder)
    assert (status, f'schedule.cron: "{cron}"' in errors) == (2, True)


@pytest.mark.thorough
def test_a_night_is_owed_until_a_whole_run_has_published(site):
    from stauwerk.flows.catch_up import night_is_owed

    workspace, now = load_workspace(site.deliver("x.csv", steady()).folder), datetime.now(UTC)
    assert night_is_owed(workspace, now)
    site.run(last_day=date(2026, 3, 10))
    assert night_is_owed(workspace, now)
    site.run()
    assert (night_is_owed(workspace, now), night_is_owed(workspace, now + timedelta(hours=26))) == (False, True)
    set_last_failure(site.folder, "It was stopped.")
    assert night_is_owed(workspace, now)


@pytest.mark.thorough
def test_a_corridor_is_stale_until_it_gets_more_values(site, cli):
    site.write("stations.csv", TWO_CORRIDORS).deliver("10.csv", steady(stations="ABCDE"))
    assert (site.run().stale_corridors, cli("status", site.folder)[0]) == ((), 0)
    site.warehouse("UPDATE arrivals SET arrived_at = arrived_at - INTERVAL 49 HOURS")
    site.warehouse("UPDATE arrivals SET readings = readings * 9 WHERE corridor = 'east'")  # As before a withdrawal
    result = site.deliver("11.csv", steady("2026-03-11")).deliver("again.csv", steady(stations="DE")).run()
    assert (result.stale_corridors, result.problems) == (("west",), None)
    status, out, _ = cli("status", site.folder)
    assert (status, "west: stale. No new readings for 2 days" in out, "east: stale" in out) == (3, True, False)
    assert cli("status", site.add_settings('[schedule]\nstale_hours = "never"').folder)[0] == 0

    set_last_failure(site.folder, UNDER_WAY)
    with exclusive_use(site.folder / "warehouse.duckdb"):
        status, out, _ = cli("status", site.folder)
    assert (status, "running" in out, cli("status", site.folder)[0]) == (0, True, 1)


@pytest.mark.parametrize(
    ("host", "credentials"), [("0.0.0.0", None), ("::", None), ("ops", None), ("ops", ""), ("ops", "a:"), ("ops", "a")]
)
def test_beyond_loopback_a_password_is_needed(host, credentials):
    with pytest.raises(UsageError, match="PREFECT_SERVER_API_AUTH_STRING"):
        check_binding(host, credentials)
    check_binding(host, "a:b")
    check_binding("::1", None)


def test_a_port_that_is_taken_is_a_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as ours, pytest.raises(UsageError, match="another --host or --port"):
        own_server(tmp_path / "home", "127.0.0.1", ours.getsockname()[1], None).__enter__()
    assert list(tmp_path.iterdir()) == []
