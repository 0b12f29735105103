"""The reconstruction of the traffic between the detectors."""

from stauwerk.methods.reconstruction.smoothing import adaptive_smoothing

__all__ = ["adaptive_smoothing"]
