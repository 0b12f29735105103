"""The report's methods that turn counts into demand (V 377, section 2.4.2), for all vehicles or by class."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import compress
from typing import Literal

import numpy as np

from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.demand.profiles import (
    BasisProfiles,
    MeasuredDay,
    MeasuredHours,
    day_demand,
    learnt_profiles,
    measured_span,
)
from stauwerk.methods.demand.type_profiles import TypeProfile, VehicleClass, day_total, for_class, learn_profile
from stauwerk.methods.timeseries.calendar import DayType, like_days

DemandMethod = Literal["day_individual", "daily_totals", "dtv", "dtv_by_day", "measured"]
Counts = Mapping[VehicleClass, Sequence[MeasuredDay]]
"""The measured days by vehicle class: either for `all`, or the same days for `car` and for `truck`."""


@dataclass(frozen=True)
class DemandModel:
    """A method for demand, with the profiles and the DTV that the user gives. The rest is learnt from the counts."""

    method: DemandMethod
    holidays: Container[date]
    basis: BasisProfiles | None = None
    profiles: Mapping[VehicleClass, TypeProfile] | None = None
    dtv: float | None = None

    def of_measured_days(self, counts: Counts) -> dict[VehicleClass, list[Floats]]:
        """Return each class's hourly demand in veh/h on each day, from its first measured hour to its last."""
        return {name: list(map(self._fitted(counts, name), days)) for name, days in counts.items()}

    def of_other_days(self, counts: Counts, dates: Mapping[date, DayType]) -> dict[date, Floats]:
        """Return demand in veh/h by clock hour on days without counts. Each gets the mean counts of its day type."""
        demand_vph: dict[date, Floats] = {day: np.zeros(24) for day in dates}
        for name, days in counts.items():
            demand_of, kinds = self._fitted(counts, name), [day.kind for day in days]
            usual = {
                kind: MeasuredHours.of(list(compress(days, like_days(kind, kinds)))).mean_day(day, kind)
                for kind, day in {kind: day for day, kind in dates.items()}.items()
            }
            for day, kind in dates.items():
                demand_vph[day] += demand_of(replace(usual[kind], date=day))
        return demand_vph

    def _fitted(self, counts: Counts, vehicle_class: VehicleClass) -> Callable[[MeasuredDay], Floats]:
        days = counts[vehicle_class]
        if self.method == "measured":
            return lambda day: np.where(measured_span(day), day.flow_vph, np.nan)
        if self.method == "day_individual":
            basis = self.basis or learnt_profiles(days)
            return lambda day: day_demand(day, basis)

        profile = for_class(self.profiles or {vehicle_class: learn_profile(days)}, vehicle_class)
        factors = cache(lambda year: profile.days(year, self.holidays, by_day=self.method == "dtv_by_day"))

        def factor(day: MeasuredDay) -> float:
            return float(factors(day.date.year)[day.date.timetuple().tm_yday - 1])

        def total(day: MeasuredDay) -> float:
            return day_total(day, profile.hours(day.kind))

        def spread(day: MeasuredDay, vehicles: float) -> Floats:
            return np.where(measured_span(day), vehicles * profile.hours(day.kind)[day.clock_hour], np.nan)

        if self.method == "daily_totals":
            return lambda day: spread(day, total(day))
        if self.dtv:
            counted = {name: sum(np.nansum(day.flow_vph) for day in each) for name, each in counts.items()}
            dtv = float(self.dtv * counted[vehicle_class] / max(sum(counted.values()), 1e-9))
        else:
            pairs = np.array([(total(day), factor(day)) for day in days if measured_span(day).any()]).reshape(-1, 2)
            dtv = float(ratio(*pairs[np.isfinite(pairs[:, 0])].sum(axis=0)))
        return lambda day: spread(day, dtv * factor(day))
