import numpy as np
import pytest

from stauwerk.methods.timeseries.intervals import infer_intervals


def of_rows(times):
    return infer_intervals(np.zeros(len(times), int), np.array(times), 1).of_rows.tolist()


@pytest.mark.parametrize("interval_s", [20, 30, 60, 300, 900, 3600])
def test_the_interval_is_found_despite_gaps_disorder_and_a_restless_clock(interval_s):
    rng = np.random.default_rng(interval_s)
    times = np.arange(0, 86400, interval_s)
    times = (times + rng.integers(0, 2, len(times)))[rng.random(len(times)) > 0.3]
    assert set(of_rows(rng.permutation(times))) == {interval_s}


def test_each_side_of_a_change_has_its_own_interval():
    assert of_rows(np.r_[np.arange(30) * 60, 1800 + np.arange(14) * 300]) == [60] * 30 + [300] * 14
    assert of_rows(np.r_[np.arange(14) * 300, 4200 + np.arange(30) * 60]) == [300] * 14 + [60] * 30


def test_two_readings_far_apart_do_not_make_a_long_interval():
    detector, times = np.array([0] * 10 + [1] * 2), np.r_[np.arange(10) * 60, 0, 1800]
    assert infer_intervals(detector, times, 2).of_detectors.tolist() == [60, 60]


def test_a_single_reading_has_no_interval():
    assert infer_intervals(np.array([0, 1]), np.array([0, 60]), 2).of_rows.tolist() == [0, 0]


@pytest.mark.parametrize(("gap_s", "exact"), [(10, False), (420, False), (300, True)])
def test_an_interval_that_is_only_the_nearest_is_not_exact(gap_s, exact):
    assert infer_intervals(np.zeros(20, int), np.arange(20) * gap_s, 1).exact == exact
