"""What a run says at its end: what was lost, where, what it cost, and where the results are."""

from collections.abc import Collection, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from stauwerk.errors import counted, quoted
from stauwerk.report.changes import changes_to_past_figures
from stauwerk.store.queries import overview as queries
from stauwerk.store.snapshot import RESULTS, Snapshot, open_snapshot
from stauwerk.store.state import databases

_MOST_CORRIDORS = 10
_MOST_LINES = 8


class Line(NamedTuple):
    """A line of plain text, with the style in which a terminal may show it."""

    text: str
    style: str = ""


def summary(folder: Path, corridors: Collection[str], what_if: str | None = None) -> Iterator[Line]:
    """Yield the summary of the last run, for the named corridors or else for all.

    It is read from the published tables, so that it cannot differ from them.
    """
    with open_snapshot(folder) as snapshot:
        if snapshot.last_run()["simulated"]:
            yield Line("\nSIMULATED DATA: no figure here describes a real road.", "bold yellow")
        if what_if:
            yield from _what_if(snapshot, folder, what_if)
            return
        rows = snapshot.rows("corridors", "-loss_veh_h", "corridor")
        rows = [row for row in rows if not corridors or row["corridor"] in corridors]
        for row in rows[:_MOST_CORRIDORS]:
            yield from _corridor(snapshot, row)
        if len(rows) > _MOST_CORRIDORS:
            yield Line(f"\nand {len(rows) - _MOST_CORRIDORS} more: stauwerk show corridors -w {quoted(folder)}")
        yield from _list("Changed by this run", list(changes_to_past_figures(snapshot)), "runs", folder)
        yield from _scenarios(snapshot, folder)
        yield from _sites(snapshot, folder)
        yield from _problems(snapshot, folder, corridors)
    yield Line(f"\nReport:  {folder / RESULTS / 'report.html'}", "bold")
    yield Line(
        f"Results: {folder / RESULTS} (results.duckdb, results.xlsx, and Parquet and CSV for each table)", "bold"
    )
    yield Line(f"Look at them with: stauwerk show -w {quoted(folder)}")


def _corridor(snapshot: Snapshot, corridor: dict[str, Any]) -> Iterator[Line]:
    name = corridor["corridor"]
    spans = {row["span"]: row for row in snapshot.rows("against_usual", corridor=name)}
    total = spans.get("all", corridor)  # After a failed step, the row of `corridors` may be older than the costs.
    period = f", {total['first_date']} to {total['last_date']}" if total["days"] else ""
    yield Line(f"\n{name}: {corridor['length_km']:.1f} km, {counted(total['days'], 'day')}{period}", "bold")
    days = queries.measured_costs_by_day(snapshot, name)
    if not (days and spans):  # No loss is known, or its pricing has failed.
        loss_veh_h = corridor["loss_veh_h"]
        yield Line(
            "  Lost      " + ("unknown" if loss_veh_h is None else f"{loss_veh_h:,.0f} veh·h; its cost is unknown")
        )
        return
    last, whole = spans["day"], spans["all"]
    reference = f"{speed:g} km/h" if (speed := corridor["reference_speed_kmh"]) else "mixed speeds"
    assumed = ", truck share assumed" if any(day["assumed"] for day in days) else ""
    yield Line(
        f"  Lost      {whole['loss_veh_h']:,.0f} veh·h below {reference} "
        f"(coverage {whole['coverage']:.0%}; {whole['v377_loss_veh_h']:,.0f} veh·h by the smoothing of V 377)"
    )
    yield Line(
        f"  Cost      {sum(day['cost'] for day in days):,.0f} {last['currency']} at {last['price_year']} prices "
        f"(rates {last['rate_set']}{assumed})"
    )
    if besides_time := sum(day["besides_time"] or 0 for day in days):
        yield Line(f"  {'':10}of which {besides_time:,.0f} for fuel and emissions")
    if corridor["narrower_range"]:
        yield Line(
            f"  Range     {whole['low_veh_h']:,.0f} to {whole['high_veh_h']:,.0f} veh·h, and "
            f"{whole['low_cost']:,.0f} to {whole['high_cost']:,.0f} {last['currency']}, with a probability of 80 %"
        )
        yield Line(f"  {'':10}{corridor['narrower_range']}")
    yield Line(
        f"  Last day  {last['last_date']}: {last['loss_veh_h']:,.0f} veh·h, {last['cost']:,.0f} {last['currency']} "
        f"(coverage {last['coverage']:.0%})"
        + (f"; usual: {usual:,.0f} veh·h" if (usual := last["usual_loss_veh_h"]) is not None else "")
    )
    if caution := whole["caution"]:
        yield Line(f"  Caution   {caution}", "yellow")
    elif last["caution"]:
        yield Line(f"  Caution   Last day: {last['caution']}", "yellow")
    for index, row in enumerate(row for row in snapshot.rows("bottlenecks", corridor=name) if row["loss_share"]):
        yield Line(
            f"  {'' if index else 'Where':10}{row['station']} at km {row['position_km']:g}: {row['loss_veh_h']:,.0f} "
            f"veh·h ({row['loss_share']:.0%}), a queue on {counted(row['active_days'], 'day')}"
        )
    scores = snapshot.rows("model_validation", "model", "held_out", corridor=name)
    scores = [row for row in scores if row["ratio"] is not None and row["model"] != "plain_mean"]
    for index, (model, group) in enumerate(groupby(scores, key=lambda row: row["model"])):
        fitted, *unseen = rows = list(group)
        text = f"{model}: {fitted['modelled_veh_h']:,.0f} veh·h, {fitted['ratio']:.2f} × measured"
        text += f", and {unseen[0]['ratio']:.2f} × on unseen days" if unseen else ", not tested on unseen days"
        poor = any(row["verdict"] == "poor" for row in rows)
        yield Line(f"  {'' if index else 'Model':10}{text}{' (unreliable)' * poor}")


