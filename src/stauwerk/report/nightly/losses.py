"""A corridor's speed maps, and its losses by place, day and hour."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.report.charts import Axis, Chart
from stauwerk.report.colours import BLUE, GREY, LIGHT_BLUE, LOSS_ANCHORS, ORANGE, SPEED, UNKNOWN, Scale
from stauwerk.report.language import Language
from stauwerk.report.nightly.data import CorridorResults
from stauwerk.report.rows import records
from stauwerk.schemas.operations import CLOSE_UP_H


def speed_maps(results: CorridorResults, say: Language) -> Iterator[Chart]:
    """Yield the maps of the last day and the two worst, and a close-up of the worst day's worst hours."""
    losses, spans = results["daily"].set_index("date")["loss_veh_h"], results["against_usual"]
    last = spans["last_date"][spans["span"] == "day"].max()
    maps = sorted(records(results["speed_maps"]), key=lambda each: -each.loss_veh_h)
    for each in sorted(maps, key=lambda each: each.date != last):
        label = (
            say("Last day") if each.date == last else say("Worst day") if each is maps[0] else say("Second worst day")
        )
        title = f"{label}: {say.named_day(each.date)}, {say.number(losses.get(each.date, each.loss_veh_h), 0, 'veh·h')}"
        yield _speed_map(each, title, each.first_hour, each.last_hour, results, say)
        if each is maps[0] and each.loss_veh_h > 0 and each.last_hour - each.first_hour > 2 * CLOSE_UP_H:
            first = each.worst_hour
            yield _speed_map(each, say("Its worst hours"), first, first + CLOSE_UP_H, results, say)


def _speed_map(row: Any, title: str, first_h: int, last_h: int, results: CorridorResults, say: Language) -> Chart:
    shown = [*LocalDay.of(row.date.date(), results.zone).clock_hours().tolist(), 24]
    x = Axis.clock(say("Local time"), first_h, last_h, shown)
    y = Axis.between(say("km; traffic drives upwards, and ◀ marks a station"), row.first_km, row.last_km, say)
    chart = Chart(title, x, y, wide=True, tall=True, y_pointers=json.loads(row.station_km))
    chart.image(row.png, (0, len(shown) - 1), (row.first_km, row.last_km))
    chart.colour_key(SPEED, say, "km/h")
    return chart


def along_the_road(results: CorridorResults, say: Language) -> Chart:
    """Chart the loss per kilometre along the corridor, as a mean over the days."""
    places, stations = results["places"], results["stations"]["position_km"].tolist()
    left, right = (places["position_km"] + sign * places["length_km"] / 2 for sign in (-1, 1))
    ends = sorted((left.min(), right.max()), reverse=stations[0] > stations[-1])
    x = Axis.between(say("km, in the driving direction; ▼ marks a station"), ends[0], ends[1], say)
    y = Axis.up_to(say("veh·h per km and day"), places["loss_veh_h_km"], say)
    chart = Chart(say("Loss along the road"), x, y, x_pointers=[each for each in stations if 0 <= x.share(each) <= 1])
    chart.bars(left, right, places["loss_veh_h_km"], BLUE)
    unknown = places["loss_veh_h_km"].isna()
    chart.bars(left[unknown], right[unknown], y.last, UNKNOWN, say("unknown"))
    for index, position_km in enumerate(results["bottlenecks"]["position_km"]):
        chart.vertical_line(position_km, ORANGE, say("Bottleneck") * (index == 0))
    return chart


def ordinals(dates: "pd.Series[Any]") -> np.typing.NDArray[np.int64]:
    """Turn dates into the day numbers that `Axis.days` uses."""
    return dates.to_numpy("datetime64[D]").astype(np.int64) + date(1970, 1, 1).toordinal()


def by_day(results: CorridorResults, say: Language) -> Chart:
    """Chart each day's loss. A day without data is marked, so that it is not taken for one without a loss."""
    days = results["daily"][results["daily"]["coverage"] > 0]
    x = Axis.days(days["date"].min(), days["date"].max(), say)
    y = Axis.up_to(say("veh·h"), days["loss_veh_h"], say)
    chart, at = Chart(say("Loss by day"), x, y), ordinals(days["date"])
    partial = (days["coverage"] < 0.9 * days["coverage"].max()).to_numpy()
    for which, colour, name in ((~partial, BLUE, ""), (partial, LIGHT_BLUE, say("Incomplete day"))):
        chart.bars(at[which] + 0.1, at[which] + 0.9, days["loss_veh_h"][which], colour, name)
    missing = np.setdiff1d(np.arange(x.first, x.last), at)
    chart.bars(missing, missing + 1, y.last / 25, GREY, say("No data"))
    return chart


def week_axes(say: Language) -> tuple[Axis, Axis]:
    """Return the axes of a picture of the week: hours across, and days down from Monday."""
    return Axis.clock(say("Local time")), Axis("", 0, 7, [(6.5 - day, say.weekday(day)) for day in range(7)])


def by_hour_of_week(results: CorridorResults, say: Language) -> Chart:
    """Chart the mean loss in each hour of the week, over the hours that are at least half known."""
    rows, losses = results["week"], np.full((7, 24), np.nan)
    losses[rows["weekday"], rows["hour"]] = rows["loss_veh_h"]
    scale = Scale(LOSS_ANCHORS, Axis.up_to("", losses, say).last, 20)
    chart = Chart(say("Mean loss by hour of the week"), *week_axes(say))
    chart.image(scale.png(losses[::-1]), (0, 24), (0, 7))
    chart.colour_key(scale, say, "veh·h")
    return chart


def by_reference_speed(results: CorridorResults, say: Language) -> Chart:
    """Chart how the total loss depends on the reference speed, as in figure 3-13 of V 377."""
    rows = results["sensitivity"]
    speed_kmh, chosen = rows["speed_kmh"], rows["offset_kmh"] == 0
    ticks = [(each, say.number(each)) for each in speed_kmh]
    x = Axis(say("Reference speed, km/h"), speed_kmh.min() - 5, speed_kmh.max() + 5, ticks)
    figures = "; ".join(
        f"{say.number(row.speed_kmh, 0, 'km/h')}: {say.number(row.loss_veh_h, 0, 'veh·h')}" for row in records(rows)
    )
    chart = Chart(say("Effect of the reference speed"), x, Axis.up_to(say("veh·h"), rows["loss_veh_h"], say), figures)
    for which, colour, name in ((chosen, BLUE, say("In use")), (~chosen, LIGHT_BLUE, "")):
        chart.bars(speed_kmh[which] - 3, speed_kmh[which] + 3, rows["loss_veh_h"][which], colour, name)
    return chart
