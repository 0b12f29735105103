"""The capacity of a bottleneck, and its distribution."""

from stauwerk.methods.capacity.analysis import hourly_capacity, nominal_capacity
from stauwerk.methods.capacity.breakdowns import Outcome, classify_intervals
from stauwerk.methods.capacity.distribution import RandomCapacity, fit_weibull, product_limit
from stauwerk.methods.capacity.van_aerde import fit_van_aerde

__all__ = [
    "Outcome",
    "RandomCapacity",
    "classify_intervals",
    "fit_van_aerde",
    "fit_weibull",
    "hourly_capacity",
    "nominal_capacity",
    "product_limit",
]
