"""`stauwerk status`."""

from datetime import UTC, datetime
from pathlib import Path

from stauwerk.cli.output import Format, print_rows, say
from stauwerk.errors import counted
from stauwerk.store.snapshot import RESULTS, SNAPSHOT, Snapshot, last_failure, open_snapshot
from stauwerk.store.sql import as_spreadsheet_text

_HEADINGS = {
    "run": "Last run",
    "data": "Latest data",
    "refused_file": "Refused files",
    "detector": "Detectors to repair",
}
_COLUMNS = ["topic", "subject", "state", "message"]

_TO_REPAIR = """
    WITH latest AS (
        -- A day that has only just begun says little, so the last one with a quarter of its data is taken.
        SELECT corridor, coalesce(max(date) FILTER (coverage >= 0.25), max(date)) AS date
        FROM station_daily GROUP BY corridor
    ), so_far AS (
        SELECT corridor, station, lane, count(*) FILTER (verdict <> 'good') AS days FROM detector_health GROUP BY ALL
    )
    SELECT health.*, days FROM detector_health AS health JOIN latest USING (corridor, date)
    JOIN so_far ON (so_far.corridor, so_far.station, so_far.lane) IS NOT DISTINCT FROM
                   (health.corridor, health.station, health.lane)
    WHERE verdict <> 'good' ORDER BY verdict, health.corridor, health.station, health.lane
"""


def print_status(folder: Path, output: Format) -> None:
    """From the published results, so it works during a run too."""
    items = []
    if failure := last_failure(folder):
        items.append(("run", f"at {failure['time']}", "not published", failure["message"]))
    if not failure or (folder / RESULTS / SNAPSHOT).exists():
        with open_snapshot(folder) as snapshot:
            items += _items(snapshot)
    if output != Format.TABLE:
        shown = as_spreadsheet_text if output == Format.CSV else str
        print_rows(_COLUMNS, [dict(zip(_COLUMNS, map(shown, item), strict=True)) for item in items], output)
        return
    for topic, heading in _HEADINGS.items():
        say(heading, "bold")
        lines = [f"{subject}: {state}. {message}".rstrip() for kind, subject, state, message in items if kind == topic]
        for line in lines or ["none"]:
            say(f"  {line}")


def _items(snapshot: Snapshot) -> list[tuple[str, str, str, str]]:
    run = snapshot.last_run()
    work = f"{counted(run['files_read'], 'file')} read, {counted(run['days_computed'], 'day')} computed."
    remarks = [work, f"{run['message']}." if run["message"] else "", "Simulated data." if run["simulated"] else ""]
    finished = datetime.fromisoformat(run["finished_at"]).isoformat(" ", "seconds")
    items = [("run", f"run {run['run_id']}, ended {finished}", run["status"], " ".join(filter(None, remarks)))]
    for row in snapshot.query("FROM corridors"):
        if row["last_reading"]:
            last = datetime.fromisoformat(row["last_reading"])
            items.append(("data", row["corridor"], _age(last), f"The last reading is of {last:%Y-%m-%d %H:%M}."))
        else:
            items.append(("data", row["corridor"], "no readings", ""))
    for row in snapshot.query("FROM files WHERE status = 'refused'"):
        items.append(
            ("refused_file", f"inbox/{row['file']}", "refused", row["message"][:1].upper() + row["message"][1:])
        )
    for row in snapshot.query(_TO_REPAIR):
        detector = f"{row['corridor']} {row['station']}" + ("" if row["lane"] is None else f" lane {row['lane']}")
        message = f"On {row['date']}: {row['reason']}. Not good on {counted(row['days'], 'day')} so far."
        items.append(("detector", detector, row["verdict"], message))
    return items


def _age(last: datetime) -> str:
    hours = int((datetime.now(UTC) - last).total_seconds() // 3600)
    if hours < 0:
        return "dated in the future"
    return f"{counted(hours, 'hour') if hours < 48 else counted(hours // 24, 'day')} old"
