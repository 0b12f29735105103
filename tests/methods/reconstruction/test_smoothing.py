import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.parameters import Smoothing
from stauwerk.methods.reconstruction._smoothing_kernel import BLOCK
from stauwerk.methods.reconstruction.smoothing import adaptive_smoothing, smooth_with_speed


def ragged(seed, stations=9, intervals=200, length_km=14):
    """Stations off the grid, wild speeds, scattered gaps, and a long outage of three neighbours."""
    rng = np.random.default_rng(seed)
    km = np.sort(rng.uniform(0, length_km, stations))
    speed, flow = rng.uniform(3, 200, (stations, intervals)), rng.uniform(0, 7000, (stations, intervals))
    for values in (speed, flow):
        values[rng.random(values.shape) < 0.2] = np.nan
    speed[3:6, 60:130] = np.nan
    return km, speed, flow


def test_one_point_by_hand():
    # Halfway between a fast and a slow reading of one instant, the waves reach both with the same delay.
    assert adaptive_smoothing([0, 1], [[100], [20]], [0.5], 60)[0, 0] == approx(60, abs=0.01)
    # At the first station, the other is 1 km away: 3600/70 s along the free wave and 240 s along the jam wave.
    free, jam = (math.exp(-1 / 0.5 - delay_s / 30) for delay_s in (3600 / 70, 240))
    v_free, v_jam = ((100 + 20 * weight) / (1 + weight) for weight in (free, jam))
    share = (1 + math.tanh((60 - v_free) / 20)) / 2
    expected = share * v_jam + (1 - share) * v_free
    assert adaptive_smoothing([0, 1], [[100], [20]], [0], 60)[0, 0] == approx(expected, abs=0.01)


def test_a_jam_wave_runs_upstream_at_15_kmh():
    minute = np.arange(60)
    speed = np.array([np.where(abs(minute - at) <= 2, 10.0, 50) for at in (36, 20)])  # 4 km in 16 minutes
    assert adaptive_smoothing([0, 4], speed, [1, 2, 3], 60).argmin(axis=1).tolist() == [32, 28, 24]


@pytest.mark.parametrize("step_s", [20, 30, 60, 300, 3600])
def test_agrees_with_the_direct_sum(oracle, step_s):
    km, speed, flow = ragged(step_s)
    cells = np.arange(0.05, 14, 0.43)
    ours = smooth_with_speed(km, [speed, flow], cells, step_s)
    exact = oracle.direct_sum(km, speed, flow, cells, step_s, oracle.Kernel(tau_s=step_s / 2))
    assert np.isfinite(ours).mean() > 0.8
    assert np.nanmax(abs(ours[0] - exact[0])) < 0.05
    assert np.nanmax(abs(ours[1] - exact[1])) < 1


def test_other_parameters_agree_with_the_direct_sum(oracle):
    km, speed, flow = ragged(1)
    ours = Smoothing(sigma_km=0.2, tau_s=90, free_wave_kmh=90, jam_wave_kmh=-20, crossover_kmh=50, transition_kmh=8)
    exact = oracle.direct_sum(km, speed, flow, km + 0.07, 60, oracle.Kernel(0.2, 90, 90, -20, 50, 8))[0]
    assert np.nanmax(abs(adaptive_smoothing(km, speed, km + 0.07, 60, ours) - exact)) < 0.05


def test_blocks_leave_no_seam(oracle):
    km, speed, flow = ragged(2, stations=6, intervals=2 * BLOCK + 20, length_km=6)
    speed[:, 60:130], speed[:, BLOCK - 10 : BLOCK + 10] = 80, np.nan
    exact = oracle.direct_sum(km, speed, flow, np.array([0.4, 5.1]), 60)[0]
    assert abs(adaptive_smoothing(km, speed, [0.4, 5.1], 60) - exact).max() < 0.05


@pytest.mark.parametrize(("step_s", "reach"), [(60, 15), (20, 45), (900, 3)])
def test_a_cell_is_unknown_beyond_3_km_and_15_minutes_or_three_intervals(step_s, reach):
    speed = np.full((1, 200), np.nan)
    speed[0, 100] = 50
    near, far = adaptive_smoothing([0], speed, [3.0, 3.1], step_s)
    assert np.flatnonzero(np.isfinite(near)).tolist() == list(range(100 - reach, 100 + reach + 1))
    assert near[np.isfinite(near)] == approx(50, abs=0.01)
    assert np.isnan(far).all()


@given(st.integers(0, 10_000))
def test_stays_within_the_readings_whatever_the_order_of_stations(seed):
    km, speed, _ = ragged(seed, intervals=140)
    order = np.random.default_rng(seed).permutation(len(km))
    field = adaptive_smoothing(km, speed, km + 0.3, 60)
    assert np.nanmin(speed) - 0.01 <= np.nanmin(field) <= np.nanmax(field) <= np.nanmax(speed) + 0.01
    np.testing.assert_allclose(adaptive_smoothing(km[order], speed[order], km + 0.3, 60), field, atol=0.01)


def test_working_memory_does_not_grow_with_the_series():
    def beyond_result(intervals):
        speed = np.full((10, intervals), 80.0)
        tracemalloc.start()
        result = adaptive_smoothing(np.arange(10), speed, np.arange(5), 60)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - result.nbytes

    beyond_result(10)
    assert beyond_result(200_000) < 1.5 * beyond_result(10_000)


def test_nothing_in_gives_nothing_known():
    assert np.isnan(adaptive_smoothing([0, 1], np.full((2, 5), np.nan), [0.5], 60)).all()
    assert adaptive_smoothing([0, 1], np.empty((2, 0)), [0.5], 60).shape == (1, 0)
    assert adaptive_smoothing([0, 1], np.ones((2, 3)), [], 60).shape == (0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], np.ones((3, 2)), [0], 60), "one row for each of the 2 stations"),
        (([0, np.nan], np.ones((2, 2)), [0], 60), "finite positions"),
        (([0, 1], np.ones((2, 2)), [0], 0), "positive number of seconds"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        adaptive_smoothing(*arguments)
