import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.timeseries.intervals import INTERVALS_S
from stauwerk.methods.timeseries.series import Series, resampled_amounts

NAN = np.nan


def series(step_s, flow, speed, trucks):
    return Series.of(step_s, *(np.array([values], float) for values in (flow, speed, trucks)))


def test_longer_intervals_weigh_speed_harmonically_and_trucks_by_flow():
    merged = series(150, [1000, 3000], [100, 50], [0.4, 0.0]).resampled(300)
    assert np.ravel(merged.arrays[:3]) == approx([2000, 4000 / (10 + 60), 0.1])


def test_a_flow_needs_three_quarters_of_its_parts():
    flow = [600, 600, 600, 600, NAN, 600, 600, 600, NAN, NAN]
    merged = series(60, flow, [80] * 10, [NAN] * 10).resampled(300)
    assert merged.flow_vph[0] == approx([600, NAN], nan_ok=True)
    assert merged.speed_kmh[0] == approx([80, 80])


def test_no_vehicles_is_a_flow_of_zero_and_no_speed():
    merged = series(150, [0, 0], [NAN, NAN], [NAN, NAN]).resampled(300)
    assert np.ravel(merged.arrays[:3]) == approx([0, NAN, NAN], nan_ok=True)


@given(st.sampled_from(INTERVALS_S.tolist()), st.sampled_from(INTERVALS_S.tolist()), st.integers(0, 99))
def test_resampling_keeps_vehicles_and_amounts(step_s, new_step_s, seed):
    flow = np.random.default_rng(seed).uniform(1, 5000, 3600 // step_s)
    other = series(step_s, flow, flow / 50, flow * 0).resampled(new_step_s)
    assert other.flow_vph.sum() * new_step_s == approx(flow.sum() * step_s)
    assert resampled_amounts(flow[None], step_s, new_step_s).sum() == approx(flow.sum())
