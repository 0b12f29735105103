import math

import numpy as np
from minor_road import give_way
from pytest import approx

from stauwerk.methods.junctions import field


def test_the_likelihood_recovers_planted_critical_gaps():
    def estimate(rows):
        return field.maximum_likelihood(
            rows["driver"].to_numpy(), rows["gap_s"].to_numpy(), rows["accepted"].to_numpy(bool)
        )

    offers = give_way(900, 150, 6.0, 3.0, 12_000, spread=0.15)[1]
    found = estimate(offers)
    assert (found.value, found.spread) == approx((6.0, 0.9), abs=0.06)
    assert 0.005 < found.standard_error < 0.03
    # The drivers who let a lag pass are a little more cautious than all.
    assert 1 < estimate(offers.query("kind == 'gap'")).value / found.value < 1.02


def test_all_recover_a_gap_that_all_drivers_share():
    gaps = give_way(700, 150, 5.5, 3.0, 4000)[1].query("kind == 'gap'")
    seen = gaps["gap_s"].to_numpy(), gaps["accepted"].to_numpy(bool)
    found = field.maximum_likelihood(gaps["driver"].to_numpy(), *seen), field.raff(*seen), field.greenshields(*seen)
    assert [each.value for each in (*found, field.harders(*seen))] == approx([5.5] * 4, abs=0.1)


def test_raff_greenshields_and_harders_by_hand():
    gap_s, accepted = (
        np.array([2.5, 3.5, 3.5, 3.5, 3.5, 4.5, 4.5, 4.5, 4.5, 7]),
        np.array([0, 0, 0, 0, 1, 0, 1, 1, 1, 1], bool),
    )
    assert field.raff(gap_s, accepted).value == 4  # One accepted below, and one rejected above
    assert field.greenshields(gap_s, accepted).value == 4  # A quarter at 3.5 s, and three quarters at 4.5 s
    assert field.harders(gap_s, accepted).value == 0.25 * 3 + 0.5 * 4 + 0.25 * 5.75


def test_without_a_rejected_gap_there_is_no_estimate():
    seen = np.array([5.0, 9.0]), np.array([True, True])
    found = field.maximum_likelihood(np.arange(2), *seen), field.raff(*seen), field.greenshields(*seen)
    assert all(math.isnan(each.value) for each in (*found, field.harders(*seen)))


def test_the_follow_up_time_and_kytes_capacity_recover_the_planted_ones():
    departures = field.Departures(*give_way(600, 450, 5.5, 2.8, 20_000)[0].to_numpy().T)
    assert departures.follow_up_s().value == approx(2.8)
    harders_vph = 600 * math.exp(-5.5 / 6) / -math.expm1(-2.8 / 6)
    assert departures.kyte_capacity_vph().value == approx(harders_vph, rel=0.02)
