"""The report of a junction or a crossing."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Floats
from stauwerk.report.charts import Axis, Chart
from stauwerk.report.colours import BLUE, GREEN, GREY, INK, LIGHT_BLUE, ORANGE
from stauwerk.report.language import Language
from stauwerk.report.names import MODELS, UNITS
from stauwerk.report.nightly.key_figures import money
from stauwerk.report.nightly.losses import ordinals
from stauwerk.report.page import Block, Card, Cards, Heading, Notes, Table, Text
from stauwerk.report.rows import records

_STYLES = {"E": "amber", "F": "red"}
_COLOURS = (BLUE, ORANGE, GREEN, INK, GREY, LIGHT_BLUE)


def junction_blocks(tables: Mapping[str, pd.DataFrame], say: Language) -> Iterator[Block]:
    """Yield the parts of a junction's report, from its tables by their published names."""
    rows = tables["junction_streams"]
    lanes = rows[~rows["shared_lane"].isin(rows["stream"]) & (rows["flow_vph"] > 0)]
    worst = next(records((lanes if len(lanes) else rows).sort_values(["level", "wait_s"]).tail(1)))
    lines = [say("Stream {}", worst.stream), say("Mean wait: {}", say.number(worst.wait_s, 1, "s"))]
    yield Cards([Card(say("Level of service in the design hour"), worst.level, lines), *_cost_cards(tables, say)])
    columns = {
        "flow_pcuph": (say("Flow, pcu/h"), 0),
        "capacity_pcuph": (say("Capacity, pcu/h"), 0),
        "conflict_capacity_pcuph": (say("By conflicts, pcu/h"), 0),
        "reserve_pcuph": (say("Reserve, pcu/h"), 0),
        "saturation": (say("Saturation"), 2),
        "wait_s": (say("Wait, s"), 1),
        "queue_pcu": (say("Queue ({} %), pcu", say.number(worst.percentile, int(worst.percentile % 1 > 0))), 1),
        "needed_length_m": (say("Lane needed, m"), 0),
        "overflow_probability": (say("Chance of overflow"), 3),
    }
    columns = {key: each for key, each in columns.items() if rows[key].notna().any()}
    yield Table(
        say("Design hour"),
        [say("Stream"), say("Level"), *(f">{name}" for name, _ in columns.values())],
        [
            [
                row.stream,
                Text(row.level, _STYLES.get(row.level, "green")),
                *(say.number(getattr(row, key), digits) for key, (_, digits) in columns.items()),
            ]
            for row in records(rows)
        ],
        say("Streams 1 to 3 and 7 to 9 are the major road's. Where streams share a lane, its row counts."),
    )
    if len(lanes):
        at = np.arange(len(lanes))[::-1]
        y = Axis(say("Stream"), 0, len(lanes), list(zip(at + 0.5, lanes["stream"], strict=True)))
        chart = Chart(
            say("Flow and capacity"),
            Axis.up_to(say("pcu/h"), lanes[["flow_pcuph", "capacity_pcuph"]], say),
            y,
            wide=True,
        )
        chart.bars(0, lanes["capacity_pcuph"], at + 0.85, LIGHT_BLUE, say("Capacity"), at + 0.15)
        chart.bars(0, lanes["flow_pcuph"], at + 0.7, BLUE, say("Flow"), at + 0.3)
        yield chart
    yield from _hours_and_notes(tables, rows.rename(columns={"stream": "name"}), tables.get("junction_hours"), say)


