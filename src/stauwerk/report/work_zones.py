"""The report of a scenario: its variants side by side."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stauwerk.report.charts import Axis, Chart
from stauwerk.report.colours import BLUE, LIGHT_BLUE, UNKNOWN, Scale
from stauwerk.report.language import MISSING, Language
from stauwerk.report.names import COMPONENTS, RATINGS, UNITS
from stauwerk.report.nightly.key_figures import money
from stauwerk.report.nightly.losses import ordinals, week_axes
from stauwerk.report.page import Block, Card, Cards, Heading, Notes, Table, Text
from stauwerk.report.rows import records

MOSTLY = 0.9
"""An hour counts as mostly free of queues if it is so on this share of the days."""
_CLOSURE = Scale(("#8f1a26", "#f3ad3d", "#dff0ea"), 3, 3)


def work_zone_blocks(tables: Mapping[str, pd.DataFrame], zone: Any, say: Language) -> Iterator[Block]:
    """Yield the parts of a scenario's report, from its tables by their published names."""
    variants, findings = list(records(tables["scenario_variants"])), tables["scenario_findings"]
    best = min(variants, key=lambda row: (list(RATINGS).index(row.rating), row.total_cost))
    chosen = [
        (say("Best rating, at the lowest cost"), best),
        (say("Lowest cost"), min(variants, key=lambda row: row.total_cost)),
    ]
    yield Cards(
        [
            Card(
                label if len(variants) > 1 else say("Added cost"),
                money(row.total_cost, row, say),
                [row.variant, f"{say('Rating')}: {say(RATINGS[row.rating])}"],
            )
            for label, row in chosen[: 1 if chosen[1][1] is best else 2]
        ]
    )
    yield Text(say("Each figure is what the works add to the same road without them. The costs are the road users'."))
    yield _side_by_side(variants, say)
    yield from _costs(tables["scenario_costs"], variants, say)
    hours = tables["scenario_hours"]
    y = Axis.up_to("km", hours["queue_km"], say)
    for row in variants:
        yield Heading(row.variant, 2)
        yield Text(say(RATINGS[row.rating]), row.rating)
        own = findings[findings["variant"] == row.variant]
        for title, which in (
            (say("Reasons"), own["level"].isin(RATINGS)),
            (say("To know"), ~own["level"].isin(RATINGS)),
        ):
            yield Notes(title, [Text(say.message(each.message), each.level) for each in records(own[which])])
        yield (
            _queue(hours[hours["variant"] == row.variant], y, say)
            if row.max_queue_km > 0.005
            else Text(say("It adds no queue."))
        )
    if len(week := tables.get("scenario_closure_hours", pd.DataFrame())):
        yield from (
            Heading(say("When to build"), 2),
            _closure_hours(week, say),
            _starts(tables["scenario_starts"], zone, say),
        )
    general = findings[findings["variant"].isna()].sort_values("level", ascending=False, kind="stable")
    yield Notes(
        say("Rates, assumptions and their sources"),
        [Text(say.message(each.message), each.level) for each in records(general)],
    )


def _side_by_side(variants: list[Any], say: Language) -> Table:
    def rated(key: str) -> Callable[[Any], Text]:
        return lambda row: Text(say(RATINGS[getattr(row, key)]), getattr(row, key))

    def figure(key: str, digits: int = 0) -> Callable[[Any], str]:
        return lambda row: say.number(getattr(row, key), digits)

    lines: list[tuple[str, Callable[[Any], str | Text]]] = [
        (say("Rating"), rated("rating")),
        (say("By traffic"), rated("traffic_rating")),
        (say("By rules"), rated("rules_rating")),
        (say("Cost"), lambda row: Text(money(row.total_cost, row, say), "strong")),
        (say("Added loss, veh·h"), figure("added_loss_veh_h")),
    ]
    if variants[0].model != "report":
        lines += [
            (say("80 % band"), lambda row: say("{} to {}", say.number(row.low_veh_h), say.number(row.high_veh_h))),
            (say("Chance of congestion"), lambda row: say.percent(row.chance_of_congestion)),
        ]
    lines += [
        (say("Days"), figure("days")),
        (say("Loss per day, veh·h"), figure("loss_per_day_veh_h")),
        (say("Loss per vehicle, min"), figure("loss_per_vehicle_min", 1)),
        (say("Hours of congestion"), figure("congested_h", 1)),
        (say("Longest queue, km"), figure("max_queue_km", 1)),
        (say("Longest wait, min"), figure("max_wait_min")),
        (say("Diverted vehicles"), figure("diverted_veh")),
        (
            say("Junctions blocked"),
            lambda row: Text(row.blocked_junctions, "wrap") if pd.notna(row.blocked_junctions) else say("none"),
        ),
    ]
    return Table(
        "", ["", *(f">{row.variant}" for row in variants)], [[name, *map(cell, variants)] for name, cell in lines]
    )


