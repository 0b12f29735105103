"""1,000 Monte Carlo years of the queue on random 5-minute inputs, against drawing their random numbers alone."""

import resource
import sys
import time
from datetime import date, timedelta

import numpy as np

from stauwerk.methods.capacity.distribution import RandomCapacity
from stauwerk.methods.demand import demand_from_dtv
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.queues.report_models import BottleneckInputs, run_model

YEARS, DTV = 1000, 48_000
TARGET_S, TARGET_GB = 10, 1


def main() -> None:
    demand_vph = demand_from_dtv(DTV, [date(2026, 1, 1) + timedelta(offset) for offset in range(365)]).ravel()
    bottleneck = BottleneckInputs(3700, 0.1, 1.05, RandomCapacity(15, 4700), lanes=2)
    for model in ("queue_stoch5", "markov_stoch5"):  # Compiles the kernels.
        run_model(model, demand_vph[:24], bottleneck, QueueRules(runs=10))

    started = time.perf_counter()
    totals = run_model("queue_stoch5", demand_vph, bottleneck, QueueRules(runs=YEARS)).runs_veh_h.sum(axis=1)
    sampled = time.perf_counter()
    expected = run_model("markov_stoch5", demand_vph, bottleneck, QueueRules()).loss_veh_h.sum()
    chained, rng = time.perf_counter(), np.random.default_rng(0)
    for _ in range(YEARS):
        rng.normal(size=12 * len(demand_vph))
        rng.weibull(15, 12 * len(demand_vph))
    drawing_s, sampling_s = time.perf_counter() - chained, sampled - started
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    verdict = "" if sampling_s < TARGET_S and peak_gb < TARGET_GB else " MISSED"
    print(
        f"{YEARS:,} years of 5-minute steps: {sampling_s:.1f} s and {peak_gb:.2f} GB, "
        f"{sampling_s / drawing_s:.1f} times as long as numpy's plain draws of their random numbers.{verdict}\n"
        f"A year loses {totals.mean():,.0f} ± {totals.std() / YEARS**0.5:,.0f} veh·h. "
        f"The Markov chain gives {expected:,.0f}, in {chained - sampled:.1f} s.\n"
    )


if __name__ == "__main__":
    main()
