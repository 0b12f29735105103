"""Demand profiles (Ganglinien), and the hourly demand that they give."""

from stauwerk.methods.demand.duration_curve import nth_hour
from stauwerk.methods.demand.profiles import MeasuredDay, day_demand, learnt_profiles
from stauwerk.methods.demand.short_term import five_minute_trend
from stauwerk.methods.demand.type_profiles import demand_from_dtv, learn_profile

__all__ = [
    "MeasuredDay",
    "day_demand",
    "demand_from_dtv",
    "five_minute_trend",
    "learn_profile",
    "learnt_profiles",
    "nth_hour",
]
