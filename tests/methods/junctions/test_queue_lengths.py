import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from minor_road import give_way
from pytest import approx

from stauwerk.methods.junctions import queue_lengths as wu
from stauwerk.methods.junctions.layout import Gaps

GAPS = Gaps(5.5, 2.8)


def test_heidemanns_known_answer():
    assert wu.heidemann(600, 300, GAPS)[:4] == approx([0.5058, 0.2786, 0.1222, 0.0528], abs=5e-5)


def test_heidemann_agrees_with_a_simulation_in_which_a_vehicle_counts_until_the_next_may_follow():
    vehicles, _ = give_way(600, 400, *GAPS, 100_000)
    ahead = np.arange(len(vehicles)) - np.searchsorted(
        vehicles["departure_s"] + GAPS.follow_up_s, vehicles["arrival_s"]
    )
    assert wu.heidemann(600, 400, GAPS)[:6] == approx(np.bincount(ahead)[:6] / len(ahead), abs=0.005)


def test_heidemann_keeps_its_digits_near_capacity_and_has_no_result_beyond():
    exact = wu.heidemann(600, 625, GAPS, 0.99)
    assert len(exact) > 100
    assert exact[-20:] / exact[-21:-1] == approx(exact[-1] / exact[-2])  # The tail is geometric.
    assert len(wu.heidemann(600, 700, GAPS)) == 0


def test_heidemann_without_major_traffic_is_m_d_1():
    x = 900 * 2.8 / 3600
    assert wu.heidemann(0, 900, GAPS)[:2] == approx([1 - x, (1 - x) * np.expm1(x)])
    assert wu.heidemann(600, 0, GAPS) == approx([1])


def test_wus_approximation_is_near_heidemann():
    shape, capacity_pcuph = wu.Shape.of_rank_2(np.array([600.0]), GAPS), 600 * np.exp(-5.5 / 6) / -np.expm1(-2.8 / 6)
    longer = [wu.overflow_probability(np.array([300 / capacity_pcuph]), n, shape, np.inf)[0] for n in range(5)]
    assert longer == approx(1 - np.cumsum(wu.heidemann(600, 300, GAPS))[:5], abs=0.015)


def test_equations_15_and_19():
    x, capacity_pcu = np.array([0.8, 1.1]), np.array([500.0])
    assert wu.implicit_length(x, 0.95, wu.Shape(), capacity_pcu) == approx([9.93, 41.87], abs=0.005)
    assert wu.explicit_length(x, 0.95, capacity_pcu) == approx([9.99, 43.81], abs=0.005)


def test_m_m_1():
    assert wu.steady_length(np.array([0, 0.5, 1]), 1 - 1 / 16, wu.Shape()) == approx([0, 3, np.nan], nan_ok=True)
    assert wu.overflow_probability(np.array([0.5]), 3, wu.Shape(), np.inf) == approx([1 / 16])
    assert wu.allowed_saturation(3, 1 - 1 / 16, wu.Shape(), np.inf) == approx(0.5)


@given(st.floats(0.3, 2000), st.floats(0.5, 0.999), st.floats(0.1, 3000), st.floats(0, 2500))
def test_the_implicit_length_overflows_as_often_as_was_asked(saturation, share, capacity_pcu, major_vph):
    x, shape = np.array([saturation]), wu.Shape.of_rank_2(np.array([major_vph]), GAPS)
    (length,) = wu.implicit_length(x, share, shape, np.array([capacity_pcu]))
    allowed = wu.allowed_saturation(length, share, shape, capacity_pcu)[0]
    assert allowed == approx(saturation) if length else allowed >= saturation
