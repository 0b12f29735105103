import json
import socket
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import SETTINGS, Site, eventually, rush_hour
from postgres import PASSWORD
from pytest import approx

from stauwerk.errors import StauwerkError
from stauwerk.flows.nightly import publish_again
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.settings.connections import Target
from stauwerk.store.reporting.address import Address

NO_PAUSES = "[schedule]\nretry_after_s = [0]\n"
LOSSES = "SELECT date::text, round(loss_veh_h) FROM measured_loss_daily ORDER BY date"


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    site = Site.new(tmp_path_factory.mktemp("computed") / "site")
    site.deliver("01.csv", rush_hour("2026-03-01")).deliver("10.csv", rush_hour("2026-03-10"))
    site.deliver("odd.csv", 'time,station,flow_vph,speed_kmh\n2026-03-10 00:00,A,3000,40\n\\.\nä,"\'x""",,\n').run()
    return site


@pytest.fixture
def publishing(computed, tmp_path):
    """A workspace with results, and an entry for a database that has not had them."""

    def make(url, more="", folder="site"):
        return computed.copy_to(tmp_path / folder).add_settings(f'{NO_PAUSES}[[publish]]\nurl = "{url}"\n{more}')

    return make


def test_all_tables_arrive_with_keys_types_and_comments(publishing, database):
    site = publishing(database.url, """schema = "Stau; 100% 'x'" """)
    assert publish_again(site.folder).problems is None
    assert database.has_tables_of(site, "Stau; 100% 'x'")
    columns = database.sql("""
        SELECT relname, attname, format_type(atttypid, NULL), col_description(attrelid, attnum),
               attnum = ANY (SELECT unnest(conkey) FROM pg_constraint WHERE conrelid = attrelid AND contype = 'p')
        FROM pg_attribute JOIN pg_class ON attrelid = oid
        WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname LIKE 'Stau%') AND relkind = 'r' AND attnum > 0
        ORDER BY attnum
    """)
    assert all(comment for *_, comment, _ in columns)
    assert len({table for table, *_, in_key in columns if in_key}) == len(PUBLISHED) + 2
    hourly = {name: (kind, in_key) for table, name, kind, _, in_key in columns if table == "measured_loss_hourly"}
    assert [name for name, (_, in_key) in hourly.items() if in_key] == ["workspace", "corridor", "time"]
    assert [hourly[name][0] for name in ("time", "date", "hour", "loss_veh_h", "truck_share_assumed")] == [
        *("timestamp with time zone", "date", "bigint", "double precision", "boolean")
    ]


@pytest.mark.thorough
def test_only_changes_are_sent_and_views_and_grants_stay(publishing, database, cli):
    site = publishing(database.url)
    publish_again(site.folder)
    database.sql("CREATE VIEW mine AS SELECT sum(loss_veh_h) FROM measured_loss_daily WHERE date > '2026-03-05'")
    database.sql("GRANT SELECT ON costs_daily TO PUBLIC")
    writers = "SELECT DISTINCT date::text, xmin::text FROM measured_loss_by_place ORDER BY 1"
    before = database.sql(writers)
    assert "sent 0 new or changed rows" in cli("publish", site.folder)[2]

    site.deliver("10.csv", rush_hour("2026-03-10", jam=(7, 12))).deliver("20.csv", rush_hour("2026-03-20")).deliver(
        "0.csv", "ju\0nk\n"
    ).run()
    assert database.sql(writers)[0] == before[0]
    assert database.sql(writers)[1] != before[1]
    assert database.sql("SELECT * FROM mine")[0][0] == approx(sum(site.losses()[1:]))
    assert database.sql("SELECT has_table_privilege('public', 'costs_daily', 'SELECT')") == [(True,)]

    assert cli("withdraw", "01.csv", "-w", site.folder)[0] == 0
    (site.folder / "inbox" / "0.csv").unlink()
    site.run()
    assert [day for day, _ in database.sql(LOSSES)] == ["2026-03-10", "2026-03-20"]
    assert database.has_tables_of(site)


