"""The calibrated model on roads whose truth is known. They are simulated here, by other code than the model's."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from pytest import approx

from stauwerk.methods.band import band
from stauwerk.methods.corridor_model.fit import calibrate
from stauwerk.methods.corridor_model.inputs import MeasuredInputs
from stauwerk.methods.corridor_model.observed import Observed
from stauwerk.methods.corridor_model.simulation import BottleneckDay, simulate
from stauwerk.methods.parameters import CalibratedRules
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.methods.validation.held_out import folds

HOUR = (np.arange(288) + 0.5) / 12
DEMAND = 300 + 2200 * np.exp(-0.5 * ((HOUR - 13) / 5) ** 2) + 3000 * np.exp(-0.5 * ((HOUR - 7.5) / 1.2) ** 2)
MIDWEEK = DayType.MIDWEEK


def road(days, growth=1, scales=(4750,), diversion=0, bad_days=0.0, seed=1):
    """Bottlenecks in a row with Weibull capacities, and a steady discharge 15 % below their mean."""
    rng = np.random.default_rng(seed)
    demand = DEMAND * growth * rng.normal(1, 0.02, (days, 1))
    arriving, weather = rng.normal(demand, 4 * demand**0.5).clip(0), rng.normal(1, bad_days, days)
    flows, losses = np.zeros((2, len(scales), days, 288))
    for index, scale in enumerate(scales):
        waiting = np.zeros(days)
        for step in range(288):
            share = np.where(waiting > 0, rng.normal(0.82, 0.025, days), rng.weibull(15, days))
            inflow = arriving[:, step] - diversion * waiting
            before, waiting = waiting, np.maximum(waiting + (inflow - scale * share * weather) / 12, 0)
            flows[index, :, step], losses[index, :, step] = inflow - 12 * (waiting - before), (before + waiting) / 24
        arriving = flows[index]
    return Observed(flows, losses, losses, losses)


def fitted(observed, **rules):
    return calibrate(observed, [MIDWEEK] * observed.flow_vph.shape[1], CalibratedRules(**rules))[MIDWEEK]


def losses(day, growth=1, capacity=1):
    return sum(each.loss_veh_h for each in simulate([each.changed(growth, capacity) for each in day.bottlenecks]))


def daily(observed):
    return observed.loss_veh_h.sum(axis=(0, 2))


def test_demand_is_what_arrived_and_not_what_passed():
    observed = road(100)
    day = MeasuredInputs.of(observed, [MIDWEEK] * 100, diversion=True).day(MIDWEEK)[0]
    assert observed.flow_vph[0].mean(axis=0)[90] < 0.93 * DEMAND[90]
    assert day.demand_vph[72:132] == approx(DEMAND[72:132], rel=0.025)
    assert day.capacity_vph[90:100] * (1 - day.capacity_drop) == approx(0.82 * 4750, rel=0.02)
    assert 0.04 < day.capacity_drop < 0.15
    assert day.diversion_per_h == 0


def test_it_forecasts_other_days_more_demand_and_more_capacity():
    day, truth = fitted(road(30)), daily(road(1000, seed=2))
    low, high = band(losses(day))
    assert day.levels == approx([1], abs=0.03)
    assert losses(day).mean() == approx(truth.mean(), rel=0.15)
    assert 0.65 < ((truth >= low) & (truth <= high)).mean() < 0.95
    assert losses(day, growth=1.1).mean() == approx(daily(road(1000, 1.1)).mean(), rel=0.15)
    assert losses(day, capacity=1.05).mean() == approx(daily(road(1000, scales=[4750 * 1.05])).mean(), rel=0.25)


def test_two_bottlenecks_in_a_row_do_not_count_one_overload_twice():
    day = fitted(road(30, scales=(4800, 4700)))
    truth_veh_h = daily(road(1000, 1.15, scales=(4800, 4700))).mean()
    assert losses(day, growth=1.15).mean() == approx(truth_veh_h, rel=0.15)
    each_alone = sum(simulate([each.changed(1.15, 1)])[0].loss_veh_h.mean() for each in day.bottlenecks)
    assert each_alone > 1.5 * truth_veh_h


def test_drivers_who_avoid_the_queue_are_found_from_the_counts():
    observed = road(200, 1.1, diversion=1.5, bad_days=0.08)
    assert 0.5 < fitted(observed).bottlenecks[0].diversion_per_h < 1.5  # A lower bound
    assert fitted(observed, diversion=False).bottlenecks[0].diversion_per_h == 0


def test_the_band_follows_how_much_the_days_differ():
    calm, rough = (fitted(road(40, bad_days=spread)).bottlenecks[0] for spread in (0, 0.06))
    assert rough.between_day_spread == approx(np.hypot(calm.between_day_spread, 0.06), rel=0.3)


@pytest.mark.parametrize("diversion", [0, 2])
def test_vehicles_are_conserved_and_more_capacity_never_raises_the_loss(diversion):
    first = BottleneckDay(DEMAND, np.full(288, 3900.0), 0.1, 0.04, 0.04, diversion, 0, 1)
    pair = [first, replace(first, capacity_vph=np.full(288, 3700.0), through_share=1)]
    one, two = simulate(pair)
    assert one.held_back_vph.sum(axis=0) / 12 == approx(one.turned_away_veh + one.left_waiting_veh, abs=0.1)
    assert two.held_back_vph.sum(axis=0) / 12 == approx(one.turned_away_veh + two.turned_away_veh, abs=0.1)
    runs = np.array(
        [[each.loss_veh_h for each in simulate([b.changed(1, k) for b in pair])] for k in np.arange(70, 130) / 100]
    )
    assert (np.diff(runs[:, 0], axis=0) <= 1e-3).all()
    assert (np.diff(runs.sum(axis=1).mean(axis=1)) <= 0).all()


def test_a_type_of_day_that_was_not_seen_takes_the_like_ones_or_has_no_model():
    by_kind = calibrate(road(2), [DayType.MONDAY, MIDWEEK], CalibratedRules())
    assert {kind: day.days for kind, day in by_kind.items()} == {"monday": 1, "midweek": 1, "friday": 2}


def test_days_with_no_flow_at_the_bottleneck_give_no_forecast_and_not_one_of_no_loss():
    observed = road(3)
    observed.flow_vph[:, 2] = np.nan
    assert "saturday" not in calibrate(observed, [MIDWEEK, MIDWEEK, DayType.SATURDAY], CalibratedRules())


def test_a_queue_over_midnight_answers_as_one_at_any_other_time():
    observed = road(20)
    late = Observed(*(np.roll(each, 12 * 16, axis=2) for each in astuple(observed)))
    assert losses(fitted(late), 1.1).mean() == approx(losses(fitted(observed), 1.1).mean(), rel=0.1)


def test_every_day_is_left_out_once_and_the_plain_mean_is_that_of_its_like():
    kinds = [DayType(name) for name in "monday midweek midweek midweek friday saturday monday".split()]  # noqa: SIM905
    loss_veh_h = np.array([10, 20, 30, 40, 50, 60, 70.0])
    means = {day: mean for fold in folds(kinds, 7) for day, mean in fold.plain_mean(loss_veh_h).items()}
    assert means == {0: 70, 1: 35, 2: 30, 3: 25, 4: 34, 6: 10}  # No other day tells about the Saturday.
    assert sum(~fold.fitted for fold in folds(kinds, 3)).tolist() == [1] * 7
    assert not list(folds(kinds, 1))
