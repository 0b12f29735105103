import numpy as np
import pytest
from pytest import approx

from stauwerk.methods.corridor import Corridor, Period, Station
from stauwerk.methods.parameters import Reconstruction
from stauwerk.methods.reconstruction.field import reconstruct, speed_from_the_others
from stauwerk.methods.reconstruction.scores import fit_smoothing, left_out_rmse
from stauwerk.methods.reconstruction.travel_times import part_of_cells_km, travel_time_s, trip_loss_h
from stauwerk.methods.timeseries.series import Series

METHODS = ["constant", "linear", "isotropic", "adaptive"]


def traffic(speed, flow=3000):
    speed = np.array(speed, float)
    return Series.of(60, np.where(np.isnan(speed), np.nan, flow), speed, np.full(speed.shape, np.nan))


def speeds(station_km, speed, cell_km, **parameters):
    return reconstruct(np.array(station_km), traffic(speed), np.array(cell_km), Reconstruction(**parameters)).speed_kmh


def waves(wave_kmh, stations=9):
    station_km, hours = np.arange(stations) * 0.6, np.arange(240) / 60
    speed = 35 + 25 * np.sin(2 * np.pi * (hours - station_km[:, None] / wave_kmh) * 5)
    return station_km, traffic(speed + np.random.default_rng(1).normal(0, 2, speed.shape))


def test_constant_and_linear_by_hand_with_a_gap_and_beyond_reach():
    given = [0, 1, 2, 12], [[100, 100], [20, np.nan], [60, 60], [90, 90]], [0.25, 0.75, 1.25, 7]
    constant, linear = (speeds(*given, method=method).T for method in ("constant", "linear"))
    assert constant == approx(np.array([[100, 20, 20, np.nan], [100, 100, 60, np.nan]]), nan_ok=True)
    assert linear == approx(np.array([[80, 40, 30, np.nan], [95, 85, 75, np.nan]]), nan_ok=True)


def test_isotropic_smoothing_is_equation_2_34():
    station_km, speed = np.array([0, 0.7, 1.9]), np.random.default_rng(1).uniform(10, 130, (3, 30))
    weights = np.exp(-np.abs(1.1 - station_km)[:, None] / 0.5 - np.abs(np.arange(30) - 12) * 60 / 30)
    assert speeds(station_km, speed, [1.1], method="isotropic")[0, 12] == approx(
        np.average(speed, weights=weights), abs=0.05
    )


@pytest.mark.parametrize("method", METHODS[1:])
def test_with_density_the_vehicles_on_the_road_are_kept(method):
    # Halfway between 30 and 150 veh/km are 90, and 3000 veh/h at that density go 33 km/h, not the mean speed of 60.
    assert speeds([0, 1], [[100] * 99, [20] * 99], [0.5], method=method, quantity="density")[0, 50] == approx(
        100 / 3, abs=0.05
    )


@pytest.mark.parametrize("method", METHODS)
def test_leaving_a_station_out_is_as_if_it_were_not_there(method):
    (station_km, series), parameters = waves(-15, 4), Reconstruction(method=method)
    others = speed_from_the_others(station_km, series, parameters)
    for station in range(4):
        kept = np.arange(4) != station
        without = reconstruct(station_km[kept], series.rows(kept), station_km[[station]], parameters)
        assert others[station] == approx(without.speed_kmh[0], abs=0.05)


def test_the_score_prefers_adaptive_smoothing_in_waves_and_the_fit_finds_their_speed():
    days = [waves(-21)]
    scores = {method: left_out_rmse(days, Reconstruction(method=method)) for method in METHODS}
    assert min(scores, key=scores.get) == "adaptive"
    fitted = fit_smoothing(days, Reconstruction())
    assert fitted.jam_wave_kmh == approx(-21, abs=1.5)
    assert left_out_rmse(days, fitted) < min(scores["adaptive"], 3.5)


def test_a_trip_through_a_changing_field_by_hand():
    cells = Corridor.along("x", [Station("A", (Period(0.0),)), Station("B", (Period(2.0),))], "increasing").cells(1)
    field, driven_km = traffic([[60, 60, 60, 60], [6, 6, 54, 54]]), part_of_cells_km(cells, 0.5, 2)
    # 30 s for 0.5 km; 90 s at 6 km/h make 0.15 km; the other 0.85 km take 56.7 s. The second trip outlasts the field.
    assert travel_time_s(field, driven_km, np.array([0, 200])) == approx([176.67, np.nan], abs=0.01, nan_ok=True)
    assert trip_loss_h(np.array([180, 60]), 2, 80) == approx([0.025, 0])