@pytest.mark.thorough
def test_what_users_have_done_to_the_tables_is_mended(publishing, database, cli):
    site = publishing(database.url)
    publish_again(site.folder)
    database.sql("DROP TABLE notes; DELETE FROM costs_daily WHERE vehicle_class = 'car'; ALTER TABLE runs ADD mine int")
    publish_again(site.folder)
    assert database.has_tables_of(site)
    database.sql("UPDATE costs_daily SET cost = 0; ALTER TABLE station_daily DROP coverage")
    assert cli("publish", site.folder, "--all")[0] == 0
    assert database.has_tables_of(site)


def test_a_table_of_the_users_is_left_alone(publishing, database, cli):
    database.sql("CREATE TABLE notes AS SELECT 'mine' AS workspace")
    status, _, errors = cli("publish", publishing(database.url).folder)
    assert (status, "Trying again" in errors) == (3, False)
    assert "notes that stauwerk did not make" in errors
    assert database.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == [("notes",)]


@pytest.mark.thorough
def test_two_workspaces_share_a_database_and_a_namesake_is_refused(publishing, database, cli):
    one, other, namesake = (publishing(database.url, folder=name) for name in ("one", "other", "trial/one"))
    both = [threading.Thread(target=publish_again, args=[each.folder]) for each in (one, other)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, both))
    other.deliver("10.csv", rush_hour("2026-03-10", jam=(7, 12))).run()
    assert (database.has_tables_of(one), database.has_tables_of(other)) == (True, True)

    status, _, errors = cli("publish", namesake.folder)
    assert status == 3
    assert f"belongs to the workspace {one.folder}" in errors
    assert cli("publish", namesake.folder, "--remove", "one", "--remove", "other")[0] == 0
    assert database.sql("SELECT DISTINCT workspace FROM costs_daily") == [("one",)]


@pytest.mark.thorough
def test_an_older_state_takes_nothing_from_the_database_unasked(publishing, database, cli, monkeypatch):
    site = publishing(database.url)
    older = (site.folder / "warehouse.duckdb").read_bytes()
    site.deliver("20.csv", rush_hour("2026-03-20")).run()
    site.write("warehouse.duckdb", older)
    assert "days or what-ifs that this warehouse lacks" in cli("publish", site.folder)[2]
    with monkeypatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "staging")
        assert "belongs to the workspace" in cli("publish", site.folder)[2]
    assert len(database.sql(LOSSES)) == 3
    assert site.run().problems is None  # The inbox has the missing day.
    monkeypatch.setattr(socket, "gethostname", lambda: "a new container")
    assert cli("publish", site.folder)[0] == 0


