import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.queues.deterministic import point_queue, queue_length_km

MORNING = [3000, 3800, 4000, 3000, 2000, 1000]
demands = st.lists(st.floats(0, 6000), min_size=1, max_size=30)


def test_one_lane_closed_for_a_morning():
    queue = point_queue(MORNING, 3500, capacity_drop=0.1)
    assert queue.vehicles == approx([0, 300, 1150, 1000, 0, 0])
    assert queue.loss_veh_h.sum() == approx(2384.8, abs=0.05)
    assert queue_length_km(queue.vehicles, lanes=3).max() == approx(12.8, abs=0.05)
    assert queue.duration_h == approx([0, 1, 1, 1, 1000 / 1150, 0])
    assert queue.outflow_vph == approx([3000, 3500, 3150, 3150, 3000, 1000])


def test_the_same_morning_without_a_capacity_drop():
    assert point_queue(MORNING, 3500, capacity_drop=0).loss_veh_h.sum() == approx(1280)


def test_unknown_demand_is_no_zero_and_ends_the_queue():
    assert point_queue([4000, np.nan, 3400], 3500).vehicles == approx([500, np.nan, 0], nan_ok=True)


@given(demands, st.floats(0, 0.3), st.sampled_from([1, 1 / 12]))
def test_vehicles_are_conserved(demand, drop, step_h):
    queue = point_queue(demand, 3500, drop, step_h)
    assert queue.outflow_vph.sum() * step_h + queue.vehicles[-1] == approx(sum(demand) * step_h, abs=1e-6)
    assert queue.outflow_vph.max() <= 3500 + 1e-6


@given(demands, st.floats(0, 1000))
def test_more_capacity_never_raises_the_loss(demand, more):
    assert point_queue(demand, 3000 + more).loss_veh_h.sum() <= point_queue(demand, 3000).loss_veh_h.sum() + 1e-6


@given(demands)
def test_the_loss_is_the_area_under_the_queue(demand):
    by_seconds = np.cumsum(np.repeat(demand, 3600) - 3500) / 3600
    waiting = by_seconds - np.minimum.accumulate(np.minimum(by_seconds, 0))
    assert point_queue(demand, 3500, 0).loss_veh_h.sum() == approx(waiting.sum() / 3600, rel=1e-3, abs=1)


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="capacity_drop"):
        point_queue(MORNING, 3500, capacity_drop=10)
