"""The demand and capacity that a scenario takes from the calibrated model of one bottleneck."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from stauwerk.errors import nearest_or_all
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.corridor_model.simulation import BottleneckDay
from stauwerk.methods.demand.carry_over import grown
from stauwerk.methods.findings import Finding
from stauwerk.methods.parameters import CALIBRATED, QueueRules
from stauwerk.methods.work_zones.route import Traffic
from stauwerk.methods.work_zones.stochastic import CapacitySpread
from stauwerk.planning.verdicts import published_caution
from stauwerk.planning.work_zones.demand import DemandSource, by_day_type
from stauwerk.planning.work_zones.hours import TimeSteps
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.store.measured import Measured

_FIVE_MINUTE_FACTOR = float(QueueRules().five_minute_factor)


@dataclass(frozen=True)
class CalibratedBottleneck:
    """The calibrated model of the bottleneck that a scenario names."""

    file: ScenarioFile
    days: dict[str, BottleneckDay]
    """Its parameters and profiles, by the name of the day type."""
    truck_share: float
    last_day: date
    """The last day with readings, from which the growth of demand counts."""
    findings: list[Finding]

    @classmethod
    def of(cls, file: ScenarioFile, station: str, measured: Measured) -> Self:
        """Look up a station's model in the workspace's results. Raises UsageError if it has none."""
        if not (row := measured.row("calibration", station)):
            known = measured.stations("calibration")
            problem = Message(
                "calibrated_station_unknown" if known else "calibrated_stations_none",
                station=station,
                hint=nearest_or_all(station, known),
            )
            raise file.error("model.station", problem)
        corridor = row["corridor"]
        days = {
            kind: day.bottlenecks[day.stations.index(station)] for kind, day in measured.calibration(corridor).items()
        }
        findings = []
        if caution := published_caution(measured.tables, corridor, CALIBRATED):
            message = Message("calibrated_model_caution", corridor=corridor, caution=caution)
            findings.append(Finding("model", "warning", message))
        return cls(file, days, row["truck_share"], measured.last_date(corridor), findings)

    @property
    def busiest_day(self) -> BottleneckDay:
        """The day type with the most traffic. The others differ from it in their profiles, and in little else."""
        return max(self.days.values(), key=lambda day: float(np.nansum(day.demand_vph)))

    @property
    def spread(self) -> CapacitySpread:
        """How its capacity varies within a day and between days."""
        return CapacitySpread(
            self.busiest_day.within_day_spread, self.busiest_day.between_day_spread, _FIVE_MINUTE_FACTOR
        )

    def capacity_vph(self, steps: TimeSteps) -> Floats:
        """Return the hourly capacity in each step. At times of day at which it was never measured, it is the mean."""
        courses = {kind: day.capacity_vph for kind, day in self.days.items()}
        mean_vph = float(np.nanmean(list(courses.values())))
        return np.nan_to_num(by_day_type(courses, steps, self.file), nan=mean_vph) / _FIVE_MINUTE_FACTOR

    @property
    def source(self) -> DemandSource:
        """The calibrated demand, with the scenario's factor and growth."""
        demand = self.file.scenario.demand

        def during(steps: TimeSteps) -> Traffic:
            flow_vph = by_day_type({kind: day.demand_vph for kind, day in self.days.items()}, steps, self.file)
            factors = demand.factor * grown(demand.growth_per_year, (steps.dates[0] - self.last_day).days + steps.day)
            return Traffic(flow_vph * factors, np.full(len(flow_vph), self.truck_share))

        return DemandSource(during, [], Message("demand_cure_not_calibrated"), five_minute=during)
