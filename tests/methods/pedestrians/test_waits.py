import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.pedestrians import waits
from stauwerk.methods.pedestrians.headways import Distribution, Observed
from stauwerk.methods.pedestrians.simulation import simulate


def wait(model, flow_vph, width_m=7.5, orientation_s=1.9, **more):
    return waits.wait_s(model, np.array([flow_vph], float), waits.Street(width_m, 2, 1.35, orientation_s, **more))[0]


def random(flow_vph):
    return Distribution("exponential", {"scale_s": 3600 / flow_vph})


def test_the_known_answers():
    found = [wait("tanner", *street, look) for street in ((700, 3.75), (1400, 7.5)) for look in (1.9, 1.0)]
    assert found == approx([2.95, 1.80, 36.68, 23.79], abs=0.005)
    assert waits.usable_share(np.array([500, 1000, 1500]), 6) == approx([0.4346, 0.1889, 0.0821], abs=5e-5)
    assert waits.tanner(np.array([1700.0]), 12.5) == approx([761], abs=1)  # An example of HCM 7


def test_the_other_formulas_by_hand():
    # N = 0.1 a second on each lane, and α = 2.5 s
    found = {model: wait(model, 720, 6.75, 0) for model in waits.MODELS}
    a, b, c = (np.e - 2) / 0.2, (np.exp(0.5) - 1.5) / 0.1, 2 * (np.exp(0.25) - 1.25) / 0.1
    expected = {"tanner": a, "tanner_a": a, "tanner_b": b, "tanner_c": c, "hunt_williams": b / 2, "refuge": c}
    assert found == approx(expected | {"apel": np.e * 2.5, "goldschmidt": 1.26 + 4.54 * 0.72**2})


def test_the_simulation_agrees_with_tanner_lane_by_lane_and_with_a_refuge():
    found = simulate([[random(500), random(300)]], 7, seed=0)
    expected = (np.exp(7 / 4.5) - 7 / 4.5 - 1) * 4.5, np.exp(-7 / 4.5), np.exp(-7 / 4.5)
    assert (found.wait_s, found.usable_gap_share, found.usable_time_share) == approx(expected, rel=0.015)
    assert simulate([[random(800)], [random(800)]], 7, seed=0).wait_s == approx(2 * expected[0], rel=0.015)


def test_observed_headways_keep_their_order():
    # In each 20 s, one can start for 6 s, and the other 14 s are one stretch.
    found = simulate([[Observed(np.tile([2.0] * 5 + [10.0], 500))]], 4, seed=0)
    assert (found.wait_s, found.percentiles_s[0], found.usable_gap_share) == approx((14 * 7 / 20, 4, 1 / 6), rel=0.02)
    assert np.isnan(simulate([[Observed(np.array([2.0, 3.0]))]], 4, seed=0).wait_s)


@pytest.mark.parametrize(("flow_vph", "share"), [(900, 0.5), (1500, 0.2), (300, 0.9)])
def test_guo_dunne_and_black_agree_with_a_simulation_of_their_assumptions(flow_vph, share):
    cycle_s, gap_s, rng, people = 80, 6, np.random.default_rng(0), 40_000
    blocked_s = flow_vph / 3600 * share * cycle_s * 2 + gap_s
    headways_s = rng.exponential((cycle_s - blocked_s) / (flow_vph / 3600 * (1 - share) * cycle_s), (people, 80))
    for_a_gap_s = (headways_s * np.cumprod(headways_s < gap_s, axis=1)).sum(axis=1)
    arrival_s = (np.arange(people) + 0.5) / people * cycle_s
    start_s = np.minimum(np.maximum(arrival_s, blocked_s) + for_a_gap_s, cycle_s)
    found = waits.guo_dunne_black(
        np.array([flow_vph], float), gap_s, waits.Signal(cycle_s=cycle_s, platoon_share=share)
    )
    assert found == approx([(start_s - arrival_s).mean()], rel=0.01)


@given(st.sampled_from([*waits.MODELS, waits.GUO]), st.floats(0, 10_000), st.floats(2, 40), st.floats(0, 1))
def test_every_wait_is_finite_and_rises_with_the_flow(model, flow_vph, width_m, share):
    signal = waits.Signal(cycle_s=90, platoon_share=share)
    less, more = (wait(model, each, width_m, signal=signal) for each in (flow_vph / 2, flow_vph))
    assert 0 <= less <= more + 1e-6 < np.inf
