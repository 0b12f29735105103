"""The best estimate of the traffic at each station, from all that its detectors give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, known_mean, moving_mean, ratio
from stauwerk.methods.congestion.false_queues import without_false_queues, without_stray_speeds
from stauwerk.methods.congestion.occupancy import QUEUE_PCT, Occupancy, calibrate_occupancy, speed_with_occupancy
from stauwerk.methods.congestion.space_mean import SLOW_KMH, SpeedKind, space_mean_ratio
from stauwerk.methods.congestion.standing import standing_density
from stauwerk.methods.detectors.readings import ALL_LANES, Detectors
from stauwerk.methods.parameters import LossRules
from stauwerk.methods.timeseries.series import Series

STANDING_KMH = 1
"""Traffic that is slower than this counts as standing."""
_CREEP_KMH = 1e-5
"""Standing traffic is given at least this speed, and the flow that goes with it, so that k = q / v holds for it."""

_DENSEST_VEH_KM_LANE = 200
"""Cars of 5 m, bumper to bumper. No correction goes beyond this."""
_LANE_VPH, _PEAK_S = 2500, 900
"""No lane carries more than this flow for this long, which tells how many lanes a station has at least. Assumed."""


@dataclass(frozen=True)
class DataQuality:
    """The kind of data that each station's estimate rests on. Each array has one value per station."""

    interval_s: Ints
    """The longest interval of the station's readings, or zero if it has none."""
    speed_kinds: Sequence[SpeedKind | None]
    """How the station's speeds were averaged, or None where that is not stated."""
    by_lane: Bools
    """Whether the station reports each lane separately."""
    occupancy_share: Floats
    """The share of its slow traffic that has a usable occupancy. With no slow traffic, it is the share of its detectors
    that have one.
    """
    unsound_occupancy: Bools
    """Whether a detector's occupancy contradicts its flows and speeds, and is not used."""
    vehicle_length_m: Floats
    """The mean effective vehicle length of the detectors whose occupancy is used."""

    @property
    def arithmetic(self) -> Bools:
        """Whether the station's speeds are taken for arithmetic means, and corrected as such."""
        return _is_arithmetic(self.speed_kinds)


@dataclass(frozen=True)
class StationEstimate:
    """A day's traffic per (station, interval), in which flow over speed is the true density."""

    traffic: Series
    unconfirmed_kmh: Floats
    """The speeds of the slow readings that were not taken for a queue. All others are NaN."""
    quality: DataQuality


def estimate_stations(
    detectors: Detectors,
    faulty: Bools,
    reported: Series,
    station_km: Floats,
    speed_kinds: Sequence[SpeedKind | None],
    rules: LossRules,
) -> StationEstimate:
    """Correct each detector's speed, add the standing vehicles, and merge the lanes.

    Args:
        detectors: A day's readings.
        faulty: Marks the readings to leave out, per (detector, interval).
        reported: The traffic per station without those, as the detectors report it.
        station_km: Each station's distance from the start of the corridor.
        speed_kinds: How each station's speeds were made; None where that is not stated.
        rules: The settings under `[losses]`.
    """
    detectors = detectors.without(faulty)
    own, lanes = at_speed(detectors.series, without_stray_speeds(detectors.series)), _lanes_covered(detectors)
    corrected = at_speed(own, _space_mean_kmh(replace(detectors, series=own), speed_kinds))

    occupancy_pct = detectors.occupancy_pct if rules.use_occupancy else np.full(own.flow_vph.shape, np.nan)
    occupancy = calibrate_occupancy(corrected, occupancy_pct, lanes)
    fastest_kmh = detectors.highest(own.speed_kmh)[detectors.station]
    speed = speed_with_occupancy(corrected, own.speed_kmh, fastest_kmh, occupancy)
    speed = np.where(own.flow_vph > 0, np.maximum(speed, own.flow_vph / (_DENSEST_VEH_KM_LANE * lanes[:, None])), speed)

    standing = standing_density(detectors, reported, station_km, occupancy, rules.jam_density_veh_km_lane)
    flow = np.maximum(own.flow_vph, _CREEP_KMH * standing)
    estimated = replace(at_speed(own, np.where(standing > 0, ratio(flow, standing), speed)), flow_vph=flow)
    merged = _merged(replace(detectors, series=estimated))

    covered = detectors.highest(np.where(np.isfinite(occupancy.density_veh_km), occupancy.pct, np.nan)) >= QUEUE_PCT
    plausible_kmh = without_false_queues(replace(reported, flow_vph=merged.flow_vph), covered)
    unconfirmed = plausible_kmh > np.fmax(reported.speed_kmh, merged.speed_kmh)
    return StationEstimate(
        traffic=at_speed(merged, np.where(unconfirmed, plausible_kmh, merged.speed_kmh)),
        unconfirmed_kmh=np.where(unconfirmed, reported.speed_kmh, np.nan),
        quality=_quality(detectors, estimated, occupancy, speed_kinds),
    )


