"""What the function of a registered queue model is given."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from stauwerk.methods.arrays import Floats
from stauwerk.methods.parameters import QueueRules

if TYPE_CHECKING:  # The capacity fits load SciPy, which most queues do without.
    from stauwerk.methods.capacity.distribution import RandomCapacity


@dataclass(frozen=True)
class RunInputs:
    """Demand and capacity for one run of a model at one bottleneck. In a Monte Carlo run they are already drawn."""

    demand_vph: Floats
    """Demand in each interval. It is NaN where unknown, and the road starts empty after that."""
    capacity_vph: Floats | float
    """Capacity before the drop, as one value or as one for each interval."""
    capacity_drop: float
    """The share of capacity that is lost while there is a queue."""
    step_h: float
    """The length of an interval, which is an hour or five minutes."""
    discharge_vph: float
    """The mean flow out of a queue: the mean capacity less the drop."""
    peak_demand_vph: float
    """The highest demand of all intervals, before any noise is added."""
    lanes: int
    random_capacity: "RandomCapacity"
    """The distribution of the 5-minute capacity."""
    rules: QueueRules
    """The settings under `[queue]`."""
