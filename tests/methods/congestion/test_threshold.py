import numpy as np
import pytest

from stauwerk.methods.congestion.threshold import threshold_speed


def diagram(free_kmh, jam_kmh, jammed):
    rng = np.random.default_rng(1)
    flow = np.r_[rng.uniform(200, 4000, 5000), rng.uniform(2500, 3500, jammed)]
    return flow, np.r_[rng.normal(free_kmh, 5, 5000), rng.normal(jam_kmh, 8, jammed)]


@pytest.mark.parametrize(
    ("free", "jam", "jammed", "expected"), [(100, 40, 900, 70), (75, 25, 900, 50), (100, 30, 25, 65)]
)
def test_lies_halfway_between_the_branches(free, jam, jammed, expected):
    found = threshold_speed(*diagram(free, jam, jammed))
    assert (found.speed_kmh, found.is_stand_in) == (expected, False)


def test_is_at_most_the_highest_of_table_4_2():
    assert threshold_speed(*diagram(130, 70, 900)).speed_kmh == 80


def test_slow_vehicles_at_night_are_no_congested_branch():
    flow, speed = diagram(110, 0, 0)
    found = threshold_speed(np.r_[flow, [100] * 50], np.r_[speed, [40] * 50])
    assert (found.speed_kmh, found.is_stand_in) == (70, True)


def test_a_speed_limit_is_not_taken_for_congestion():
    assert threshold_speed(*diagram(60, 0, 0)).speed_kmh < 50
