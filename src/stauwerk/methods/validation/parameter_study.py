"""The parameter studies of V 377, section 5.2: one parameter changed at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.queues.report_models import BottleneckInputs, run_model

Parameter = Literal["capacity_drop", "weibull_shape", "capacity_lower_bound", "five_minute_factor", "randomness"]
_Case = tuple[BottleneckInputs, QueueRules]


@dataclass(frozen=True)
class Study:
    """A row of table 5-1, with the model that the report tries it on."""

    model: str
    values: Floats
    reference: Callable[[BottleneckInputs, QueueRules], float]
    """Reads the parameter's present value from a bottleneck and the settings."""
    changed: Callable[[BottleneckInputs, QueueRules, float], _Case]
    """Returns the bottleneck and the settings with the parameter set to a value."""

    def totals_veh_h(self, value: float, demand_vph: Floats, bottleneck: BottleneckInputs, rules: QueueRules) -> Floats:
        """Return each run's loss over all hours, with the parameter set to this value."""
        changed = self.changed(bottleneck, rules, value)
        return run_model(self.model, demand_vph, *changed, day_starts=np.zeros(1, int)).runs_veh_h[:, 0]


def _random(bottleneck: BottleneckInputs, **changes: float) -> BottleneckInputs:
    return replace(bottleneck, random_capacity=replace(bottleneck.random_capacity, **changes))


TABLE_5_1: dict[Parameter, Study] = {
    "capacity_drop": Study(
        "queue_stoch5",
        np.arange(31) / 100,
        lambda _, rules: rules.random_capacity_drop,
        lambda bottleneck, rules, value: (bottleneck, rules.model_copy(update={"random_capacity_drop": value})),
    ),
    "weibull_shape": Study(
        "queue_stoch5",
        np.arange(10.0, 21.0),
        lambda bottleneck, _: bottleneck.random_capacity.shape,
        lambda bottleneck, rules, value: (_random(bottleneck, shape=value), rules),
    ),
    "capacity_lower_bound": Study(
        "queue_stoch5",
        np.arange(4, 8) / 10,
        lambda bottleneck, _: bottleneck.random_capacity.lower_bound,
        lambda bottleneck, rules, value: (_random(bottleneck, lower_bound=value), rules),
    ),
    "five_minute_factor": Study(
        "queue_det5",
        np.arange(100, 121) / 100,
        lambda bottleneck, _: bottleneck.five_minute_factor,
        lambda bottleneck, rules, value: (replace(bottleneck, five_minute_factor=value), rules),
    ),
    "randomness": Study(
        "kimber_hollis_det5",
        np.arange(11) / 10,
        lambda _, rules: rules.randomness,
        lambda bottleneck, rules, value: (bottleneck, rules.model_copy(update={"randomness": value})),
    ),
}
