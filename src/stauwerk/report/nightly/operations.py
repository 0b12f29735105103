"""A corridor's costs, events, travel times and totals."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from stauwerk.report.charts import Axis, Chart
from stauwerk.report.colours import BLUE, GREY, ORANGE
from stauwerk.report.language import Language
from stauwerk.report.names import COMPONENTS, EVENT_KINDS, UNITS, VEHICLES
from stauwerk.report.nightly.data import CorridorResults
from stauwerk.report.page import Table, Text
from stauwerk.report.rows import records


def costs(results: CorridorResults, currency: str, say: Language) -> Table:
    """Return the table of the whole period's cost by component and vehicle class, with the rates."""
    rows = sorted(records(results["components"]), key=lambda row: list(COMPONENTS).index(row.component))
    return Table(
        say("Cost over the whole period"),
        [say("Component"), say("Vehicles"), ">" + say("Quantity"), ">" + say("{} per unit", currency), f">{currency}"],
        [
            [
                say(COMPONENTS[row.component]),
                say(VEHICLES[row.vehicle_class]),
                say.number(
                    row.quantity, 0 if abs(row.quantity) >= 100 else 1 if abs(row.quantity) >= 1 else 2, UNITS[row.unit]
                ),
                say.number(row.rate, 3 if row.rate < 0.5 else 2),
                say.number(row.cost),
            ]
            for row in rows
        ],
    )


def events(results: CorridorResults, say: Language) -> Table:
    """Return the table of the congestion events with the largest losses."""
    rows = []
    for row in records(results["events"].sort_values("loss_veh_h", ascending=False, kind="stable")):
        start, end = (each.tz_convert(results.zone) for each in (row.start_time, row.end_time))
        rows.append(
            [
                say.named_day(start.date()),
                say(
                    "{} to {}",
                    f"{start:%H:%M}",
                    f"{end:%H:%M}" if (end - start).days == 0 else f"{say.day(end.date())} {end:%H:%M}",
                ),
                say("{}, km {}", row.station, say.number(row.position_km, 1)),
                say.number(row.max_length_km, 1),
                say.number(row.loss_veh_h),
                say(EVENT_KINDS[row.kind]),
            ]
        )
    kinds = (
        f"{say(EVENT_KINDS[row.kind])}: {say.number(row.events)} ({say.number(row.loss_veh_h, 0, 'veh·h')})"
        for row in records(results["event_kinds"])
    )
    headings = [say("Day"), say("Time"), say("Head"), ">" + say("Length, km"), ">" + say("Loss, veh·h"), say("Kind")]
    return Table(say("Largest congestion events"), headings, rows, f"{say('All events')} · {' · '.join(kinds)}")


def travel_times(results: CorridorResults, say: Language) -> Iterator[Chart]:
    """Yield charts of the travel time by hour of departure, for working days and days off, on one scale."""
    rows = results["travel_time_reliability"]
    y = Axis.up_to(say("Minutes"), rows[["mean_s", "planning_time_s"]] / 60, say)
    for group, title in (("working", say("Travel time on working days")), ("off", say("Travel time on days off"))):
        if (hours := rows[rows["day_group"] == group].set_index("hour")).empty:
            continue
        peak = next(records(hours.reset_index().nlargest(1, "mean_s")))
        note = say(
            "At its worst, from {}, the travel time index is {}.",
            f"{peak.hour}:00",
            say.number(peak.travel_time_index, 2),
        )
        if np.isfinite(peak.planning_time_s):
            planning = say.number(peak.planning_time_s / 60, 1, "min")
            note += " " + say(
                "The planning time is {}, and the buffer index {}.", planning, say.percent(peak.buffer_index)
            )
        chart, hours = Chart(title, Axis.clock(say("Departure")), y, note), hours.reindex(range(24))
        chart.horizontal_line(peak.free_flow_s / 60, GREY, say("Free flow"))
        chart.line(np.arange(24) + 0.5, hours["planning_time_s"] / 60, ORANGE, say("Planning time (95 %)"))
        chart.line(np.arange(24) + 0.5, hours["mean_s"] / 60, BLUE, say("Mean"))
        yield chart


def totals(results: CorridorResults, currency: str, say: Language) -> Table:
    """Return the table of the last 13 months and of each year."""
    months = sorted(records(results["monthly_totals"]), key=lambda row: (row.year, row.month))[-13:]
    named = [(Text(say.month(date(row.year, row.month, 1))), row) for row in months]
    named += [(Text(str(row.year), "strong"), row) for row in records(results["yearly_totals"])]
    figures = [say("Days"), say("Loss, veh·h"), say("80 % range"), say("By V 377"), currency, say("80 % range")]
    note = say("Coverage is that of the whole month or year. Nothing is scaled up.")
    cautions = dict.fromkeys(say.message(row.caution) for _, row in named)
    return Table(
        say("Months and years"),
        ["", *(f">{each}" for each in (*figures, say("Coverage")))],
        [
            [
                name,
                *(say.number(each) for each in (row.days, row.loss_veh_h)),
                say("{} to {}", say.number(row.low_veh_h), say.number(row.high_veh_h)),
                *(say.number(each) for each in (row.v377_loss_veh_h, row.cost)),
                say("{} to {}", say.number(row.low_cost), say.number(row.high_cost)),
                say.percent(row.coverage),
            ]
            for name, row in named
        ],
        " ".join(filter(None, [note, *cautions])),
    )


def stations(results: CorridorResults, say: Language) -> Table:
    """Return the table of the stations' traffic in driving order, for the year with the most whole days."""
    rows = results["station_yearly"]
    year = rows.groupby("year")["whole_days"].sum().iloc[::-1].idxmax() if len(rows) else None
    rows = results["stations"].merge(rows[(rows["year"] == year) & rows["working_day_dtv"].notna()], on="station")
    headings = [
        ">km",
        ">DTV",
        ">" + say("Working day"),
        ">" + say("Trucks"),
        ">" + say("50th hour, veh/h"),
        ">" + say("Whole days"),
    ]
    return Table(
        say("Traffic in {}", year),
        [say("Station"), *headings],
        [
            [
                row.station + " *" * row.suspect,
                say.number(row.position_km, 1),
                *(say.number(each) for each in (row.dtv, row.working_day_dtv)),
                say.percent(row.truck_share),
                *(say.number(each) for each in (row.design_hour_vph, row.whole_days)),
            ]
            for row in records(rows)
        ],
        say("Days that are not counted whole take the mean of like days. * A detector was suspect on some.")
        + f" {say('Not all months are counted, so the seasons may bias these figures.')}"
        * bool((rows["months"] < 12).any()),
    )
