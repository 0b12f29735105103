"""The released import path of the deterministic queue."""

from stauwerk.methods.queues.deterministic import PointQueue, point_queue

__all__ = ["PointQueue", "point_queue"]
