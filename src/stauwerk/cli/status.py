"""`stauwerk status`."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from stauwerk.cli.output import Format, print_rows, say
from stauwerk.errors import counted
from stauwerk.settings.loading import load_toml
from stauwerk.settings.schedule import Schedule
from stauwerk.store.queries.overview import detectors_to_repair, refused_plans
from stauwerk.store.snapshot import RESULTS, SNAPSHOT, Snapshot, open_snapshot
from stauwerk.store.sql import as_spreadsheet_text
from stauwerk.store.state import UNDER_WAY, databases, is_running, last_failure

_HEADINGS = {
    "run": "Last run",
    "data": "Latest data",
    "database": "Reporting databases",
    "refused_file": "Refused files",
    "detector": "Detectors to repair",
}
_FAILED = {"not published"}
_INCOMPLETE = {"incomplete", "stale", "behind"}


class _Item(NamedTuple):
    topic: str
    subject: str
    state: str
    message: str


class _ScheduleSettings(BaseModel):
    """The only part of the settings that `status` needs. The model of all of them is slow to import."""

    schedule: Schedule = Schedule()


def print_status(folder: Path, output: Format) -> int:
    """Print the state of a workspace, and return the exit status. This works during a run too."""
    items = []
    if failure := last_failure(folder):
        if failure["message"] == UNDER_WAY and is_running(folder):
            items.append(_Item("run", f"since {failure['time']}", "running", ""))
        else:
            items.append(_Item("run", f"at {failure['time']}", "not published", failure["message"]))
    if not failure or (folder / RESULTS / SNAPSHOT).exists():
        with open_snapshot(folder) as snapshot:
            schedule = load_toml(folder / "stauwerk.toml", _ScheduleSettings).schedule
            items += [
                *_last_run(snapshot),
                *_data(snapshot, schedule),
                *_databases(folder),
                *_refusals_and_repairs(snapshot),
            ]
    if output == Format.TABLE:
        for topic, heading in _HEADINGS.items():
            lines = [f"{item.subject}: {item.state}. {item.message}".rstrip() for item in items if item.topic == topic]
            if lines or topic != "database":
                say(heading, "bold")
                for line in lines or ["none"]:
                    say(f"  {line}")
    else:
        shown = as_spreadsheet_text if output == Format.CSV else str
        print_rows(_Item._fields, [_Item(*map(shown, item))._asdict() for item in items], output)
    states = {item.state for item in items}
    return 1 if states & _FAILED else 3 if states & _INCOMPLETE else 0


def _last_run(snapshot: Snapshot) -> Iterator[_Item]:
    run = snapshot.last_run()
    work = f"{counted(run['files_read'], 'file')} read, {counted(run['days_computed'], 'day')} computed."
    remarks = [work, f"{run['message']}." if run["message"] else "", "Simulated data." if run["simulated"] else ""]
    finished = datetime.fromisoformat(run["finished_at"]).isoformat(" ", "seconds")
    yield _Item("run", f"run {run['run_id']}, ended {finished}", run["status"], " ".join(filter(None, remarks)))
    for note in snapshot.rows("notes", step="run"):  # It stands until that corridor has been computed.
        yield _Item("run", note["corridor"], "behind", note["message"])


def _data(snapshot: Snapshot, schedule: Schedule) -> Iterator[_Item]:
    now, arrived = datetime.now(UTC), snapshot.data_arrived()
    for row in snapshot.rows("corridors"):
        name, state, message = row["corridor"], "no readings", ""
        if row["last_reading"]:
            last = datetime.fromisoformat(row["last_reading"])
            state = "dated in the future" if last > now else f"{_span(last, now)} old"
            message = f"The last reading is of {last:%Y-%m-%d %H:%M}."
        if name in arrived and schedule.is_stale(arrived[name], now):
            cure = "Check the exports and the schedule, or change schedule.stale_hours."
            state, message = "stale", f"No new readings for {_span(arrived[name], now)}. {message} {cure}"
        yield _Item("data", name, state, " ".join(message.split()))


def _databases(folder: Path) -> Iterator[_Item]:
    for each in databases(folder):
        trouble = f"At {each['time']}: {each['trouble']}" if each["trouble"] else ""
        yield _Item("database", each["database"], "behind" if trouble else "up to date", trouble)


def _refusals_and_repairs(snapshot: Snapshot) -> Iterator[_Item]:
    for row in snapshot.rows("files", status="refused"):
        yield _Item("refused_file", f"inbox/{row['file']}", "refused", row["message"][:1].upper() + row["message"][1:])
    for row in refused_plans(snapshot):
        yield _Item("refused_file", row["file"], "refused", row["message"])
    for row in detectors_to_repair(snapshot):
        detector = f"{row['corridor']} {row['station']}" + ("" if row["lane"] is None else f" lane {row['lane']}")
        message = f"On {row['date']}: {row['reason']}. Not good on {counted(row['days'], 'day')} so far."
        yield _Item("detector", detector, row["verdict"], message)


def _span(start: datetime, end: datetime) -> str:
    hours = int((end - start).total_seconds() // 3600)
    return counted(hours, "hour") if hours < 48 else counted(hours // 24, "day")
