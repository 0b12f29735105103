"""Step: rank the bottlenecks of all corridors, and compare the periods that the settings name."""

from collections.abc import Container
from datetime import date

import numpy as np
import pandas as pd

from stauwerk.errors import UsageError, nearest_or_all
from stauwerk.methods.timeseries.calendar import ONE_DAY, DayType, day_type
from stauwerk.readers.workspace import Workspace
from stauwerk.schemas.operations import BeforeAfter, BottleneckRanking
from stauwerk.settings.comparisons import Comparison
from stauwerk.store.frames import fetch
from stauwerk.store.results import replace_all, result_tables
from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import Connection
from stauwerk.tasks.publish.hourly_losses import OTHER_STATIONS, HourlyLosses

_RANKING = """
    SELECT row_number() OVER (ORDER BY cost_per_day DESC, corridor, station) AS rank, * FROM (
        SELECT corridor, station, position_km, total.days, own.loss_veh_h, total.cost * loss_share AS cost,
               total.cost * loss_share / full_days AS cost_per_day, total.reference_speed_kmh, own.coverage,
               currency, price_year, rate_set
        FROM bottlenecks AS own JOIN against_usual AS total USING (corridor)
        WHERE span = 'all' AND loss_share IS NOT NULL
    )
"""


def compare_network(workspace: Workspace, connection: Connection) -> None:
    """From the results of all corridors and plans."""
    settings = workspace.settings
    with result_tables(connection) as tables:
        ranking = fetch(tables.connection, _RANKING)
        compared = [
            before_and_after(tables, each, settings.holiday_calendar(), lenient=True) for each in settings.comparisons
        ]
    replace_all(connection, {BottleneckRanking: [ranking], BeforeAfter: compared})


def before_and_after(
    tables: Snapshot, asked: Comparison, holidays: Container[date], lenient: bool = False
) -> pd.DataFrame:
    """Rows of `before_after`. Unless lenient, a scenario that is not there raises UsageError."""
    rows = fetch(tables.connection, "FROM measured_loss_hourly WHERE corridor = ? ORDER BY time", [asked.corridor])
    before, after, cautions = (asked.before[0], asked.before[1]), (asked.after[0], asked.after[1]), []
    day = rows["date"].to_numpy("datetime64[D]")
    within = np.any(
        [(day >= np.datetime64(first)) & (day <= np.datetime64(last)) for first, last in (before, after)], axis=0
    )
    if rows["reference_speed_kmh"][within].nunique() > 1:
        cautions.append("The days have different reference speeds. Run without --from and --to.")
    daily = fetch(tables.connection, "FROM measured_loss_daily WHERE corridor = ?", [asked.corridor])
    hours, forecast = HourlyLosses.of(rows[within], daily, holidays), None
    cautions += [OTHER_STATIONS] * hours.other_stations(before, after)
    try:
        forecast = _forecast(tables, asked, hours.dates) if asked.scenario else None
    except UsageError as error:
        if not lenient:
            raise
        cautions.append(str(error))
    planned = [day_type(after[0] + n * ONE_DAY, holidays) for n in range((after[1] - after[0]).days + 1)]
    found = []
    for kind in (None, *(each for each in DayType if len(hours.days(after, each)))):
        own, days = hours.compare(before, after, kind), hours.days(after, kind)
        known = 1 if own.compared.any() else np.nan
        added_veh_h, remarks = (own.loss_veh_h - own.usual_veh_h) * known, list(cautions)
        if not own.compared.any():
            remarks.append("The periods have no like days with the same hours.")
        elif {hours.kinds[n] for n in days} - {hours.kinds[n] for n in hours.days(before)}:
            remarks.append("The first period lacks a type of day, so others stand in where they can.")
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
                "caution": " ".join(remarks) or None,
            }
        )
    return pd.DataFrame(found)


def _forecast(tables: Snapshot, asked: Comparison, dates: list[date]) -> np.typing.NDArray[np.float64]:
    """Per (day, clock hour): the wait in its queues and on its detours."""
    variants = tables.query("SELECT scenario, variant FROM scenario_variants")
    if not (own := [each["variant"] for each in variants if each["scenario"] == asked.scenario]):
        known = sorted({each["scenario"] for each in variants})
        cure = nearest_or_all(str(asked.scenario), known) if known else " Put it into scenarios/, and run."
        raise UsageError(f'The results have no scenario "{asked.scenario}".{cure}')
    if (variant := asked.variant or (own[0] if len(own) == 1 else "")) not in own:
        raise UsageError(f"Name the variant of {asked.scenario} that was built.{nearest_or_all(variant, own)}")
    query = "SELECT date, hour, added_loss_veh_h FROM scenario_hours WHERE scenario = ? AND variant = ? ORDER BY time"
    rows = fetch(tables.connection, query, [asked.scenario, variant])
    if not rows["date"].dt.date.between(asked.after[0], asked.after[1]).any():
        raise UsageError(f"The variant {variant} has no zone in the second period. Give it the days on which it stood.")
    by_clock = np.zeros((len(dates) + 1, 24))  # The last day stands for all others.
    np.add.at(
        by_clock, (pd.Index(dates).get_indexer(pd.Index(rows["date"].dt.date)), rows["hour"]), rows["added_loss_veh_h"]
    )
    return by_clock[:-1]
