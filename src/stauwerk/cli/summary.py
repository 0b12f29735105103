"""What a run says at its end: what was lost, where, what it cost, and where the results are."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from stauwerk.cli.output import say
from stauwerk.errors import counted, quoted
from stauwerk.store.snapshot import RESULTS, Snapshot, open_snapshot
from stauwerk.store.sql import literal

_MOST_CORRIDORS = 10
_MOST_LINES = 8

_DAILY = """
    SELECT date, sum(quantity) AS loss_veh_h, sum(cost) AS cost, min(coverage) AS coverage,
           bool_or(truck_share_assumed) AS assumed, min(currency) AS currency, min(price_year) AS price_year,
           min(rate_set) AS rate_set
    FROM costs_daily WHERE corridor = {} AND basis = 'measured' AND cost IS NOT NULL GROUP BY date ORDER BY date
"""


def print_summary(folder: Path, corridors: Collection[str]) -> None:
    """From the published tables, so that it cannot differ from them. With no corridors named, for all."""
    with open_snapshot(folder) as snapshot:
        if snapshot.last_run()["simulated"]:
            say("\nSIMULATED DATA: no figure here describes a real road.", "bold yellow")
        rows = snapshot.query("FROM corridors ORDER BY loss_veh_h DESC NULLS LAST, corridor")
        rows = [row for row in rows if not corridors or row["corridor"] in corridors]
        for row in rows[:_MOST_CORRIDORS]:
            _print_corridor(snapshot, row)
        if len(rows) > _MOST_CORRIDORS:
            say(f"\nand {len(rows) - _MOST_CORRIDORS} more: stauwerk show corridors -w {quoted(folder)}")
        _print_problems(snapshot, folder, corridors)
    say(f"\nResults: {folder / RESULTS} (results.duckdb, and Parquet and CSV for each table)", "bold")
    say(f"Look at them with: stauwerk show -w {quoted(folder)}")


def _print_corridor(snapshot: Snapshot, corridor: dict[str, Any]) -> None:
    name = literal(corridor["corridor"])
    period = f", {corridor['first_date']} to {corridor['last_date']}" if corridor["days"] else ""
    say(f"\n{corridor['corridor']}: {corridor['length_km']:.1f} km, {counted(corridor['days'], 'day')}{period}", "bold")
    days = snapshot.query(_DAILY.format(name))
    if not days:
        say("  Lost      unknown")
        return
    # An export that runs an hour past midnight does not make the next day the last one.
    last = [day for day in days if day["coverage"] >= corridor["coverage"] / 2][-1]
    reference = f"{speed:g} km/h" if (speed := corridor["reference_speed_kmh"]) else "mixed speeds"
    assumed = ", truck share assumed" if any(day["assumed"] for day in days) else ""
    say(
        f"  Lost      {corridor['loss_veh_h']:,.0f} veh·h below {reference} "
        f"(coverage {corridor['coverage']:.0%}; {corridor['unsmoothed_loss_veh_h']:,.0f} veh·h without smoothing)"
    )
    say(
        f"  Cost      {sum(day['cost'] for day in days):,.0f} {last['currency']} at {last['price_year']} prices "
        f"(rates {last['rate_set']}{assumed})"
    )
    say(
        f"  Last day  {last['date']}: {last['loss_veh_h']:,.0f} veh·h, {last['cost']:,.0f} {last['currency']} "
        f"(coverage {last['coverage']:.0%})"
    )
    for index, row in enumerate(snapshot.query(f"FROM bottlenecks WHERE corridor = {name} AND loss_share > 0")):
        say(
            f"  {'' if index else 'Where':10}{row['station']} at km {row['position_km']:g}: {row['loss_veh_h']:,.0f} "
            f"veh·h ({row['loss_share']:.0%}), a queue on {counted(row['active_days'], 'day')}"
        )
    for row in snapshot.query(f"FROM model_validation WHERE corridor = {name} AND ratio IS NOT NULL"):
        say(f"  Model     {row['model']}: {row['modelled_veh_h']:,.0f} veh·h, {row['ratio']:.2f} × measured")


def _print_problems(snapshot: Snapshot, folder: Path, corridors: Collection[str]) -> None:
    refused = snapshot.query("FROM files WHERE status = 'refused'")
    _print_list("Refused files", [f"inbox/{row['file']}: {row['message']}" for row in refused], "files", folder)
    lines = []
    (stored,) = snapshot.query(
        "SELECT sum(rows_rejected) AS rows, sum(values_rejected) AS values FROM files WHERE status = 'stored'"
    )
    if stored["rows"]:
        lines.append(f"{counted(stored['rows'], 'row')} rejected, listed in rejected_rows.")
    if stored["values"]:
        lines.append(f"{counted(stored['values'], 'value')} set aside, listed in rejected_values.")
    # What bears on the measured total comes first.
    for note in snapshot.query("""
        FROM (
            SELECT corridor, step, message, string_agg(station, ', ' ORDER BY station) AS station
            FROM notes WHERE level = 'warning' GROUP BY ALL
        )
        ORDER BY list_position(['run', 'ingest', 'measure_losses', 'monetise', 'validate_models', 'validate'], step),
                 corridor, step, station, message
    """):
        if not corridors or note["corridor"] in (None, *corridors):
            place = " ".join(filter(None, [note["corridor"], note["station"]]))
            lines.append(f"{place}: {note['message']}" if place else note["message"])
    _print_list("To know", lines, "notes", folder)


def _print_list(heading: str, lines: list[str], table: str, folder: Path) -> None:
    if lines:
        say(f"\n{heading}", "bold yellow")
        for line in lines[:_MOST_LINES]:
            say(f"  - {line}")
        if len(lines) > _MOST_LINES:
            say(f"  and {len(lines) - _MOST_LINES} more: stauwerk show {table} -w {quoted(folder)}")
