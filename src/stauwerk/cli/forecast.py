"""`stauwerk forecast`."""

import math
import re
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from stauwerk.cli.output import Format, print_records, say
from stauwerk.errors import StauwerkError, UsageError, counted, nearest_or_all, quoted
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.planning.forecast import Changes, ForecastRow, forecast
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.snapshot import Snapshot, open_snapshot
from stauwerk.store.sql import literal

_MOST_DAYS = 3660
_YEARS = range(1900, 2200)
_FOR_PEOPLE = ("corridor", "date", "day_type", "loss_veh_h", "low_veh_h", "high_veh_h", "max_queue_km", "cost")


def share_from(text: str, option: str) -> float:
    """A change such as `10%`, `-2,5 %` or `0.1`."""
    match = re.fullmatch(r"\s*([-+]?\d*[.,]?\d+)\s*(%?)\s*", text.replace("−", "-"))
    share = float(match[1].replace(",", ".")) / (100 if match[2] else 1) if match else math.nan
    if not match or (not match[2] and abs(share) >= 1):
        raise UsageError(f'{option}: "{text}" is no clear change. Give it as 10% or 0.1 for a tenth more, or -10%.')
    if not -1 < share <= 10:
        raise UsageError(f"{option}: {text} is out of range. Give a change above -100%, and up to 1000%.")
    return share


def print_forecast(
    folder: Path, first: date, last: date, corridors: list[str], changes: Changes, output: Format
) -> None:
    """A row for each corridor and day."""
    if first > last:
        raise UsageError(f"--from {first} is after --to {last}. Swap them.")
    if (last - first).days >= _MOST_DAYS or first.year not in _YEARS or last.year not in _YEARS:
        raise UsageError(f"--from {first} --to {last}: choose at most ten years, between 1900 and 2199.")
    workspace = load_workspace(folder)
    chosen = workspace.chosen_corridors(corridors)
    dates = [first + timedelta(offset) for offset in range((last - first).days + 1)]
    with open_snapshot(folder, needing="calibration") as snapshot:
        stations = [row["station"] for row in snapshot.query("FROM calibration") if row["corridor"] in chosen]
        if not stations:
            cause = "no queue shows a capacity on a day that it can use; the table notes may say more"
            if not workspace.settings.queue.calibrates:
                cause = f'add "{CALIBRATED}" to queue.models, then: stauwerk run {quoted(folder)}'
            raise StauwerkError(f"{folder}: there is no calibrated model to forecast with ({cause}).")
        for name in set(changes.stations) - set(stations):
            raise UsageError(f'--at: "{name}" governs no bottleneck.{nearest_or_all(name, sorted(set(stations)))}')
        by_corridor = {name: forecast(workspace, snapshot, name, dates, changes) for name in chosen}
        print_records(ForecastRow, [row for rows in by_corridor.values() for row in rows], output, _FOR_PEOPLE)
        for rows in by_corridor.values() if output == Format.TABLE else ():
            _sum_up(snapshot, rows)


def _sum_up(snapshot: Snapshot, rows: list[ForecastRow]) -> None:
    known, name = [row for row in rows if row.loss_veh_h is not None], rows[0].corridor
    say(f"\n{name}: {counted(len(known), 'day')} of {len(rows):,} can be forecast", "bold")
    if known:
        loss_veh_h, cost, diverted_veh, coverage = (
            sum(getattr(row, column) for row in known) for column in ("loss_veh_h", "cost", "diverted_veh", "coverage")
        )
        say(
            f"  Expected  {loss_veh_h:,.0f} veh·h, {cost:,.0f} {known[0].currency} at {known[0].price_year} prices "
            f"(rates {known[0].rate_set}), in the {24 * coverage / len(known):.0f} hours a day that are measured"
        )
        if abs(diverted_veh) >= 1:
            say(f"  Diverted  {abs(diverted_veh):,.0f} vehicles {'more' if diverted_veh > 0 else 'fewer'} than now")
    own = f"corridor = {literal(name)} AND model = {literal(CALIBRATED)}"
    for score in snapshot.query(f"FROM model_validation WHERE {own} AND held_out AND ratio IS NOT NULL"):
        say(
            f"  Tested    on {counted(score['days'], 'unseen day')} of today's traffic: {score['ratio']:.2f} × "
            f"measured; {score['in_band_share']:.0%} lay in the band, which is meant to hold 80%"
        )
    for caution, days in Counter(
        part for row in rows if row.caution for part in re.split("; (?!see )", row.caution)
    ).items():
        say(f"  - {counted(days, 'day')}: {caution}", "yellow")
