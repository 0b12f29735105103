import numpy as np
import pytest
from pytest import approx

from stauwerk.methods.detectors.filling import Method, Surroundings, fill
from stauwerk.methods.parameters import FillRules
from stauwerk.methods.timeseries.series import Series

NAN = np.nan
WHOLE = np.tile(np.linspace(500, 4000, 288), 4)
"""Four days."""


def filled(flow, lanes=(), beside=NAN, speed=None):
    flow = np.array(flow, float)
    lanes = np.array(lanes).reshape(-1, len(flow))
    speed = flow / 10 if speed is None else speed
    around = Surroundings(lanes, speed + 0 * lanes, beside + np.zeros(len(flow)), 70, np.arange(len(flow)) // 288)
    return fill(
        Series.of(300, flow[None], (speed + 0 * flow)[None], flow[None] * NAN), around, FillRules(max_gap_minutes=10)
    )


def test_a_short_gap_gets_a_straight_line_and_a_long_one_or_an_edge_stays():
    found = filled([NAN, 100, NAN, NAN, 400, NAN, NAN, NAN, 800])
    assert found.traffic.flow_vph[0] == approx([NAN, 100, 200, 300, 400, NAN, NAN, NAN, 800], nan_ok=True)
    assert found.traffic.speed_kmh[0, 2] == approx(20)
    assert found.method[:4].tolist() == [Method.UNKNOWN, Method.MEASURED, Method.INTERPOLATED, Method.INTERPOLATED]


def test_the_score_of_a_line_through_noise_is_what_theory_gives():
    # The error's variance is σ²(1 + a² + (1 − a)²): 3/2 σ² in gaps of one, and 14/9 σ² in gaps of two.
    score = filled(np.random.default_rng(0).normal(2000, 100, 50_000)).scores[Method.INTERPOLATED]
    expected = 100 * np.sqrt(2 / np.pi) * (np.sqrt(3 / 2) + 2 * np.sqrt(14 / 9)) / 3
    assert (score.mean_abs_error_vph, score.mean_error_vph) == approx((expected, 0), abs=2)


@pytest.fixture
def lanes():
    """The right lane carries 80 % of light traffic and 45 % of heavy traffic."""
    right = WHOLE * (0.85 - WHOLE / 10_000)
    return np.array([right, WHOLE - right])


def test_a_missing_lane_is_estimated_from_the_share_that_it_has_at_such_a_flow(lanes):
    lanes[0, -288:] = NAN
    found = filled(lanes.sum(axis=0), lanes, WHOLE, speed=100)
    assert found.traffic.flow_vph[0, -270:-20] == approx(WHOLE[-270:-20], rel=0.02)
    assert set(found.method[-288:]) == {Method.OTHER_LANES}
    assert found.scores[Method.OTHER_LANES].mean_abs_error_vph < 50


def test_a_closed_lane_whose_vehicles_are_on_the_other_is_not_invented(lanes):
    lanes[:, -288:] = NAN * WHOLE[:288], WHOLE[:288]
    assert set(filled(lanes.sum(axis=0), lanes, WHOLE, speed=100).method[-288:]) == {Method.UNKNOWN}


def test_a_lane_that_never_reported_is_not_estimated(lanes):
    lanes[0] = NAN
    assert set(filled(lanes.sum(axis=0), lanes).method) == {Method.UNKNOWN}


def test_in_a_jam_the_remaining_lane_tells_the_state_and_the_shares_are_those_of_a_jam(lanes):
    jam = np.arange(len(WHOLE)) % 288 >= 240
    lanes[:, jam] = 1300
    lanes[0, -288:] = NAN
    traffic = filled(lanes.sum(axis=0), lanes, speed=np.where(jam, 40, 100)).traffic
    assert (traffic.flow_vph[0, -1], traffic.speed_kmh[0, -1]) == approx((2600, 40))
