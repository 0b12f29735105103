"""Measured congestion: its time losses, threshold speeds, bottlenecks, events and emissions."""

from stauwerk.methods.congestion.losses import time_loss
from stauwerk.methods.congestion.threshold import threshold_speed

__all__ = ["threshold_speed", "time_loss"]
