"""One stream that gives way to another, simulated vehicle by vehicle."""

import numpy as np
import pandas as pd


def give_way(major_vph, minor_vph, critical_s, follow_up_s, vehicles, seed=0, spread=0.0):
    """The vehicles, and each lag and gap that they met. `spread` is σ of log-normal critical gaps with that mean."""
    rng = np.random.default_rng(seed)
    arrivals = np.cumsum(rng.exponential(3600 / minor_vph, vehicles)).tolist()
    needs = (critical_s * rng.lognormal(-(spread**2) / 2, spread, vehicles)).tolist()
    passing = np.cumsum(rng.exponential(3600 / major_vph, int(vehicles * major_vph / minor_vph * 3) + 1000)).tolist()
    left, offers, free_s, next_ = [], [], 0.0, 0
    for driver, (arrival, need) in enumerate(zip(arrivals, needs, strict=True)):
        now, kind = max(arrival, free_s), "lag"
        while passing[next_] <= now:
            next_ += 1
        while passing[next_] - now < need:
            offers.append((driver, passing[next_] - now, 0, kind))
            now, next_, kind = passing[next_], next_ + 1, "gap"
        offers.append((driver, passing[next_] - now, 1, kind))
        left.append((arrival, now, next_))
        free_s = now + follow_up_s
    return (
        pd.DataFrame(left, columns=["arrival_s", "departure_s", "gap"]),
        pd.DataFrame(offers, columns=["driver", "gap_s", "accepted", "kind"]),
    )
