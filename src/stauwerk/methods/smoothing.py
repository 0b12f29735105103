"""The released import path of `adaptive_smoothing`."""

from stauwerk.methods.reconstruction.smoothing import adaptive_smoothing

__all__ = ["adaptive_smoothing"]
