"""A year with five work zones, and all starts of a closure in a year, against assessing the starts one by one."""

import tempfile
import timeit
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from stauwerk.planning.work_zones.best_time import best_time
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.variants import assess_variant
from stauwerk.readers.scenario import load_scenario
from stauwerk.settings.workspace import Settings

YEAR_TARGET_S, SEARCH_TARGET_S = 0.05, 1
DESIGN = "open_lanes = 2\nlength_km = 3\nspeed_limit_kmh = 80\n"
JUNCTIONS = "".join(f'[[road.junctions]]\nname = "J{n}"\nkm = {10 * n}\n' for n in range(1, 5))
ZONES = "".join(
    f"[[variants.zones]]\nstart = 2027-01-01\nend = 2027-12-31\nstart_km = {10 * n + 5}\n{DESIGN}" for n in range(5)
)
SCENARIO = f"""
[road]\nlanes = 3\nlength_km = 50\n{JUNCTIONS}
[demand]\ndtv = 45000\nprofile = "two_peaks"
[[variants]]\nname = "year"\n{ZONES}
[[variants]]\nname = "once"\n[[variants.zones]]\nstart = 2027-03-02T05:00:00\nend = 2027-03-02T13:00:00
start_km = 45\n{DESIGN}
[search]\nduration_h = 8\nfrom = 2027-01-01\nto = {datetime(2027, 12, 31, 23) + timedelta(hours=8):%FT%T}
[search.zone]\nstart_km = 45\n{DESIGN}
"""


def seconds(work: Callable[[], object]) -> float:
    """The median of nine calls, after one that compiles the kernels."""
    return sorted(timeit.repeat(work, number=1, repeat=10)[1:])[4]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "plan.toml").write_text(SCENARIO)
        plan = Plan(load_scenario(path, None, Settings()), None)
    (year, once), search = plan.file.scenario.variants, plan.file.scenario.search
    year_s, once_s = seconds(lambda: assess_variant(plan, year)), seconds(lambda: assess_variant(plan, once))
    search_s, starts = seconds(lambda: best_time(plan, search)), len(best_time(plan, search).starts)
    print(
        f"A year with five zones and four junctions: {year_s * 1000:.0f} ms, {year_s / once_s:.1f} times as long as "
        f"one closure of 8 h.{' MISSED' * (year_s > YEAR_TARGET_S)}\n"
        f"{starts:,} starts of that closure: {search_s:.2f} s, {starts * once_s / search_s:,.0f} times as fast as "
        f"one by one.{' MISSED' * (search_s > SEARCH_TARGET_S)}\n"
    )


if __name__ == "__main__":
    main()
