"""The 80 % band around an expected loss."""

import numpy as np

from stauwerk.methods.arrays import Floats

BAND = (0.1, 0.9)


def band(runs: Floats) -> tuple[Floats, Floats]:
    """Return the low and the high end of the 80 % band: the 10th and 90th percentile over the first axis.

    Where queues are so rare that the mean lies outside these, the band is widened to reach the mean.
    """
    low, high = np.quantile(runs, BAND, axis=0)
    return np.minimum(low, runs.mean(axis=0)), np.maximum(high, runs.mean(axis=0))
