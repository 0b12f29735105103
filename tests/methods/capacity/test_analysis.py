import math

import numpy as np
import pytest
from pytest import approx

from stauwerk.methods.capacity.analysis import (
    analyse_capacity,
    capacity_drop,
    hourly_capacity,
    nominal_capacity,
    steady_hours,
)
from stauwerk.methods.capacity.breakdowns import Downstream
from stauwerk.methods.capacity.van_aerde import fit_van_aerde
from stauwerk.methods.parameters import CapacityRules
from stauwerk.methods.timeseries.series import Series

TABLES_4_1_TO_4_3 = {
    # p99, p95, C_F, C_V, C_N, β, mean flow in the jam, drop in %
    "Duisburg": (4195, 3859, 3801, 3456, 3859, 4407, 3812, 1),
    "Essen": (3152, 2965, 2769, 3024, 2965, 3856, 2634, 11),
    "Krefeld": (4260, 3807, 4114, 3733, 4114, 4760, 3806, 7),
    "Unna": (3397, 3153, 3050, 3291, 3153, 4196, 2752, 13),
    "Wuppertal": (3476, 3341, 2792, 3178, 3341, 4052, 3104, 7),
}


@pytest.mark.parametrize("row", TABLES_4_1_TO_4_3.values(), ids=TABLES_4_1_TO_4_3)
def test_the_tables_of_the_report(row):
    p99, p95, van_aerde, from_distribution, nominal, scale, discharge, drop = row
    assert nominal_capacity(van_aerde, p95, p99) == nominal
    assert round(hourly_capacity(scale)) == from_distribution
    assert round(100 * capacity_drop(discharge, nominal)) == drop


def test_van_aerde_fit_finds_the_apex_of_equation_2_6():
    def flow_at(speed):
        return speed / (0.0035 + 0.06 / (120 - speed) + 0.00018 * speed)

    rng = np.random.default_rng(0)
    speed = np.r_[rng.uniform(105, 119.5, 3000), rng.uniform(15, 105, 300)]
    curve = fit_van_aerde(flow_at(speed) * rng.normal(1, 0.02, len(speed)), speed)
    exact = np.linspace(1, 119, 5000)
    assert curve.capacity_vph == approx(flow_at(exact).max(), rel=0.01)
    assert curve.speed_at_capacity_kmh == approx(exact[flow_at(exact).argmax()], abs=4)
    assert curve.free_speed_kmh == approx(120, abs=1)


def test_a_few_points_give_no_curve():
    assert fit_van_aerde(np.array([1000, 3000.0] * 50), np.array([110, 40.0] * 50)) is None


def test_hours_that_mix_both_states_are_left_out():
    flow, speed = steady_hours(np.full(26, 3000.0), np.r_[[110.0] * 13, [30.0] * 13], 10)
    assert speed == approx([110, 110, 30, 30])
    assert flow == approx([3000] * 4)


def analysed(days, resolved=True, jam=True):
    """Each day, flow climbs to about 4000 veh/h, breaks down, and discharges 3400 for two hours."""
    rng = np.random.default_rng(days)
    flow = np.tile(np.interp(range(288), [0, 96, 121, 287], [300, 4000, 3000, 300]), (days, 1))
    flow[:, 60:96] *= rng.normal(1, 0.05, (days, 36))
    speed = 125 - flow / 130
    flow[:, 95] = np.linspace(3900, 4100, days)
    if jam:
        flow[:, 96:120], speed[:, 96:120] = 3400, 50
    series = Series.of(300, flow.reshape(1, -1), speed.reshape(1, -1), flow.reshape(1, -1) * np.nan)
    nothing = np.zeros(flow.size, bool)
    return analyse_capacity(series, nothing | resolved, 70, Downstream(nothing, nothing), CapacityRules())


def test_all_capacities_of_a_plain_bottleneck():
    capacity = analysed(days=20)
    assert (capacity.hours, capacity.breakdowns) == (480, 20)
    assert (capacity.before_breakdown_vph, capacity.discharge_vph) == approx((4000, 3400))
    assert capacity.p95_vph <= capacity.nominal_vph <= capacity.p99_vph
    assert set(capacity.fits) == {"density", "probability"}


def test_nine_breakdowns_give_no_fit():
    capacity = analysed(days=9)
    assert (capacity.breakdowns, capacity.fits) == (9, {})
    assert math.isnan(capacity.from_distribution_vph)


def test_longer_intervals_show_no_breakdowns():
    assert analysed(days=20, resolved=False).breakdowns == 0


def test_a_road_that_never_jams_has_not_shown_its_capacity():
    assert math.isnan(analysed(days=20, jam=False).nominal_vph)