def at_speed(traffic: Series, speed_kmh: Floats) -> Series:
    """Return the same traffic at another speed. Cars and trucks are slowed by the same factor."""
    truck_pace_h_km = traffic.truck_pace_h_km * traffic.speed_kmh / speed_kmh
    return replace(traffic, speed_kmh=speed_kmh, truck_pace_h_km=truck_pace_h_km)


def _is_arithmetic(speed_kinds: Sequence[SpeedKind | None]) -> Bools:
    """Speeds are taken for arithmetic means unless something says otherwise."""
    return np.array([kind in (None, "arithmetic") for kind in speed_kinds])


def _space_mean_kmh(detectors: Detectors, speed_kinds: Sequence[SpeedKind | None]) -> Floats:
    speed = detectors.series.speed_kmh.copy()
    biased = _is_arithmetic(speed_kinds)[detectors.station] & (speed < SLOW_KMH).any(axis=1)
    for interval_s in np.unique(detectors.interval_s[biased]).tolist():
        rows = biased & (detectors.interval_s == interval_s)
        speed[rows] *= space_mean_ratio(speed[rows], interval_s, detectors.series.step_s)
    return speed


def _quality(
    detectors: Detectors, estimated: Series, occupancy: Occupancy, speed_kinds: Sequence[SpeedKind | None]
) -> DataQuality:
    queued = np.where(estimated.speed_kmh < SLOW_KMH, np.nan_to_num(estimated.flow_vph / estimated.speed_kmh), 0)
    with_occupancy = (queued * np.isfinite(occupancy.density_veh_km)).sum(axis=1)
    share = ratio(_station_mean(detectors, with_occupancy), _station_mean(detectors, queued.sum(axis=1)))
    has_length = np.nan_to_num(_station_mean(detectors, np.isfinite(occupancy.length_m) * 1.0))
    return DataQuality(
        interval_s=detectors.station_interval_s,
        speed_kinds=speed_kinds,
        by_lane=_station_mean(detectors, (detectors.lane != ALL_LANES) * 1.0) > 0,
        occupancy_share=np.where(np.isnan(share), has_length, share),
        unsound_occupancy=_station_mean(detectors, occupancy.unsound * 1.0) > 0,
        vehicle_length_m=_station_mean(detectors, occupancy.length_m),
    )


def _lanes_covered(detectors: Detectors) -> Ints:
    """Return the number of lanes of each detector. One for a whole carriageway has at least what its flow needs."""
    whole, lanes = detectors.lane == ALL_LANES, np.ones(len(detectors.lane), int)
    peak_vph = moving_mean(detectors.series.flow_vph[whole], 0, max(_PEAK_S // detectors.series.step_s - 1, 0))
    needed = np.ceil(np.nan_to_num(peak_vph).max(axis=1, initial=1) / _LANE_VPH)
    lanes[whole] = np.maximum(detectors.lanes_expected[detectors.station[whole]], needed)
    return lanes


def _merged(detectors: Detectors) -> Series:
    """Merge the lanes of each station. A missing lane is as dense as the others, since a queue fills all lanes."""
    stations = detectors.at_stations()
    for station in np.flatnonzero((np.isnan(stations.flow_vph) & np.isfinite(stations.speed_kmh)).any(axis=1)):
        lanes_vph = detectors.series.flow_vph[(detectors.station == station) & (detectors.lane != ALL_LANES)]
        lacking = np.isnan(stations.flow_vph[station]) & np.isfinite(stations.speed_kmh[station])
        stations.flow_vph[station, lacking] = known_mean(lanes_vph[:, lacking]) * detectors.lanes_expected[station]
    return stations


def _station_mean(detectors: Detectors, values: Floats) -> Floats:
    """Average a value per detector over each station's detectors that have a flow or a speed."""
    counts = np.isfinite(values) & np.isfinite(np.fmax(*detectors.series.arrays[:2])).any(axis=1)
    sums = (
        np.bincount(detectors.station[counts], each, len(detectors.lanes_expected)) for each in (values[counts], None)
    )
    return ratio(*sums)
