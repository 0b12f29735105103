"""A year of hours for 100 junctions, against the same hours one at a time."""

import time
from pathlib import Path

import numpy as np

from stauwerk.planning.streets.counted import CountedHours
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.planning.streets.tables import junction_hours

JUNCTIONS, HOURS, SINGLE_HOURS, TARGET_S = 100, 8760, 100, 5


def year(site: JunctionSite, rng: np.random.Generator) -> CountedHours:
    """Simulated counts, with peaks that overload some of the junctions."""
    series = rng.uniform(0.8, 1.7) * (0.05 + np.sin(np.arange(HOURS) * np.pi / 24) ** 4)
    flows = {key: each * series * rng.lognormal(0, 0.1, HOURS) for key, each in site.design.items()}
    return CountedHours(1_798_761_600 + 3600 * np.arange(HOURS), flows, [])


def main() -> None:
    site, rng = JunctionSite.load(Path(__file__).parents[1] / "config" / "junction.toml"), np.random.default_rng(0)
    years = [year(site, rng) for _ in range(JUNCTIONS)]
    junction_hours(site, years[0])  # Compiles the kernel.
    started = time.perf_counter()
    rows = [len(junction_hours(site, each)) for each in years]
    together_s = (done := time.perf_counter()) - started
    for hour in range(SINGLE_HOURS):
        site.design_hour({key: each[:, [hour]] for key, each in years[0].flows.items()})
    single_s = (time.perf_counter() - done) / SINGLE_HOURS
    print(
        f"A year of hours for {JUNCTIONS} junctions, {sum(rows):,} rows: {together_s:.1f} s, "
        f"{single_s * HOURS * JUNCTIONS / together_s:,.0f} times as fast as hour by hour."
        f"{' MISSED' * (together_s > TARGET_S)}\n"
    )


if __name__ == "__main__":
    main()
