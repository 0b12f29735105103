"""Step: each station's annual average daily traffic (DTV) and design hour."""

from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.demand.annual_traffic import station_years
from stauwerk.schemas.measured import StationDaily
from stauwerk.schemas.operations import StationYearly
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step


@step(writes=[StationYearly])
def count_stations(job: CorridorJob, history: StationHistory, station_days: DataFrame[StationDaily]) -> Output[None]:
    """Work out each station's annual average daily traffic (DTV) and design hour, for each year."""
    suspect, rows = station_days.query("suspect"), []
    doubted = set(zip(suspect["station"], suspect["date"].dt.year, strict=True))
    for station, year, found in station_years(history, job.settings.holiday_calendar()):
        name = job.corridor.names[station]
        cautions = [Message("months_not_counted")] if 0 < found.months < 12 else []
        cautions += [Message("year_with_suspect_detector")] if (name, year) in doubted else []
        rows.append({"station": name, "year": year, **vars(found), "caution": Message.joined(cautions, "; ") or None})
    return Output(None, {StationYearly: rows})
