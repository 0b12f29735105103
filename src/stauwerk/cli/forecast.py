"""`stauwerk forecast`."""

from collections import Counter
from datetime import date
from pathlib import Path

from stauwerk.api.forecast import forecast_corridors
from stauwerk.cli.options import FLAGS
from stauwerk.cli.output import Format, print_records, say
from stauwerk.errors import counted
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.planning.forecast import Changes, ForecastRow
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.snapshot import Snapshot, open_snapshot

_FOR_PEOPLE = ("corridor", "date", "day_type", "loss_veh_h", "low_veh_h", "high_veh_h", "max_queue_km", "cost")


def print_forecast(
    folder: Path, first: date, last: date, corridors: list[str], changes: Changes, output: Format
) -> None:
    """Print a row for each corridor and day. A table for people ends with each corridor's totals and cautions."""
    by_corridor = forecast_corridors(load_workspace(folder), first, last, corridors, changes, FLAGS)
    print_records(ForecastRow, [row for rows in by_corridor.values() for row in rows], output, _FOR_PEOPLE)
    if output == Format.TABLE:
        with open_snapshot(folder) as snapshot:
            for rows in by_corridor.values():
                _print_totals(snapshot, rows)


def _print_totals(snapshot: Snapshot, rows: list[ForecastRow]) -> None:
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
    scores = snapshot.rows("model_validation", corridor=name, model=CALIBRATED, held_out=True)
    for score in (each for each in scores if each["ratio"] is not None):
        say(
            f"  Tested    on {counted(score['days'], 'unseen day')} of today's traffic: {score['ratio']:.2f} × "
            f"measured; {score['in_band_share']:.0%} lay in the band, which is meant to hold 80%"
        )
    for caution, days in Counter(part for row in rows if row.caution for part in row.caution.parts).items():
        say(f"  - {counted(days, 'day')}: {caution}", "yellow")
