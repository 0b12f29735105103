"""Step: a library of type profiles, learnt from the corridor's stations."""

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Floats
from stauwerk.methods.demand_models import Counts
from stauwerk.methods.type_profiles import MAY_HAVE_GAPS, VehicleClass, learn_profile
from stauwerk.readers.type_profiles import first_number
from stauwerk.schemas.modelled import TypeProfiles
from stauwerk.tasks.counts import HourlyCounts
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.thresholds import Survey

_LEAST_DAYS = 5
"""A station with fewer whole days gets no profile. Assumed."""


def learn_profiles(job: CorridorJob, survey: Survey) -> None:
    """From whole days alone, so that no part of a profile is assumed."""
    pending = {}
    for station, name in enumerate(job.corridor.names if len(survey.kinds) >= _LEAST_DAYS else ()):
        hourly = HourlyCounts.of(survey, station)
        shares: dict[VehicleClass, Floats | float] = {
            "all": 1,
            "car": 1 - hourly.truck_share,
            "truck": hourly.truck_share,
        }
        counts: Counts = {vehicle_class: hourly.whole_days(share) for vehicle_class, share in shares.items()}
        pending[name] = job.workers.start(_rows, counts)
    job.results.replace(TypeProfiles, [each.get().assign(station=name) for name, each in pending.items()])


def _rows(counts: Counts) -> pd.DataFrame:
    rows = []
    for vehicle_class, whole in counts.items():
        if len(whole) >= _LEAST_DAYS:
            rows += [
                (vehicle_class, part, number, round(factor, 4), len(whole))
                for part, factors in learn_profile(whole).parts.items()
                if part in MAY_HAVE_GAPS or np.isfinite(factors).all()
                for number, factor in enumerate(factors.tolist(), first_number(part))
            ]
    return pd.DataFrame(rows, columns=["vehicle_class", "part", "number", "factor", "days"]).dropna()