def _costs(costs: pd.DataFrame, variants: list[Any], say: Language) -> Iterator[Table]:
    sums = costs.groupby(["component", "variant"])[["quantity", "cost"]].sum(min_count=1)
    units, headings = (
        dict(zip(costs["component"], costs["unit"], strict=True)),
        ["", *(f">{row.variant}" for row in variants)],
    )
    shown = {each: sums.loc[each].loc[[row.variant for row in variants]] for each in COMPONENTS}
    shown = {each: own for each, own in shown.items() if each == "time" or own["quantity"].fillna(0).any()}
    rows: list[list[str | Text]] = [
        [say(COMPONENTS[each]), *map(say.number, own["cost"])] for each, own in shown.items()
    ]
    rows.append([Text(each, "strong") for each in (say("Total"), *(say.number(row.total_cost) for row in variants))])
    unpriced = say("{} The rates have no price for it, or the plan no length.", MISSING)
    yield Table(
        say("Cost by component, {}", variants[0].currency),
        headings,
        rows,
        unpriced * any(MISSING in row for row in rows),
    )
    yield Table(
        say("Quantities"),
        headings,
        [
            [
                ", ".join(filter(None, [say(COMPONENTS[each]), say(UNITS[units[each]])])),
                *(say.number(value, 0 if own["quantity"].abs().max() >= 100 else 2) for value in own["quantity"]),
            ]
            for each, own in shown.items()
        ],
        say("A negative figure is a saving: traffic at a speed limit uses and emits less.")
        * bool((sums["quantity"] < 0).any()),
    )


def _queue(hours: pd.DataFrame, y: Axis, say: Language) -> Chart:
    first, last = hours["date"].min(), hours["date"].max()
    at, width = ordinals(hours["date"]) + hours["hour"].to_numpy() / 24, 1 / 24
    x = Axis.days(first, last, say)
    if first == last:
        at, width = hours["hour"].to_numpy(float), 1
        x = Axis.clock(say.named_day(first), max(int(at[0]) - 1, 0), min(int(at[-1]) + 2, 24))
    chart = Chart(say("Longest queue in each hour"), x, y, wide=True)
    edges = np.flatnonzero(np.diff(np.r_[0, hours["zone_h"] > 0, 0])).reshape(-1, 2)
    chart.bars(at[edges[:, 0]], at[edges[:, 1] - 1] + width, y.last, LIGHT_BLUE + "66", say("A zone stands"))
    chart.bars(at, at + width, hours["queue_km"], BLUE, say("Queue"))
    return chart


def _closure_hours(week: pd.DataFrame, say: Language) -> Chart:
    classes = np.full((7, 24), np.nan)
    classes[week["day_number"] - 1, week["hour"]] = np.searchsorted([MOSTLY, 1], week["free_share"], side="right") + 0.5
    chart = Chart(
        say("Hours in which the closure holds no queue"),
        *week_axes(say),
        say("For the zone of the search, or else the first of the first variant. Holidays are left out."),
        wide=True,
    )
    chart.image(_CLOSURE.png(classes[::-1]), (0, 24), (0, 7))
    chart.line(np.tile([0, 24, np.nan], 7), np.arange(7).repeat(3), "#ffffff")
    chart.line(np.arange(24).repeat(3), np.tile([0, 7, np.nan], 24), "#ffffff")
    names = say("On fewer days"), say("On 90 % of the days or more"), say("On all days")
    chart.key = [
        *reversed(list(zip(_CLOSURE.colours, names, strict=True))),
        *[(UNKNOWN, say("No data"))] * bool(np.isnan(classes).any()),
    ]
    return chart


def _starts(starts: pd.DataFrame, zone: Any, say: Language) -> Table:
    def moment(time: pd.Timestamp) -> str:
        return f"{say.named_day(time.tz_convert(zone).date())}, {time.tz_convert(zone):%H:%M}"

    return Table(
        say("The best starts"),
        [">", say("Start"), say("End"), ">" + say("Cost"), ">" + say("Added loss, veh·h"), ">" + say("Saturation")],
        [
            [
                str(row.rank),
                moment(row.start_time),
                moment(row.end_time),
                money(row.total_cost, row, say),
                say.number(row.added_loss_veh_h),
                say.number(row.saturation, 2),
            ]
            for row in records(starts.head(10))
        ],
    )
