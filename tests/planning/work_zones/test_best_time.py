import numpy as np
import pandas as pd
import pytest
from plans import FROM_FILE, ROAD, counts, variant, zone
from pytest import approx

from stauwerk.errors import UsageError
from stauwerk.planning.work_zones.best_time import best_time

DESIGN = "capacity_vph = 3000\nstart_km = 12\nlength_km = 2\nspeed_limit_kmh = 60"
SEARCH_ZONE = f"[search.zone]\nopen_lanes = 2\n{DESIGN}\n"
DAY = [500] * 6 + [3500, 5800, 5600, 3200] + [2900] * 6 + [4200, 4400, 3100] + [1200] * 5


def search(desk, keys, flows, more=""):
    plan = desk.plan(f"{ROAD}{more}{FROM_FILE}[search]\n{keys}\n{SEARCH_ZONE}", flows)
    return best_time(plan, plan.file.scenario.search)


@pytest.mark.parametrize(
    "more", ["", '[[road.junctions]]\nname = "J"\nkm = 6\n[detour]\nextra_minutes = 15\ncapacity_vph = 400\n']
)
def test_the_search_agrees_with_assessing_each_start(desk, more):
    # The road has a queue of its own each morning, and the clocks change.
    flows = counts(np.tile(DAY, 3) * np.random.default_rng(1).normal(1, 0.05, 72), "2027-03-27 00:00")
    starts = search(desk, "duration_h = 7.5\nevery_minutes = 30", flows, more).starts
    assert len(starts) == 2 * 72 - 14
    tried = starts.iloc[::5]
    times = zip(tried["start_time"], tried["end_time"], strict=True)
    variants = "".join(variant(zone(start.isoformat(), end.isoformat(), DESIGN), name=start) for start, end in times)
    assessed = desk.assess(ROAD + more + FROM_FILE + variants, flows).variants
    for column in ("total_cost", "added_loss_veh_h", "max_queue_km"):
        assert tried[column].tolist() == approx(assessed[column].tolist(), abs=1e-6)
    assert starts["total_cost"][starts["caution"].isna()].round(2).is_monotonic_increasing
    assert starts["added_loss_veh_h"].max() > 5000


def test_working_hours_blocked_periods_and_the_night_surcharge(desk):
    flows = counts(DAY * 7, "2027-03-01 00:00")
    blocked = "[[blocked]]\nfrom = 2027-03-02\nto = 2027-03-02\n"
    best = search(desk, 'duration_h = 4\nwhen = ["mon-wed 19:00-24:00"]\nnight_surcharge_per_h = 1000', flows, blocked)
    local = best.starts["start_time"].dt.tz_convert("Europe/Berlin").dt.strftime("%a %H")
    assert list(zip(local, best.starts["surcharge"], strict=True)) == [
        ("Mon 19", 1000),
        ("Wed 19", 1000),
        ("Mon 20", 2000),
        ("Wed 20", 2000),
    ]
    assert "leaves out 2 of 6 starts" in str(best.findings[0].message)
    assert best.week.query("weekday == 'thu'")["free_share"].tolist() == [float(flow <= 3000) for flow in DAY]


def test_a_cost_that_the_end_of_the_data_cuts_short_does_not_win(desk):
    starts = search(desk, "duration_h = 1", counts([4000, 500, 3100])).starts
    assert starts["start_time"].dt.hour.tolist() == [5, 4, 6]
    assert pd.notna(starts["caution"]).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('duration_h = 3\nwhen = "09:00-11:00"', "no closure of 3 h fits"),
        ("duration_h = 3\nfrom = 2028-01-01", "the demand does not cover them"),
        ("duration_h = 3\nfrom = 2027-03-05\nto = 2027-03-01", "must run forwards"),
        ("", "it needs duration_h"),
    ],
)
def test_a_search_with_no_start(desk, keys, message):
    with pytest.raises(UsageError, match=message):
        search(desk, keys, counts(DAY, "2027-03-01 00:00"))
