"""The parameter studies of V 377, section 5.2: one parameter changed at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.parameters import QueueRules, ReportModel
from stauwerk.methods.queues.report_models import BottleneckInputs, run_model

Parameter = Literal["capacity_drop", "weibull_shape", "capacity_lower_bound", "five_minute_factor", "randomness"]
_Case = tuple[BottleneckInputs, QueueRules]


@dataclass(frozen=True)
class Study:
    """A row of table 5-1, with the model that the report tries it on."""

    model: ReportModel
    values: Floats
    reference: Callable[[BottleneckInputs, QueueRules], float]
    changed: Callable[[BottleneckInputs, QueueRules, float], _Case]

    def totals_veh_h(self, value: float, demand_vph: Floats, narrows: BottleneckInputs, rules: QueueRules) -> Floats:
        """The loss over all hours, per run."""
        runs_veh_h = run_model(
            self.model, demand_vph, np.zeros(1, int), *self.changed(narrows, rules, value)
        ).runs_veh_h
        return runs_veh_h[:, 0]


def _random(narrows: BottleneckInputs, **changes: float) -> BottleneckInputs:
    return replace(narrows, random_capacity=replace(narrows.random_capacity, **changes))


TABLE_5_1: dict[Parameter, Study] = {
    "capacity_drop": Study(
        "queue_stoch5",
        np.arange(31) / 100,
        lambda _, rules: rules.random_capacity_drop,
        lambda narrows, rules, value: (narrows, rules.model_copy(update={"random_capacity_drop": value})),
    ),
    "weibull_shape": Study(
        "queue_stoch5",
        np.arange(10.0, 21.0),
        lambda narrows, _: narrows.random_capacity.shape,
        lambda narrows, rules, value: (_random(narrows, shape=value), rules),
    ),
    "capacity_lower_bound": Study(
        "queue_stoch5",
        np.arange(4, 8) / 10,
        lambda narrows, _: narrows.random_capacity.lower_bound,
        lambda narrows, rules, value: (_random(narrows, lower_bound=value), rules),
    ),
    "five_minute_factor": Study(
        "queue_det5",
        np.arange(100, 121) / 100,
        lambda narrows, _: narrows.five_minute_factor,
        lambda narrows, rules, value: (replace(narrows, five_minute_factor=value), rules),
    ),
    "randomness": Study(
        "kimber_hollis_det5",
        np.arange(11) / 10,
        lambda _, rules: rules.randomness,
        lambda narrows, rules, value: (narrows, rules.model_copy(update={"randomness": value})),
    ),
}
