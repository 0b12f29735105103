"""Find out which kind of mean the speeds of each station and day are, from the settings and the exports' formats."""

from collections.abc import Sequence

import numpy as np

from stauwerk.methods.congestion.space_mean import SpeedKind
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.readers.exports.known_formats import known_formats
from stauwerk.readers.exports.layout import Mapping
from stauwerk.settings.workspace import Settings
from stauwerk.store.readings.delivery import Delivery
from stauwerk.store.readings.ledger import Ledger
from stauwerk.tasks.job import CorridorJob


def stated_speed_kinds(job: CorridorJob, days: Sequence[LocalDay]) -> list[list[SpeedKind | None]]:
    """Return the kind of mean speed per day and station, or None where nothing states it.

    The latest delivery that states a kind decides, and else the setting under `[ingest]`. The kind is looked up in
    every run, so a new setting also holds for files that have left the inbox.
    """
    names = job.corridor.names
    kinds = np.full((len(days), len(names)), job.settings.ingest.speed_kind, object)
    start_s, end_s = np.array([(day.start_s, day.end_s) for day in days]).reshape(-1, 2).T
    for entry in Ledger(job.connection).of_stations(names):
        if (kind := _stated(entry, job.settings)) and (extent := entry.extent):
            during = (end_s > extent.first_s) & (start_s <= extent.last_s)
            kinds[np.ix_(during, np.isin(names, extent.stations))] = kind
    by_day: list[list[SpeedKind | None]] = kinds.tolist()
    return by_day


def _stated(entry: Delivery, settings: Settings) -> SpeedKind | None:
    own = Mapping.of(entry.read_as, settings).source if settings.sources else None
    if own and own.speed_kind:
        return own.speed_kind
    if own and own.columns.speed_spread:  # The reader has already turned these into space means.
        return "harmonic"
    return next((each.speed_kind for each in known_formats() if each.named_in(entry.format)), None)
