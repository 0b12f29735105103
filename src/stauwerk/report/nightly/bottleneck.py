"""A bottleneck's capacity, demand and models."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stauwerk.methods.capacity.van_aerde import VanAerde
from stauwerk.report.charts import Axis, Chart
from stauwerk.report.colours import BLUE, GREEN, GREY, INK, LIGHT_BLUE, ORANGE
from stauwerk.report.language import Language
from stauwerk.report.names import MODELS, STYLES, VERDICTS
from stauwerk.report.nightly.data import CorridorResults
from stauwerk.report.nightly.losses import ordinals
from stauwerk.report.page import Block, Heading, Notes, Table, Text
from stauwerk.report.rows import records


def bottleneck(results: CorridorResults, row: Any, say: Language) -> Iterator[Block]:
    """Yield the section on one row of `bottlenecks`, with each chart that there is data for."""
    yield Heading(say("Bottleneck {}: {}", row.rank, say("{}, km {}", row.station, say.number(row.position_km, 1))))
    loss = say.number(row.loss_veh_h, 0, "veh·h")
    yield Text(
        say(
            "Its queues lost {}, or {} of the corridor's loss. Days with a queue: {}.",
            loss,
            say.percent(row.loss_share),
            row.active_days,
        )
    )
    for capacity in records(results.at("capacity", row.station)):
        yield from _fundamental_diagram(results, capacity, say)
    yield from _distribution(results, row.station, say)
    yield from _demand(results, row.station, say)
    yield from _modelled(results, row.station, say)
    notes = results.at("notes", row.station)
    yield Notes(
        say("To know"), [Text(say.message(each), "warning") for each in notes["message"][notes["level"] == "warning"]]
    )


def validation(results: CorridorResults, say: Language) -> Table:
    """Return the table of the models' scores. A model that only fits its own days is shown as not tested."""

    def verdict(row: Any) -> Text:
        if row.verdict == "good" and not any(each.held_out and each.model == row.model for each in rows):
            return Text(say("not tested"), "amber")
        return Text("") if row.model == "plain_mean" else Text(say(VERDICTS[row.verdict]), STYLES[row.verdict])

    rows = sorted(
        records(results["model_validation"]), key=lambda row: (row.model == "plain_mean", row.model, row.held_out)
    )
    figures = [
        say("Days"),
        say("Measured, veh·h"),
        say("Modelled, veh·h"),
        say("Ratio"),
        say("Daily error, veh·h"),
        say("In 80 % band"),
    ]
    return Table(
        say("How far the models can be trusted"),
        [say("Model"), say("Tested on"), *(f">{each}" for each in figures), say("Verdict")],
        [
            [
                say(MODELS.get(row.model, row.model)),
                say("unseen days") if row.held_out else say("its own days"),
                *(say.number(each) for each in (row.days, row.measured_veh_h, row.modelled_veh_h)),
                say.number(row.ratio, 2),
                say.number(row.daily_error_veh_h),
                say.percent(row.in_band_share),
                verdict(row),
            ]
            for row in rows
        ],
        say("The costs of this report are measured, and rest on no model."),
    )


def _fundamental_diagram(results: CorridorResults, capacity: Any, say: Language) -> Iterator[Chart]:
    if (cloud := results.at("cloud", capacity.station)).empty:
        return
    x = Axis.up_to(say("Flow, veh/h"), [*cloud["flow_vph"], capacity.van_aerde_vph], say)
    chart = Chart(say("Flow and speed"), x, Axis.up_to("km/h", cloud["speed_kmh"], say))
    chart.dots(cloud["flow_vph"], cloud["speed_kmh"], GREY, say("Five minutes"), "specks")
    if np.isfinite(capacity.free_speed_kmh):
        curve = VanAerde(
            capacity.free_speed_kmh, capacity.speed_at_capacity_kmh, capacity.van_aerde_vph, capacity.jam_density_veh_km
        )
        density = np.geomspace(
            0.5, min(curve.jam_density_veh_km, (cloud["flow_vph"] / cloud["speed_kmh"].clip(lower=1)).max() + 1), 80
        )
        speed_kmh = curve.speed_kmh(density)
        speed_kmh[speed_kmh < cloud["speed_kmh"].min()] = np.nan
        chart.line(density * speed_kmh, speed_kmh, BLUE, say("Van Aerde, apex {}", say.number(capacity.van_aerde_vph)))
    for value, colour, name in (
        (capacity.nominal_vph, INK, say("Nominal capacity {}")),
        (capacity.before_breakdown_vph, ORANGE, say("Before breakdown {}")),
        (capacity.discharge_vph, GREEN, say("Queue discharge {}")),
    ):
        chart.vertical_line(value, colour, name.format(say.number(value)))
    chart.horizontal_line(
        capacity.threshold_speed_kmh, GREY, say("Threshold {}", say.number(capacity.threshold_speed_kmh, 0, "km/h"))
    )
    yield chart