def crossing_blocks(
    tables: Mapping[str, pd.DataFrame], flow_vph: Floats, waits_s: Mapping[str, Floats], say: Language
) -> Iterator[Block]:
    """Yield the parts of a crossing's report. `waits_s` has each model's mean wait at `flow_vph`, for a chart."""
    rows = tables["crossing_models"]
    chosen = next(records(rows[rows["chosen"]]))
    lines = [say.number(chosen.flow_vph, 0, "veh/h"), say(MODELS[chosen.model])]
    yield Cards(
        [Card(say("Mean wait in the design hour"), say.number(chosen.wait_s, 1, "s"), lines), *_cost_cards(tables, say)]
    )
    columns = {"wait_s": say("Mean wait, s"), "median_s": say("Median, s"), "p85_s": "85 %, s", "p95_s": "95 %, s"}
    columns = {key: name for key, name in columns.items() if rows[key].notna().any()}
    yield Table(
        say("Design hour"),
        [say("Model"), *(f">{name}" for name in (*columns.values(), say("Usable gaps")))],
        [
            [
                Text(say(MODELS[row.model]), "strong" * row.chosen),
                *(say.number(getattr(row, key), 1) for key in columns),
                say.percent(row.usable_gap_share),
            ]
            for row in records(rows)
        ],
    )
    y = Axis.up_to("s", [np.clip(np.nan_to_num(chosen.wait_s or 0) * 2, 10, 240)], say)
    chart = Chart(say("Mean wait by flow"), Axis.between(say("Flow, veh/h"), 0, float(flow_vph[-1]), say), y, wide=True)
    for (model, own_s), colour in zip(waits_s.items(), _COLOURS, strict=False):
        chart.line(flow_vph, own_s, colour, say(MODELS[model]))
    chart.vertical_line(chosen.flow_vph, GREY, say("Design hour"))
    yield chart
    hours = tables.get("crossing_hours")
    yield from _hours_and_notes(
        tables,
        rows.assign(name=rows["model"].map(MODELS).map(say)),
        None if hours is None else hours.assign(stream=""),
        say,
    )


def _cost_cards(tables: Mapping[str, pd.DataFrame], say: Language) -> Iterator[Card]:
    if (costs := tables.get("waiting_costs_daily")) is not None and costs["quantity"].notna().any():
        first: Any = costs.iloc[0]
        lines = [
            say.period(costs["date"].min(), costs["date"].max()),
            say.number(costs["quantity"].sum(), 1, UNITS[first.unit]),
            say("Coverage: {}", say.percent(costs["coverage"].mean())),
            say("Costs in {} at {} prices, by the rates {}.", first.currency, first.price_year, first.rate_set),
        ]
        yield Card(
            say("Cost of waiting in the counted hours"), money(costs["cost"].sum(min_count=1), first, say), lines
        )


def _hours_and_notes(
    tables: Mapping[str, pd.DataFrame], rows: pd.DataFrame, hours: pd.DataFrame | None, say: Language
) -> Iterator[Block]:
    cautions = rows.groupby("caution", sort=False)["name"].agg(", ".join)
    yield Notes(say("To know"), [Text(f"{names}: {say.message(each)}", "warning") for each, names in cautions.items()])
    if hours is not None and len(hours):
        yield Heading(say("The counted hours"), 2)
        waits_s = hours.pivot_table("wait_s", "hour", "stream").reindex(range(24))
        chart = Chart(say("Mean wait by time of day"), Axis.clock(say("Local time")), Axis.up_to("s", waits_s, say))
        for stream, colour in zip(waits_s.max().sort_values(ascending=False).index, _COLOURS, strict=False):
            chart.line(np.arange(25).repeat(2)[1:-1], waits_s[stream].repeat(2), colour, stream)
        yield chart
        costs = tables["waiting_costs_daily"]
        if len(days := costs.groupby("date")["quantity"].sum(min_count=1).dropna().reset_index()) > 1:
            x, at = Axis.days(days["date"].min(), days["date"].max(), say), ordinals(days["date"])
            chart = Chart(
                say("Waiting by day"), x, Axis.up_to(say(UNITS[costs["unit"].iloc[0]]), days["quantity"], say)
            )
            chart.bars(at + 0.1, at + 0.9, days["quantity"], BLUE)
            yield chart
    findings = records(tables["waiting_findings"])
    yield Notes(
        say("Rates, assumptions and their sources"), [Text(say.message(each.message), each.level) for each in findings]
    )
