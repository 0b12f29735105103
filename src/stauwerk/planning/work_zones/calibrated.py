"""What the calibrated model of one bottleneck gives a scenario."""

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
from stauwerk.methods.work_zones.chance import Spread
from stauwerk.methods.work_zones.route import Traffic
from stauwerk.planning.verdicts import published_caution
from stauwerk.planning.work_zones.hours import Steps
from stauwerk.planning.work_zones.sources import Source, by_day_type
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.store.measured import Measured

_FIVE_MINUTE_FACTOR = float(QueueRules().five_minute_factor)


@dataclass(frozen=True)
class Calibrated:
    """By day type."""

    file: ScenarioFile
    days: dict[str, BottleneckDay]
    truck_share: float
    last_day: date
    findings: list[Finding]

    @classmethod
    def of(cls, file: ScenarioFile, station: str, measured: Measured) -> Self:
        """Raises UsageError."""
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
    def usual(self) -> BottleneckDay:
        """The day type with the most traffic. The others differ from it in their courses, and little else."""
        return max(self.days.values(), key=lambda day: float(np.nansum(day.demand_vph)))

    @property
    def spread(self) -> Spread:
        """Its law of capacity."""
        return Spread(self.usual.within_day_spread, self.usual.between_day_spread, _FIVE_MINUTE_FACTOR)

    def capacity_vph(self, steps: Steps) -> Floats:
        """As an hourly value. Where it was never measured, the mean."""
        courses = {kind: day.capacity_vph for kind, day in self.days.items()}
        mean_vph = float(np.nanmean(list(courses.values())))
        return np.nan_to_num(by_day_type(courses, steps, self.file), nan=mean_vph) / _FIVE_MINUTE_FACTOR

    @property
    def source(self) -> Source:
        """Its demand, with the scenario's growth."""
        demand = self.file.scenario.demand

        def during(steps: Steps) -> Traffic:
            flow_vph = by_day_type({kind: day.demand_vph for kind, day in self.days.items()}, steps, self.file)
            factors = demand.factor * grown(demand.growth_per_year, (steps.dates[0] - self.last_day).days + steps.day)
            return Traffic(flow_vph * factors, np.full(len(flow_vph), self.truck_share))

        return Source(during, [], Message("demand_cure_not_calibrated"), finer=during)
