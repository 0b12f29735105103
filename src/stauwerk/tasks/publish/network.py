"""Step: rank the bottlenecks of all corridors, and compare the periods that the settings name."""

from collections.abc import Container
from datetime import date

import numpy as np
import pandas as pd

from stauwerk.errors import UsageError, nearest_or_all
from stauwerk.messages import Message
from stauwerk.methods.timeseries.calendar import ONE_DAY, DayType, day_type
from stauwerk.readers.workspace import Workspace
from stauwerk.schemas.catalogue import NETWORK
from stauwerk.schemas.measured import Bottlenecks, MeasuredLossDaily, MeasuredLossHourly
from stauwerk.schemas.operations import AgainstUsual, BeforeAfter, BottleneckRanking
from stauwerk.schemas.scenarios import ScenarioHours, ScenarioVariants
from stauwerk.settings.comparisons import Comparison
from stauwerk.store.audit import checked
from stauwerk.store.queries.network import bottleneck_ranking
from stauwerk.store.results import as_frame, replace_all, result_tables
from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import Connection
from stauwerk.tasks.publish.hourly_losses import OTHER_STATIONS, HourlyLosses
from stauwerk.tasks.step import step


@step(
    reads=[Bottlenecks, AgainstUsual, MeasuredLossDaily, MeasuredLossHourly, ScenarioVariants, ScenarioHours],
    writes=NETWORK,
)
def compare_network(workspace: Workspace, connection: Connection) -> None:
    """Rank the bottlenecks of all corridors by their cost, and compare the periods that the settings name."""
    settings = workspace.settings
    with result_tables(connection) as tables:
        ranking = bottleneck_ranking(tables)
        compared = [
            before_and_after(tables, each, settings.holiday_calendar(), lenient=True) for each in settings.comparisons
        ]
    frames = {BottleneckRanking: ranking, BeforeAfter: as_frame(compared)}
    replace_all(connection, NETWORK, [(table, checked(table, rows)) for table, rows in frames.items() if len(rows)])


def before_and_after(
    tables: Snapshot, asked: Comparison, holidays: Container[date], lenient: bool = False
) -> pd.DataFrame:
    """Compare two periods of a corridor, and return the rows of `before_after`.

    A scenario that is not in the results raises UsageError. With `lenient`, it only adds a caution.
    """
    rows = tables.frame("measured_loss_hourly", "time", corridor=asked.corridor)
    before, after, cautions = (asked.before[0], asked.before[1]), (asked.after[0], asked.after[1]), []
    day = rows["date"].to_numpy("datetime64[D]")
    within = np.any(
        [(day >= np.datetime64(first)) & (day <= np.datetime64(last)) for first, last in (before, after)], axis=0
    )
    if rows["reference_speed_kmh"][within].nunique() > 1:
        cautions.append(Message("comparison_mixes_references"))
    daily = tables.frame("measured_loss_daily", corridor=asked.corridor)
    hours, forecast = HourlyLosses.of(rows[within], daily, holidays), None
    cautions += [OTHER_STATIONS] * hours.other_stations(before, after)
    try:
        forecast = _forecast(tables, asked, hours.dates) if asked.scenario else None
    except UsageError as error:
        if not lenient:
            raise
        cautions.append(Message.of_error(error))
    planned = [day_type(after[0] + n * ONE_DAY, holidays) for n in range((after[1] - after[0]).days + 1)]
    found = []
    for kind in (None, *(each for each in DayType if len(hours.days(after, each)))):
        own, days = hours.compare(before, after, kind), hours.days(after, kind)
        known = 1 if own.compared.any() else np.nan
        added_veh_h, remarks = (own.loss_veh_h - own.usual_veh_h) * known, list(cautions)
        if not own.compared.any():
            remarks.append(Message("comparison_without_like_days"))
        elif {hours.kinds[n] for n in days} - {hours.kinds[n] for n in hours.days(before)}:
            remarks.append(Message("comparison_lacks_day_type"))
        found.append(
            {
                "comparison": asked.name,
                "corridor": asked.corridor,
                "day_type": kind.value if kind else "all",
                "days_before": own.usual_days,
                "days_after": int(own.compared.any(axis=1).sum()),
                "before_veh_h": own.usual_veh_h * known,
                "after_veh_h": own.loss_veh_h * known,
                "added_loss_veh_h": added_veh_h,
                "low_veh_h": added_veh_h - own.margin_veh_h,
                "high_veh_h": added_veh_h + own.margin_veh_h,
                "forecast_veh_h": np.nan if forecast is None else forecast[days][own.compared].sum() * known,
                "coverage": own.compared.sum() / 24 / (planned.count(kind) if kind else len(planned)),
                "caution": Message.joined(remarks) or None,
            }
        )
    return pd.DataFrame(found)


def _forecast(tables: Snapshot, asked: Comparison, dates: list[date]) -> np.typing.NDArray[np.float64]:
    """Return the loss that a scenario forecast in its queues and on its detours, per (day, clock hour)."""
    variants = tables.rows("scenario_variants")
    if not (own := [each["variant"] for each in variants if each["scenario"] == asked.scenario]):
        known = sorted({each["scenario"] for each in variants})
        cure = nearest_or_all(str(asked.scenario), known) if known else Message("comparison_scenario_not_run")
        raise UsageError(Message("comparison_scenario_unknown", scenario=asked.scenario, cure=cure))
    if (variant := asked.variant or (own[0] if len(own) == 1 else "")) not in own:
        raise UsageError(
            Message("comparison_variant_unknown", scenario=asked.scenario, cure=nearest_or_all(variant, own))
        )
    rows = tables.frame("scenario_hours", "time", scenario=asked.scenario, variant=variant)
    if not rows["date"].dt.date.between(asked.after[0], asked.after[1]).any():
        raise UsageError(Message("comparison_variant_outside_period", variant=variant))
    by_clock = np.zeros((len(dates) + 1, 24))  # The last day stands for all others.
    np.add.at(
        by_clock, (pd.Index(dates).get_indexer(pd.Index(rows["date"].dt.date)), rows["hour"]), rows["added_loss_veh_h"]
    )
    return by_clock[:-1]
