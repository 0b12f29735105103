import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.queues.cell_model import LaneDiagram, simulate_cells

DIAGRAM = LaneDiagram(120, 80, 2000, 60, 1800, 150)
LANES = np.array([3] * 30 + [2] * 5)


def simulate(demand):
    return simulate_cells(np.array(demand, float), np.full((len(LANES), len(demand)), np.inf), LANES, 0.2, 60, DIAGRAM)


def test_flowing_traffic_follows_equation_2_33():
    # At 10 veh/km a lane, v = 120 − 40 × 10/25 = 104 km/h, so three lanes carry 3120 veh/h.
    assert simulate([3120] * 30).density_veh_km[5, -1] == approx(30)


def test_a_queue_follows_equation_2_32_and_discharges_less_than_capacity():
    assert simulate([3950] * 40).flow_vph[-1, -1] == approx(3950)
    jammed = simulate([4600] * 40)
    assert jammed.flow_vph[-1, -1] == approx(2 * 1800)
    # 1200 veh/h a lane is two thirds of 1800, so k = 150 − 120 × 2/3 = 70.
    assert jammed.density_veh_km[28, -1] == approx(3 * 70)


def test_the_tail_moves_at_the_speed_of_the_shock_wave():
    density = simulate([4500] * 60).density_veh_km
    queue_km = (density > 130).sum(axis=0) * 0.2
    wave_kmh = (4500 - 3600) / (210 - density[2, 20])  # Equation 2-31
    assert queue_km[50] - queue_km[20] == approx(wave_kmh / 2, abs=0.25)


@given(st.lists(st.floats(0, 9000), min_size=1, max_size=40))
def test_vehicles_are_conserved(demand):
    traffic = simulate([*demand, *[0] * 90])
    assert traffic.flow_vph[-1].sum() == approx(sum(demand), abs=1e-3)
    assert (traffic.density_veh_km <= 150 * LANES[:, None]).all()
    assert traffic.density_veh_km.min() >= -1e-9
