"""Study how the losses of a corridor change with each parameter, starting from the published tables."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.band import band
from stauwerk.methods.capacity.distribution import RandomCapacity
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.queues.report_models import BottleneckInputs
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.validation.parameter_study import TABLE_5_1, Parameter
from stauwerk.planning.verdicts import published_caution
from stauwerk.progress import progress
from stauwerk.readers.workspace import Workspace
from stauwerk.store.queries.study import hourly_demand, loss_by_reference_speed
from stauwerk.store.snapshot import Snapshot, open_snapshot

Studied = Literal[Parameter, "reference_speed_kmh"]
STUDIED: tuple[Studied, ...] = get_args(Studied)


@dataclass(frozen=True)
class StudyRow:
    """The total loss over all days at one value of one parameter."""

    corridor: str
    station: str | None
    basis: str
    parameter: str
    value: float
    is_reference: bool
    loss_veh_h: float
    low_veh_h: float | None
    high_veh_h: float | None
    change_pct: float | None
    caution: Message | None


def study_parameters(workspace: Workspace, corridor: str, parameters: Collection[Studied], runs: int) -> list[StudyRow]:
    """Vary each parameter in turn, as V 377 does in figure 3-13 and in section 5.2.

    The reference speed is varied for the measured loss, and the others for each bottleneck's model, with `runs`
    Monte Carlo runs for each value. Changes are against the workspace's own value.
    """
    rules = workspace.settings.queue.model_copy(update={"runs": runs})
    with open_snapshot(workspace.folder, needing="model_inputs") as snapshot:
        rows = list(_reference_speeds(snapshot, corridor)) if "reference_speed_kmh" in parameters else []
        names = workspace.corridors[corridor].names
        modelled = snapshot.rows("model_inputs", corridor=corridor, station=list(names))
        sites = [(row, _demand(snapshot, row)) for row in modelled if row["first_date"]]
        cautions = {each.model: published_caution(snapshot, corridor, each.model) for each in TABLE_5_1.values()}
    for inputs, demand_vph in sites:
        station = inputs["station"]
        bottleneck = _bottleneck_inputs(inputs, rules, names.index(station))
        for name, study in ((name, study) for name, study in TABLE_5_1.items() if name in parameters):
            reference = study.reference(bottleneck, rules)
            values = np.union1d(study.values, [reference]).tolist()
            totals = {
                value: study.totals_veh_h(value, demand_vph, bottleneck, rules)
                for value in progress(values, f"{corridor} {station}: {name}")
            }
            rows += _rows((corridor, station, study.model, name), totals, reference, cautions[study.model])
    return rows


def _rows(
    key: tuple[str, str | None, str, str], totals: dict[float, Floats], reference: float, caution: Message | None
) -> Iterator[StudyRow]:
    usual_veh_h = float(totals[reference].mean())
    for value, runs_veh_h in totals.items():
        loss_veh_h = float(runs_veh_h.mean())
        low, high = map(float, band(runs_veh_h)) if len(runs_veh_h) > 1 else (None, None)
        change_pct = 100 * (loss_veh_h / usual_veh_h - 1) if usual_veh_h else None
        yield StudyRow(*key, value, value == reference, loss_veh_h, low, high, change_pct, caution)


def _reference_speeds(snapshot: Snapshot, corridor: str) -> Iterator[StudyRow]:
    sums = loss_by_reference_speed(snapshot, corridor)
    totals = {row["kmh"]: np.array([row["loss_veh_h"]]) for row in sums}
    for reference in (row["kmh"] for row in sums if row["offset_kmh"] == 0):
        yield from _rows((corridor, None, "measured", "reference_speed_kmh"), totals, reference, None)


def _demand(snapshot: Snapshot, inputs: dict[str, Any]) -> Floats:
    """Return a bottleneck's hourly demand in veh/h, with one NaN wherever hours are missing."""
    hours = hourly_demand(snapshot, inputs["corridor"], inputs["station"], inputs["first_date"])
    time_s, demand_vph = (np.array([row[name] for row in hours]) for name in ("time_s", "demand_vph"))
    return np.insert(demand_vph, np.flatnonzero(np.diff(time_s) > HOUR_S) + 1, np.nan)


def _bottleneck_inputs(inputs: dict[str, Any], rules: QueueRules, station: int) -> BottleneckInputs:
    random = RandomCapacity(inputs["weibull_shape"], inputs["weibull_scale_vph"], rules.capacity_lower_bound)
    fixed = (inputs[name] for name in ("capacity_vph", "capacity_drop", "five_minute_factor"))
    return BottleneckInputs(next(fixed), next(fixed), next(fixed), random, inputs["lanes"], seed=station)
