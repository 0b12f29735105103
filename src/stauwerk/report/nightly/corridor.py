"""All that the report says of one corridor."""

from collections.abc import Iterator

import pandas as pd

from stauwerk.report.language import Language
from stauwerk.report.nightly import losses, operations
from stauwerk.report.nightly.bottleneck import bottleneck, validation
from stauwerk.report.nightly.data import CorridorResults
from stauwerk.report.nightly.health import health
from stauwerk.report.nightly.key_figures import key_figures
from stauwerk.report.page import Block, Heading, Notes, Text
from stauwerk.report.rows import records


def corridor_blocks(results: CorridorResults, say: Language, with_key_figures: bool) -> Iterator[Block]:
    """Yield a corridor's part of the report. A report of a single corridor has its key figures already."""
    spans, notes, bottlenecks = results["against_usual"], results["notes"], results["bottlenecks"].sort_values("rank")
    if len(spans) and with_key_figures:
        yield key_figures(spans, bottlenecks, 1, say)
    for row in records(results["corridors"]):
        about = say("{} stations on {}.", row.stations, say.number(row.length_km, 1, "km"))
        below = say(
            "A loss is the time lost below {}, in vehicle-hours (veh·h).",
            say.number(row.reference_speed_kmh, 0, "km/h"),
        )
        if pd.isna(row.reference_speed_kmh):
            below = say("The days have different reference speeds, so their losses are not comparable.")
        yield Text(f"{about} {below if pd.notna(row.loss_veh_h) else say('No loss is known.')}")
        if isinstance(row.narrower_range, str):
            figures = (say.number(each, 0, "veh·h") for each in (row.low_veh_h, row.high_veh_h, row.v377_loss_veh_h))
            sentence = say(
                "With a probability of 80 %, the true loss of the whole period lies between {} and {}. "
                "The smoothing of BASt report V 377 gives {}.",
                *figures,
            )
            yield Text(f"{sentence} {say.message(row.narrower_range)}")
    general = notes[~notes["station"].isin(bottlenecks["station"]) | (notes["level"] == "info")]
    listed = {
        level: [
            Text(f"{row.station}: " * isinstance(row.station, str) + say.message(row.message), level)
            for row in records(
                general[general["level"] == level].sort_values(
                    "step", key=lambda step: ~step.isin(["run", "measure_losses"]), kind="stable"
                )
            )
        ]
        for level in ("warning", "info")
    }
    yield Notes(say("To know"), listed["warning"])
    if len(spans):
        currency = spans["currency"].iloc[0]
        yield Heading(say("Speeds"))
        yield from losses.speed_maps(results, say)
        yield Heading(say("Losses"))
        if results["corridors"]["loss_veh_h"].sum() > 0:
            yield from (losses.along_the_road(results, say), losses.by_reference_speed(results, say))
            if spans["full_days"].max() > 1.5:
                yield from (losses.by_day(results, say), losses.by_hour_of_week(results, say))
            yield from (operations.costs(results, currency, say), operations.events(results, say))
        else:
            yield Text(say("No time was lost."))
        yield from operations.travel_times(results, say)
        yield operations.totals(results, currency, say)
    yield operations.stations(results, say)
    for row in records(bottlenecks):
        yield from bottleneck(results, row, say)
    yield validation(results, say)
    yield from health(results, say)
    yield Notes(say("Rates, assumptions and their sources"), listed["info"])
