"""All that the report says of one corridor."""

from collections.abc import Iterator

import pandas as pd

from stauwerk.report.language import Language
from stauwerk.report.nightly import losses, operations
from stauwerk.report.nightly.answer import answer
from stauwerk.report.nightly.bottleneck import bottleneck, validation
from stauwerk.report.nightly.data import Own
from stauwerk.report.nightly.health import health
from stauwerk.report.page import Block, Heading, Notes, Text
from stauwerk.report.rows import records


def corridor(own: Own, say: Language, with_answer: bool) -> Iterator[Block]:
    """Without the answer where the report has just given it."""
    spans, notes, bottlenecks = own["against_usual"], own["notes"], own["bottlenecks"].sort_values("rank")
    if len(spans) and with_answer:
        yield answer(spans, bottlenecks, 1, say)
    for row in records(own["corridors"]):
        about = say("{} stations on {}.", row.stations, say.number(row.length_km, 1, "km"))
        below = say(
            "A loss is the time lost below {}, in vehicle-hours (veh·h).",
            say.number(row.reference_speed_kmh, 0, "km/h"),
        )
        if pd.isna(row.reference_speed_kmh):
            below = say("The days have different reference speeds, so their losses are not comparable.")
        yield Text(f"{about} {below if len(spans) else say('No loss is known.')}")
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
        yield from losses.speed_maps(own, say)
        yield Heading(say("Losses"))
        if own["corridors"]["loss_veh_h"].sum() > 0:
            yield from (losses.along_the_road(own, say), losses.by_reference_speed(own, say))
            if spans["full_days"].max() > 1.5:
                yield from (losses.by_day(own, say), losses.by_hour_of_week(own, say))
            yield from (operations.costs(own, currency, say), operations.events(own, say))
        else:
            yield Text(say("No time was lost."))
        yield from operations.travel_times(own, say)
        yield operations.totals(own, currency, say)
    yield operations.stations(own, say)
    for row in records(bottlenecks):
        yield from bottleneck(own, row, say)
    yield validation(own, say)
    yield from health(own, say)
    yield Notes(say("Rates, assumptions and their sources"), listed["info"])