def _scenarios(snapshot: Snapshot, folder: Path) -> Iterator[Line]:
    lines = [
        f"{row['scenario']}, {row['variant']}: {row['rating']}; adds {row['added_loss_veh_h']:,.0f} veh·h, and "
        f"{row['total_cost']:,.0f} {row['currency']} at {row['price_year']} prices"
        + " (see its caution)"
        * bool(row["caution"])
        for row in snapshot.rows("scenario_variants", "scenario", "total_cost")
    ]
    yield from _list("Work zones", lines, "scenario_variants", folder)


def _sites(snapshot: Snapshot, folder: Path) -> Iterator[Line]:
    lines = []
    for row in queries.junctions_and_crossings(snapshot):
        wait = "no gap" if row["wait_s"] is None else f"a wait of {row['wait_s']:,.1f} s"
        text = f"{row['file']}: in the design hour, {'level ' + row['level'] if row['level'] else wait}"
        if row["hours"] is not None:
            text += f"; {row['hours']:,.0f} h of waiting on {counted(row['days'], 'day')}"
        if row["cost"] is not None:
            text += f", {row['cost']:,.0f} {row['currency']} at {row['price_year']} prices"
        lines.append(text + " (see waiting_findings)" * row["warned"])
    yield from _list("Junctions and crossings", lines, "waiting_costs_daily", folder)


def _what_if(snapshot: Snapshot, folder: Path, label: str) -> Iterator[Line]:
    def beside(row: dict[str, Any], column: str, unit: str, digits: int = 0) -> str:
        official = row[f"official_{column}"]
        return f"{row[column]:,.{digits}f} {unit} ({'unknown' if official is None else f'{official:,.{digits}f}'})"

    rows = queries.latest_what_if(snapshot, label)
    yield Line(f"\nWHAT-IF: {label}", "bold yellow")
    yield Line(
        f"With {rows[0]['overrides']}. The official figures are in brackets."
        if rows
        else "It has no results, so any earlier one of this name stands."
    )
    for corridor, group in groupby(rows, key=lambda row: row["corridor"]):
        first, *_ = bases = list(group)
        yield Line(
            f"\n{corridor}: {counted(first['days'], 'day')}, {first['first_date']} to {first['last_date']}", "bold"
        )
        for row in bases:
            queue = f", longest queue {beside(row, 'max_queue_km', 'km', 1)}" if row["max_queue_km"] is not None else ""
            loss, cost = beside(row, "loss_veh_h", "veh·h"), beside(row, "cost", row["currency"])
            official_year = f" ({row['official_price_year']})" * (row["official_price_year"] != row["price_year"])
            yield Line(f"  {row['basis']:12} {loss}, {cost}{queue}")
            yield Line(
                f"  {'':12} {row['price_year']} prices{official_year}, rates {row['rate_set']}, "
                f"coverage {row['coverage']:.0%}" + (f"; {row['caution']}" if row["caution"] else "")
            )
        for warning in (first["warnings"] or "").splitlines():
            yield Line(f"  - {warning}")
    yield from _left_undone(snapshot, folder)
    yield Line(f"\nLook at it with: stauwerk show what_ifs -w {quoted(folder)}, or what_if_costs_daily")


def _left_undone(snapshot: Snapshot, folder: Path) -> Iterator[Line]:
    refused = snapshot.rows("files", status="refused")
    yield from _list("Refused files", [f"inbox/{row['file']}: {row['message']}" for row in refused], "files", folder)
    unread = [f"{row['file']}: {row['message']}" for row in queries.refused_plans(snapshot)]
    yield from _list("Refused plans", unread, "scenario_findings", folder)
    if missed := [each for each in databases(folder) if each["trouble"]]:
        yield Line("\nDatabases that lack these results", "bold yellow")
        for each in missed:
            yield Line(f"  - {each['database']}: {each['trouble']}")


def _problems(snapshot: Snapshot, folder: Path, corridors: Collection[str]) -> Iterator[Line]:
    yield from _left_undone(snapshot, folder)
    lines = []
    stored = queries.stored_file_totals(snapshot)
    if stored["rows_rejected"]:
        lines.append(f"{counted(stored['rows_rejected'], 'row')} rejected, listed in rejected_rows.")
    if stored["values_rejected"]:
        lines.append(f"{counted(stored['values_rejected'], 'value')} set aside, listed in rejected_values.")
    for note in queries.warnings_by_importance(snapshot):
        if not corridors or note["corridor"] in (None, *corridors):
            place = " ".join(filter(None, [note["corridor"], note["station"]]))
            lines.append(f"{place}: {note['message']}" if place else note["message"])
    yield from _list("To know", lines, "notes", folder)


def _list(heading: str, lines: list[str], table: str, folder: Path) -> Iterator[Line]:
    if lines:
        yield Line(f"\n{heading}", "bold yellow")
        for line in lines[:_MOST_LINES]:
            yield Line(f"  - {line}")
        if len(lines) > _MOST_LINES:
            yield Line(f"  and {len(lines) - _MOST_LINES} more: stauwerk show {table} -w {quoted(folder)}")
