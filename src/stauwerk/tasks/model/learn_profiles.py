"""Step: a library of type profiles, learnt from the corridor's stations."""

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.demand.models import Counts
from stauwerk.methods.demand.type_profiles import MAY_HAVE_GAPS, VehicleClass, learn_profile
from stauwerk.readers.type_profiles import first_number
from stauwerk.schemas.modelled import TypeProfiles
from stauwerk.store.frames import Columns, stacked
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.counts import HourlyCounts
from stauwerk.tasks.step import Output, step

_LEAST_DAYS = 5
"""A station with fewer whole days gets no profile. Assumed."""


@step(writes=[TypeProfiles])
def learn_profiles(job: CorridorJob, history: StationHistory) -> Output[None]:
    """Learn each station's type profile from its whole days alone, so that no part of a profile is assumed."""
    pending = {}
    for station, name in enumerate(job.corridor.names if len(history.day_types) >= _LEAST_DAYS else ()):
        hourly = HourlyCounts.of(history, station)
        shares: dict[VehicleClass, Floats | float] = {
            "all": 1,
            "car": 1 - hourly.truck_share,
            "truck": hourly.truck_share,
        }
        counts: Counts = {vehicle_class: hourly.whole_days(share) for vehicle_class, share in shares.items()}
        pending[name] = job.workers.start(_rows, counts)
    parts = [columns | {"station": name} for name, each in pending.items() for columns in each.get()]
    return Output(None, {TypeProfiles: [stacked(parts).dropna()]})


def _rows(counts: Counts) -> list[Columns]:
    return [
        {
            "vehicle_class": vehicle_class,
            "part": part,
            "number": first_number(part) + np.arange(len(factors)),
            "factor": factors.round(4),
            "days": len(whole),
        }
        for vehicle_class, whole in counts.items()
        if len(whole) >= _LEAST_DAYS
        for part, factors in learn_profile(whole).parts.items()
        if part in MAY_HAVE_GAPS or np.isfinite(factors).all()
    ]
