"""One day of three stations with two lanes each, by the minute, with a queue from 07:00 to 08:00."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.congestion.road import density_veh_km
from stauwerk.methods.congestion.space_mean import space_mean_ratio
from stauwerk.methods.congestion.stations import estimate_stations
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import LossRules
from stauwerk.methods.timeseries.series import Series

QUEUE, MIDDLE = slice(420, 480), slice(2, 4)
LENGTH_M, STATION_KM = 7, np.array([0, 0.8, 1.6])


def day(flow_vph=1500, speed_kmh=100, with_occupancy=True):
    flow, speed = np.full((6, 1440), float(flow_vph)), np.full((6, 1440), float(speed_kmh))
    occupancy = flow / speed * LENGTH_M / 10 if with_occupancy else flow * np.nan
    series = Series.of(60, flow, speed, flow * np.nan)
    return Detectors(np.repeat([0, 1, 2], 2), np.tile([1, 2], 3), np.full(6, 60), series, occupancy, np.full(3, 2))


def put(detectors, where, flow_vph, speed_kmh, occupancy_pct=None):
    detectors.series.flow_vph[where], detectors.series.speed_kmh[where] = flow_vph, speed_kmh
    if occupancy_pct is not None:
        detectors.occupancy_pct[where] = occupancy_pct
    return detectors


def estimate(detectors, kind=None, **rules):
    return estimate_stations(
        detectors, np.array(False), detectors.at_stations(), STATION_KM, [kind] * 3, LossRules(**rules)
    )


def density(detectors, minute=450, **more):
    """At the middle station, over both lanes."""
    return density_veh_km(estimate(detectors, **more).traffic)[1, minute]


def crawl():
    """720 veh/h a lane at 8 km/h are 90 veh/km, which cover 63 % of the road. The detectors report 20 km/h."""
    return put(day(), np.s_[:, QUEUE], 720, 20, 63)


def test_the_occupancy_shows_a_crawl_that_the_speed_misses():
    assert density(crawl()) == approx(180)
    assert density(crawl(), use_occupancy=False) == approx(72)
    assert estimate(crawl()).quality.vehicle_length_m == approx([LENGTH_M] * 3)


def test_a_queue_without_speeds_has_the_density_of_its_occupancy():
    assert density(put(crawl(), np.s_[:, QUEUE], 720, np.nan)) == approx(180)


def test_trucks_cover_a_detector_for_longer_and_are_still_one_vehicle_each():
    detectors = put(day(), np.s_[:, QUEUE], 400, 20, 40 * (0.8 * 7 + 0.2 * 17.5) / 10)
    detectors.series.truck_share[:], detectors.series.truck_share[:, QUEUE] = 0, 0.2
    assert density(detectors) == approx(80)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda pct: pct / 100,
        lambda pct: pct * 0,
        lambda pct: np.full_like(pct, 12),
        lambda pct: np.minimum(pct, 15),
        lambda pct: np.random.default_rng(1).uniform(0, 25, pct.shape),
    ],
    ids=["a fraction", "zeros", "constant", "saturates", "noise"],
)
def test_an_unsound_occupancy_is_not_used(spoil):
    detectors = crawl()
    detectors.occupancy_pct[MIDDLE] = spoil(detectors.occupancy_pct[MIDDLE])
    assert density(detectors) == approx(72)
    assert estimate(detectors).quality.unsound_occupancy.tolist() == [False, True, False]


def test_a_station_that_never_flows_takes_the_vehicle_length_of_the_others():
    assert density(put(day(), MIDDLE, 720, 20, 63)) == approx(180)


def test_only_arithmetic_means_of_unsteady_traffic_are_corrected():
    steady = put(day(with_occupancy=False), np.s_[:, QUEUE], 1200, 30)
    waves = put(day(with_occupancy=False), np.s_[:, QUEUE], 1200, np.tile([30, 45], 30))
    assert density(steady, kind="arithmetic") == approx(80)
    assert [density(waves, kind=kind) for kind in ("harmonic", "occupancy")] == approx([80, 80])
    # D = ln² 1.5 = 0.1644, and a minute is 4.907 doublings of a headway: s² = 0.2017.
    assert [density(waves, kind=kind) for kind in ("arithmetic", None)] == approx([80 * 1.2235] * 2, rel=1e-4)


@pytest.mark.parametrize("interval_s", [30, 60, 300])
def test_the_correction_finds_the_harmonic_mean_of_simulated_waves(interval_s):
    """A vehicle every 2 s, whose ln v has waves of all lengths."""
    rng, count = np.random.default_rng(3), 2**15
    spectrum = (rng.normal(size=count // 2) + 1j * rng.normal(size=count // 2)) / np.sqrt(np.arange(1, count // 2 + 1))
    spectrum[:50] = 0
    waves = np.fft.irfft(np.r_[0, spectrum])
    speed_kmh = (25 * np.exp(0.45 * waves / waves.std()))[:30_000].reshape(-1, interval_s // 2)
    reported_kmh = speed_kmh.mean(axis=1)[None]
    corrected_kmh = reported_kmh * space_mean_ratio(reported_kmh, interval_s, interval_s)
    missed, left = (1 - (1 / each).mean() / (1 / speed_kmh).mean() for each in (reported_kmh, corrected_kmh))
    assert missed > 0.08
    assert abs(left) < missed / 2


def test_a_long_interval_among_short_ones_is_corrected_as_on_its_own():
    speed_kmh = np.array([[100.0, 40, 25, 50, 30, 45, 100]])
    repeated = space_mean_ratio(speed_kmh.repeat(5, axis=1), 300, 60)
    assert repeated[0, 17] == approx(space_mean_ratio(speed_kmh, 300, 300)[0, 3])


def closure(with_occupancy):
    """The road is blocked beyond the middle station for 20 minutes, so the last station is empty."""
    detectors = day(with_occupancy=with_occupancy)
    for rows, first_minute in ((np.s_[:2], 444), (MIDDLE, 440)):
        put(detectors, np.s_[rows, first_minute:460], 0, np.nan, 84 if with_occupancy else None)
    put(detectors, np.s_[:4, 460:470], 1500, 30, 35 if with_occupancy else None)
    return put(detectors, np.s_[4:, 441:460], 0, np.nan, 0 if with_occupancy else None)


@pytest.mark.parametrize("with_occupancy", [True, False])
def test_traffic_stands_before_a_closure_and_the_road_beyond_it_is_empty(with_occupancy):
    assert density_veh_km(estimate(closure(with_occupancy)).traffic)[:, 450] == approx([240, 240, 0])


def test_the_density_of_a_standing_queue_can_be_set():
    assert density(closure(with_occupancy=False), jam_density_veh_km_lane=90) == approx(180)


def test_a_standing_queue_is_no_denser_than_its_counts_allow_and_a_trickle_does_not_end_it():
    detectors = closure(with_occupancy=False)
    put(put(detectors, np.s_[:2, 442:444], 0, np.nan), np.s_[2, 450], 60, 70)
    # 3000 veh/h arrive for two minutes, on 0.8 km that held 30 veh/km.
    assert density(detectors) == approx(100 / 0.8 + 30)


def test_a_lane_that_a_wave_holds_still_is_full():
    detectors = put(day(with_occupancy=False), np.s_[:, QUEUE], 900, 20)
    assert density(put(detectors, np.s_[2, 450], 0, np.nan)) == approx(120 + 45)


@pytest.mark.parametrize(
    ("detectors", "expected_veh_km"),
    [
        (put(day(), np.s_[2, 440:460], 0, np.nan, 100), 15),
        (put(day(), np.s_[MIDDLE, 440:460], 0, np.nan, 100), 0),
        (put(put(day(with_occupancy=False), np.s_[:, QUEUE], 900, 20), np.s_[2, 430:470], 0, np.nan), 45),
        (put(put(day(with_occupancy=False), np.s_[:, QUEUE], 900, 20), np.s_[MIDDLE, 440:460], 0, np.nan), 0),
        (put(put(day(60, with_occupancy=False), np.s_[:, 449], 60, 10), np.s_[:, 450:455], 0, np.nan), 0),
        (put(put(day(with_occupancy=False), np.s_[:, QUEUE], 900, 20), np.s_[:, 440:600], 0, np.nan), 0),
        (put(day(), np.s_[:, 440:600], 0, np.nan), 0),
    ],
    ids=[
        *("a loop hangs", "a station hangs", "a lane is closed", "a station drops out", "a slow vehicle at night"),
        *("the feed fails in a queue", "the feed fails with its last occupancy"),
    ],
)
def test_other_counts_of_zero_are_no_standing_traffic(detectors, expected_veh_km):
    assert density(detectors) == approx(expected_veh_km)


@pytest.mark.parametrize(
    ("lane_vph", "slow_rows", "expected_kmh"),
    [(250, MIDDLE, 100), (250, slice(4), 20), (1500, MIDDLE, 20)],
    ids=["alone in light traffic", "with a neighbour", "alone in heavy traffic"],
)
def test_a_slow_station_is_a_queue_unless_it_is_alone_in_light_traffic(lane_vph, slow_rows, expected_kmh):
    found = estimate(put(day(lane_vph, with_occupancy=False), np.s_[slow_rows, QUEUE], lane_vph, 20))
    assert found.traffic.speed_kmh[1, 450] == approx(expected_kmh)
    assert np.isfinite(found.unconfirmed_kmh).sum() == (60 if expected_kmh == 100 else 0)


def in_a_queue(with_occupancy):
    return put(day(with_occupancy=with_occupancy), np.s_[:, QUEUE], 900, 20, 31.5 if with_occupancy else None)


@pytest.mark.parametrize(
    "detectors",
    [
        put(day(), np.s_[:4, 440:560], 0, np.nan, 100),
        put(in_a_queue(True), np.s_[MIDDLE, 430:475], 0, np.nan, 100),
        put(put(day(), np.s_[:, :500], 150, 100, 1), np.s_[MIDDLE, :500], 0, np.nan, 100),
        put(put(in_a_queue(False), np.s_[:, 480:], 200, 100), np.s_[MIDDLE, 440:], 0, np.nan),
        put(in_a_queue(False), np.s_[2:, 430:475], 0, np.nan),
        put(put(in_a_queue(False), np.s_[2:, 440:600], 0, np.nan), np.s_[:2, 441:600], 0, np.nan),
        put(in_a_queue(False), np.s_[:, 450], 0, np.nan),
    ],
    ids=[
        *("two stations hang", "a station hangs in a queue", "a station hangs until the morning"),
        *("a station dies before the evening", "the last two drop out", "the feed fails in steps", "the feed pauses"),
    ],
)
def test_a_stop_that_the_road_around_it_contradicts_is_no_standstill(detectors):
    assert density(detectors) == 0


def test_a_wide_jam_that_covers_one_station_of_a_queue_is_standing_traffic():
    assert density(put(in_a_queue(True), np.s_[MIDDLE, 445:455], 0, np.nan, 84)) == approx(240)


def test_a_lone_queue_in_light_traffic_counts_if_the_occupancy_shows_it_or_it_began_in_heavy_traffic():
    assert density(put(day(300), np.s_[MIDDLE, QUEUE], 300, 5, 42)) == approx(120)
    throttled = put(day(with_occupancy=False), np.s_[:, 400:500], 300, 100)
    assert density(put(throttled, np.s_[MIDDLE, 400:500], 300, 5)) == approx(120)


def test_a_station_that_is_as_slow_in_light_traffic_is_biased_and_its_queues_still_count():
    detectors = put(day(with_occupancy=False), np.s_[:, :300], 200, 100)
    detectors.series.speed_kmh[MIDDLE] = 70
    speed_kmh = estimate(put(detectors, np.s_[MIDDLE, QUEUE], 1500, 21)).traffic.speed_kmh[1]
    assert speed_kmh[[100, 450, 900]] == approx([100, 30, 100])


def test_a_stray_speed_in_flowing_traffic_is_no_queue():
    assert density(put(day(with_occupancy=False), np.s_[2, 450], 1500, 4)) == approx(30)


def test_one_slow_vehicle_does_not_hide_a_detectors_floor():
    assert density(put(put(crawl(), np.s_[:, 180], 60, 3, 14), np.s_[:, 420], 720, 6, 63)) == approx(180, abs=0.1)


@pytest.mark.parametrize(("rows", "occupancy_pct"), [(MIDDLE, 95), (2, 60)], ids=["no gaps", "beside a fast lane"])
def test_a_covered_detector_that_loses_its_speed_in_flowing_traffic_makes_no_queue(rows, occupancy_pct):
    assert not density(put(day(), np.s_[rows, QUEUE], 1500, np.nan, occupancy_pct)) > 30


def test_an_occupancy_that_is_missing_in_the_queue_does_not_count_as_used():
    assert estimate(put(crawl(), np.s_[MIDDLE, 400:], 720, 20, np.nan)).quality.occupancy_share == approx([1, 0, 1])


@given(st.integers(0, 2**32), st.sampled_from([None, "harmonic"]))
def test_any_readings_give_densities_that_fit_on_the_road(seed, kind):
    rng, detectors = np.random.default_rng(seed), day()
    flow = rng.choice([0, 60, 600, 2400, np.nan], (6, 60))
    speed = np.where(flow == 0, np.nan, rng.choice([0.1, 5, 20, 70, 130, np.nan], (6, 60)))
    put(detectors, np.s_[:, QUEUE], flow, speed, rng.choice([0, 5, 50, 100, np.nan], (6, 60)))
    found = density_veh_km(estimate(detectors, kind).traffic)
    assert 0 <= np.nanmin(found) <= np.nanmax(found) <= 400.001
