"""The Kimber-Hollis queue, the shock-wave model and the cell model, each against the point queue or a closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.queues.cell_bottleneck import cell_queue
from stauwerk.methods.queues.deterministic import point_queue
from stauwerk.methods.queues.kimber_hollis import kimber_hollis_queue
from stauwerk.methods.queues.shock_wave import greatest_queue_speed, shock_wave_queue

MORNING = [3000, 3800, 4000, 3000, 2000]
flows = st.integers(0, 600).map(lambda tens: tens * 10.0)
courses = st.lists(st.tuples(flows | st.just(np.nan), flows), min_size=1, max_size=30).map(lambda x: np.array(x).T)
drops, steps = st.sampled_from([0, 0.1, 0.3]), st.sampled_from([1, 1 / 12])


@pytest.mark.parametrize(("randomness", "vehicles"), [(1, 4), (0.5, 2.4), (0, 0.8)])
def test_kimber_hollis_settles_at_the_pollaczek_khinchine_mean(randomness, vehicles):
    queue = kimber_hollis_queue([800] * 200, 1000, 0, 1, randomness)
    assert queue.vehicles[-1] == approx(vehicles)  # x + C₀x² / (1 − x), for x = 0.8


def test_kimber_hollis_by_hand():
    # Equation 2-19 for x = 1 and C·t = 100: A = 1, B = 400.
    assert kimber_hollis_queue([100], 100, randomness=1).vehicles == approx([(401**0.5 - 1) / 2])


def test_kimber_hollis_nears_the_point_queue_in_overload_and_drops_capacity_above_ten_vehicles():
    queue = kimber_hollis_queue(MORNING, 3500, 0.1)
    assert queue.vehicles[0] < 10
    assert queue.vehicles[1:4] == approx([300, 1150, 1000], abs=12)


def test_the_shock_wave_runs_at_the_speed_of_equation_2_31():
    # 4000 veh/h at 40 veh/km run into 3000 veh/h at 75 veh/km: the tail moves at 1000 / 35 km/h. The last of them, due
    # at the bottleneck after an hour, meets it where L / 28.57 + L / 100 = 1.
    queue = shock_wave_queue([4000, 0], 3000, 0)
    assert queue.length_km.max() == approx(1 / (35 / 1000 + 1 / 100))
    # The area between the waves is a triangle over the 4/3 h of the queue.
    assert queue.loss_veh_h.sum() == approx(0.5 * queue.length_km.max() * 4 / 3 * 3000 * (1 / 40 - 1 / 100))


def test_equation_4_4():
    assert greatest_queue_speed(100, 3000, 4000) == approx(100 - 100 * (4000 - 3000) / 4000)


@given(courses, drops, steps, st.floats(5, 60))
def test_the_shock_wave_total_equals_the_point_queues_at_any_speed(course, drop, step_h, queue_kmh):
    waves, point = shock_wave_queue(*course, drop, step_h, 100, queue_kmh), point_queue(*course, drop, step_h)
    assert np.nansum(waves.loss_veh_h) == approx(np.nansum(point.loss_veh_h), abs=1e-3)
    assert waves.vehicles == approx(point.vehicles, abs=1e-3, nan_ok=True)
    assert waves.duration_h == approx(point.duration_h, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("model", [point_queue, kimber_hollis_queue, shock_wave_queue])
@given(courses, drops, steps, st.floats(0, 500))
def test_vehicles_are_conserved_and_more_capacity_never_raises_the_loss(model, course, drop, step_h, more_vph):
    demand, capacity = np.nan_to_num(course)
    queue = model(demand, capacity, drop, step_h)
    assert np.cumsum(demand - queue.outflow_vph) * step_h == approx(queue.vehicles, abs=1e-3)
    assert (queue.outflow_vph >= -1e-6).all()
    assert (queue.outflow_vph <= capacity + 1e-3).all()
    assert model(demand, capacity + more_vph, drop, step_h).loss_veh_h.sum() <= queue.loss_veh_h.sum() + 1e-3


def test_the_cell_model_agrees_with_the_point_queue_and_conserves_vehicles():
    demand = np.repeat([*MORNING, 1000, 0], 12)
    queue = cell_queue(demand, 3500, 3150, lanes=3)
    assert queue.loss_veh_h.sum() == approx(point_queue(demand, 3500, 0.1, 1 / 12).loss_veh_h.sum(), rel=0.05)
    assert queue.outflow_vph.sum() == approx(demand.sum())
    assert queue.outflow_vph[26:56] == approx(3150, rel=0.02)
    assert 5 < queue.length_km.max() < 20


def test_the_cell_model_loses_nothing_below_capacity_and_starts_anew_after_a_gap():
    queue = cell_queue([5000] * 6 + [np.nan] + [3000] * 6, 3500, 3150, lanes=2)
    assert queue.vehicles[5] > 500
    assert queue.loss_veh_h[7:].sum() == 0