@pytest.mark.thorough
def test_a_reader_sees_nothing_of_a_night_that_the_database_is_lost_in(publishing, postgres, database, cli):
    site = publishing(database.url)
    publish_again(site.folder)
    before, results = database.sql(LOSSES), []
    run = threading.Thread(target=lambda: results.append(site.deliver("20.csv", rush_hour("2026-03-20")).run()))
    with closing(database.connect()) as blocker:
        blocker.execute("LOCK costs_daily IN SHARE MODE")  # It comes after the losses.
        run.start()
        eventually(lambda: database.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        assert database.sql(LOSSES) == before
        postgres.crash()
        run.join()
    postgres.start()
    assert "1 missed database: postgresql://127.0.0.1" in results[0].problems
    assert (database.sql(LOSSES), len(site.losses())) == (before, 3)
    status, out, _ = cli("status", site.folder)
    assert (status, f"/{database.name}: behind." in out) == (3, True)

    assert site.run().problems is None
    assert database.has_tables_of(site)
    assert cli("status", site.folder)[0] == 0


@pytest.mark.thorough
def test_a_lost_connection_is_tried_again_a_wrong_password_is_not_and_neither_shows(
    publishing, database, cli, monkeypatch
):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held and not listening, so the port is ours and refuses.
        down = f"postgres://u:hunter2@127.0.0.1:{ours.getsockname()[1]}/db?sslpassword=hunter3"
        monkeypatch.setenv("WRONG", database.url.replace("w0rd", "hunter4"))
        entries = ('url_env = "WRONG"', 'url_env = "NOT_SET"', f'url = "{database.url}"')
        site = publishing(down, "".join(f"[[publish]]\n{entry}\n" for entry in entries))
        status, out, errors = cli("run", site.folder, "--direct")
    assert (status, errors.count("Trying again")) == (3, 1)
    assert "$WRONG: connection failed" in out
    assert "$NOT_SET: this variable is not set" in out
    assert database.has_tables_of(site)
    stored = b"".join(path.read_bytes() for path in (site.folder / "results").rglob("*.*")).decode("latin-1")
    everywhere = out + errors + cli("status", site.folder)[1] + stored
    assert [secret for secret in ("hunter", "s3cr", PASSWORD) if secret in everywhere] == []
    assert json.loads(site["runs"]["settings"].iloc[-1])["publish"][1]["url_env"] == "WRONG"


@pytest.mark.parametrize(
    "settings",
    [
        'publish = "postgresql://u:hunter2@h/db"',
        'publish = ["u:hunter2@h"]',
        '[publish]\nurl = "postgresql://u:hunter2@h/db"',
        '[[publish]]\nurl_env = "postgresql://u:hunter2@h/db"',
        '[[publish]]\nurl = "host=h password=hunter2"',
        '[[publish]]\nurl = ["postgresql://u:hunter2@h/db"]',
        '[[publish]]\nuri = "postgresql://u:hunter2@h/db"',
        '[[publish]]\nurl = "postgresql://u:hunter2@h/db"\nurl_env = "X"',
        '[schedule]\nnotify = ["https://hooks/hunter2"]',
    ],
)
def test_a_mistake_in_the_settings_does_not_quote_the_password(site, cli, settings):
    status, _, errors = cli("run", site.write("stauwerk.toml", f"{settings}\n{SETTINGS}").folder)
    assert (status, "hunter2" in errors) == (2, False)


SLIPS = ["://user:{}@host/db", ":///user:{}@host/db", "://user/{}@host", "://host/db&password={}", "://host;pwd={}/db"]


@given(st.sampled_from(SLIPS), st.text("@:/?#%&= ", max_size=4))
def test_no_part_of_a_password_gets_into_the_label(form, marks):
    target = Target(url="postgresql" + form.format(f"xyz{marks}zyx"))
    try:
        shown = Address.of(target, Path()).label
    except StauwerkError as error:
        shown = str(error)
    assert "xyz" not in shown
    assert "zyx" not in shown


@pytest.mark.thorough
def test_sqlite_is_a_file_in_the_workspace_and_a_lock_leaves_it_whole(publishing):
    site = publishing("sqlite:///reporting.db?timeout=0.05")
    publish_again(site.folder)
    with closing(sqlite3.connect(site.folder / "reporting.db", isolation_level=None)) as reader:
        hours = "SELECT count(*), min(time) FROM measured_loss_hourly"
        reader.execute("BEGIN")
        assert reader.execute(hours).fetchall() == [(48, "2026-02-28 23:00:00.000000")]
        assert site.deliver("01.csv", rush_hour("2026-03-01", jam=(7, 12))).run().missed_databases
        reader.execute("COMMIT")
        assert reader.execute("SELECT max(run_id) FROM runs").fetchall() == [(1,)]
        assert publish_again(site.folder).problems is None
        assert [
            loss for (loss,) in reader.execute("SELECT loss_veh_h FROM measured_loss_daily ORDER BY date")
        ] == site.losses()
        for name in (table.to_schema().name for table in PUBLISHED):
            assert reader.execute(f"SELECT count(*) FROM {name}").fetchone()[0] == len(site[name])
        (definition,) = reader.execute("SELECT sql FROM sqlite_master WHERE name = 'costs_daily'").fetchone()
    assert "cost DOUBLE /* Quantity times rate */" in definition


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("url", "more", "message"),
    [
        ("sqlite:///x.db", 'schema = "s"', "SQLite takes a file and no schema"),
        ("sqlite:///missing/x.db", "", "unable to open"),
        ("sqlite:///stations.csv", "", "not a database"),
        ("nonesuch:///db", "", "SQLAlchemy knows no nonesuch"),
    ],
)
def test_a_wrong_target_is_a_clear_error(publishing, cli, url, more, message):
    status, _, errors = cli("publish", publishing(url, more).folder)
    assert (status, message in errors, "Trying again" in errors) == (3, True, False)