def _distribution(results: CorridorResults, station: str, say: Language) -> Iterator[Chart]:
    steps, fits = results.at("capacity_curve", station), list(records(results.at("capacity_distribution", station)))
    fits = [each for each in fits if each.likelihood != "approximation"] or fits
    if steps.empty:
        return
    top_vph = max([steps["flow_vph"].max(), *(each.weibull_scale_vph * 1.1 for each in fits)])
    x = Axis.up_to(
        say("Flow in five minutes, veh/h"),
        [min(top_vph, 1.5 * steps["flow_vph"].max())],
        say,
        0.85 * steps["flow_vph"].min(),
    )
    y = Axis.between(say("Chance that capacity is below it, %"), 0, 100, say)
    chart, flow_vph = Chart(say("Distribution of capacity"), x, y), np.linspace(max(x.first, 0), x.last, 80)
    names = {
        "density": say("Weibull, equation 2-58"),
        "probability": say("Weibull, by probability"),
        "approximation": say("Weibull, assumed"),
    }
    for fit, colour in zip(fits, (BLUE, ORANGE), strict=False):
        name = f"{names[fit.likelihood]}: α {say.number(fit.weibull_shape, 1)}, β {say.number(fit.weibull_scale_vph)}"
        chance = -np.expm1(-((flow_vph / fit.weibull_scale_vph) ** fit.weibull_shape))
        chart.line(flow_vph, 100 * chance, colour, name, "line" if fit.likelihood == "density" else "dashed")
    name = say("Product-limit estimate; breakdowns: {}", steps["breakdowns"].sum())
    chart.line(steps["flow_vph"].repeat(2), np.r_[0, 100 * steps["probability"].repeat(2)][:-1], INK, name)
    yield chart


def _demand(results: CorridorResults, station: str, say: Language) -> Iterator[Chart]:
    hours, inputs = results.at("demand", station).set_index("hour"), results.at("model_inputs", station)
    if hours.empty:
        return
    y = Axis.up_to(say("veh/h"), [*hours["top_vph"], *inputs["capacity_vph"]], say)
    chart, hours = (
        Chart(say("Demand and capacity on working days"), Axis.clock(say("Local time")), y),
        hours.reindex(range(24)),
    )
    if not np.allclose(hours["top_vph"], hours["mean_vph"], equal_nan=True):
        chart.bars(np.arange(24), np.arange(24) + 1, hours["top_vph"], LIGHT_BLUE, say("Highest demand"))
    chart.line(np.arange(25).repeat(2)[1:-1], hours["mean_vph"].repeat(2), BLUE, say("Mean demand"))
    for row in records(inputs):
        dropped_vph = row.capacity_vph * (1 - row.capacity_drop)
        chart.horizontal_line(row.capacity_vph, INK, say("Capacity {}", say.number(row.capacity_vph)))
        chart.horizontal_line(dropped_vph, ORANGE, say("With a queue {}", say.number(dropped_vph)))
    yield chart


def _modelled(results: CorridorResults, station: str, say: Language) -> Iterator[Chart]:
    if (rows := results.at("modelled", station)).empty:
        return
    days, calibrated = rows.drop_duplicates("date"), rows[rows["model"] == "calibrated"]
    wanted = np.nanmax([1, *days["measured_loss_veh_h"], *calibrated["high_veh_h"]])
    y = Axis.up_to(say("veh·h"), [wanted, min(rows["loss_veh_h"].max(), 2 * wanted)], say)
    chart = Chart(say("Measured and modelled loss"), Axis.days(rows["date"].min(), rows["date"].max(), say), y)
    at, inset = ordinals(calibrated["date"]), 0.3 if chart.x.last - chart.x.first < 3 else 0
    chart.bars(
        at + inset, at + 1 - inset, calibrated["high_veh_h"], LIGHT_BLUE, say("80 % band"), calibrated["low_veh_h"]
    )
    chart.bars(
        ordinals(days["date"]) + 0.3 + inset / 2,
        ordinals(days["date"]) + 0.7 - inset / 2,
        days["measured_loss_veh_h"],
        GREY,
        say("Measured"),
    )
    for model, colour in (("queue_det60", ORANGE), ("calibrated", BLUE)):
        if len(values := rows[rows["model"] == model]):
            scores = results["model_validation"][results["model_validation"]["model"] == model]
            verdict = say("good") if scores["held_out"].any() else say("not tested")
            verdict = say("unreliable") if (scores["verdict"] == "poor").any() else verdict
            chart.dots(
                ordinals(values["date"]) + 0.5,
                values["loss_veh_h"].clip(upper=y.last),
                colour,
                f"{say(MODELS[model])} ({verdict})",
            )
    if (top := rows["loss_veh_h"].max()) > y.last:
        chart.note = say("Dots at the upper edge are beyond the scale, up to {}.", say.number(top, 0, "veh·h"))
    yield chart
