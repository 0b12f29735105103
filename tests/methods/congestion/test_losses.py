import numpy as np
from pytest import approx

from stauwerk.methods.congestion.losses import TABLE_2_2, Reference, losses_by_class, unsmoothed
from stauwerk.methods.timeseries.series import Series

NAN = np.nan


def losses(flow, speed, trucks, reference):
    field = Series.of(360, *(np.array([values], float) for values in (flow, speed, trucks)))
    return losses_by_class(field, np.array([0.5]), reference, assumed_truck_share=0.1)


def test_equation_2_44():
    # 200 vehicles drive 0.5 km, which takes 45 s at 40 km/h and 22.5 s at 80: 1.25 h. Faster traffic gains nothing.
    lost = losses([2000] * 2, [40, 120], [0.2] * 2, Reference(80, 80))
    assert lost.car_veh_h[0] == approx([1.0, 0])
    assert lost.truck_veh_h[0] == approx([0.25, 0])


def test_trucks_have_their_own_reference_in_table_2_2():
    lost = losses([2000], [90], [NAN], TABLE_2_2["standard"])
    assert (lost.car_veh_h[0, 0], lost.truck_veh_h[0, 0]) == approx((90 * (1 / 90 - 1 / 100), 0))


def test_a_cell_is_known_only_with_both_speed_and_flow():
    assert losses([NAN, 2000, 0], [40, NAN, 40], [NAN] * 3, Reference(80, 80)).known_km[0].tolist() == [0, 0, 0.5]


def test_the_cross_check_takes_the_nearest_station_where_it_has_values():
    stations = Series.of(60, *np.array([[[900], [NAN]], [[20], [100]], [[0], [0]]]))
    field = Series.of(60, *np.array([[[1000]] * 3, [[50]] * 3, [[0]] * 3]))
    assert unsmoothed(field, stations, np.array([0, 0, 1])).speed_kmh.ravel().tolist() == [20, 20, 50]
