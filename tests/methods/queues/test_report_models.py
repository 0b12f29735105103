from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from stauwerk.methods.capacity.distribution import RandomCapacity
from stauwerk.methods.capacity.flowing import FlowingSection, SpeedFlowCurve, fit_speed_flow_curve
from stauwerk.methods.demand.short_term import five_minute_factor, five_minute_trend, random_demand
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.queues import QUEUE_MODELS
from stauwerk.methods.queues.markov_chain import markov_queue
from stauwerk.methods.queues.report_models import BottleneckInputs, run_model

DEMAND = np.array([1500, 3000, 3800, 4000, 3000, 2000, 1000, 500.0])
ONE_DAY = np.zeros(1, int)
BOTTLENECK = BottleneckInputs(3500, 0.1, 1.05, RandomCapacity(15, 4460), lanes=3)
RULES = QueueRules(runs=20)


def test_equation_2_51():
    expected = [2225, 2475, 2725, 2975, 3225, 3475, 3525, 3375, 3225, 3075, 2925, 2775]
    assert five_minute_trend([1200, 3000, 2400])[12:24] == approx(expected)


@given(st.lists(st.integers(0, 9000) | st.just(np.nan), min_size=1, max_size=30))
def test_the_trend_keeps_each_hours_mean_and_is_never_negative(hours):
    trend = five_minute_trend(hours)
    assert trend.reshape(-1, 12).mean(axis=1) == approx(hours, nan_ok=True)
    assert not (trend < 0).any()


def test_equations_2_52_and_4_1():
    factors = random_demand(np.full(100_000, 1600.0), np.random.default_rng(1)) / 1600
    assert (factors.mean(), factors.std()) == approx((1, 0.1), abs=0.002)
    assert five_minute_factor(np.array([1200, 3000, 2400.0]), ONE_DAY) == approx(3525 / 3000)


def test_random_capacity_is_weibull_with_a_lower_bound():
    capacity, weibull = RandomCapacity(13, 4000, 0.7), stats.weibull_min(13, scale=4000)
    draws = capacity.draw(200_000, np.random.default_rng(1))
    assert draws.min() == approx(2800)
    assert np.quantile(draws, [0.05, 0.5, 0.95]) == approx(weibull.ppf([0.05, 0.5, 0.95]), rel=0.003)
    assert capacity.mean_vph == approx(weibull.mean())
    # Equations 2-60 and 2-61: an hour holds if each of its twelve intervals does. The report's factor is about 1.2.
    assert capacity.over(60).probability(np.array([3300])) == approx(1 - weibull.sf(3300) ** 12)
    assert capacity.mean_vph / capacity.over(60).mean_vph == approx(1.21, abs=0.005)


def test_the_speed_flow_curve_is_recovered_and_its_losses_are_those_of_a_hand_calculation():
    flow = np.linspace(200, 3800, 400)
    speed = 130 / (1 + 130 / (0.3 * (4400 - flow)))
    curve = fit_speed_flow_curve(flow, speed + np.random.default_rng(1).normal(0, 1, 400))
    assert (curve.free_speed_kmh, curve.length_km, curve.pole_vph) == approx((130, 0.3, 4400), rel=0.08)
    assert fit_speed_flow_curve(flow, np.linspace(90, 110, 400)) is None

    # Equation 2-23: C₀ = 4000 + 80 × 120 / (0.3 × 40) = 4800. At 3800 veh/h the speed is 120 / 1.4.
    section = FlowingSection(SpeedFlowCurve(120, 0.3, 9999), length_km=5, critical_kmh=80, reference_kmh=100)
    losses = section.loss_veh_h(np.array([1000, 3800, 4500]), 4000, np.array([0, 0, 1]))
    assert losses == approx([0, 5 * 3800 * (1.4 / 120 - 1 / 100), 5 * 4500 * (1 / 80 - 1 / 100)])


def test_the_hourly_queue_and_the_five_minute_one_by_hand():
    assert run_model("queue_det60", DEMAND, BOTTLENECK, RULES).loss_veh_h.sum() == approx(2384.8, abs=0.1)
    # 4000 veh/h for two hours against 1.05 × 3500, with no drop: 650 vehicles at the end.
    result = run_model("queue_det5", np.full(2, 4000.0), replace(BOTTLENECK, capacity_drop=0), RULES)
    assert (result.max_queue_veh[0], result.loss_veh_h.sum()) == approx((650, 650))


@pytest.mark.parametrize("inputs", ["det60", "det5", "stoch5"])
def test_shock_waves_lose_as_much_as_the_queue(inputs):
    queue, waves = (run_model(f"{kind}_{inputs}", DEMAND, BOTTLENECK, RULES) for kind in ("queue", "shock_wave"))
    assert waves.runs_veh_h == approx(queue.runs_veh_h)
    assert queue.runs_veh_h.mean() > 100


@pytest.mark.thorough
@pytest.mark.parametrize("model", QUEUE_MODELS)
def test_more_capacity_never_raises_the_loss_and_a_rerun_changes_nothing(model):
    def loss(factor):
        bottleneck = replace(BOTTLENECK, capacity_vph=3500 * factor, random_capacity=RandomCapacity(15, 4460 * factor))
        return run_model(model, DEMAND, bottleneck, RULES).loss_veh_h.sum()

    losses = [loss(factor) for factor in np.arange(0.8, 1.3, 0.04)]
    assert losses == sorted(losses, reverse=True)
    assert losses[0] > 1000
    assert loss(0.8) == losses[0]


def test_the_markov_chain_gives_what_monte_carlo_gives_within_its_error():
    chain = run_model("markov_stoch5", DEMAND, BOTTLENECK, RULES)
    sampled = run_model("queue_stoch5", DEMAND, BOTTLENECK, QueueRules(runs=4000))
    error = sampled.runs_veh_h.std() / 4000**0.5
    assert error < 0.015 * sampled.runs_veh_h.mean()
    assert chain.loss_veh_h.sum() == approx(sampled.runs_veh_h.mean(), abs=3 * error)
    assert chain.duration_h == approx(sampled.duration_h, abs=0.02)
    assert chain.distribution.probability == approx(sampled.distribution.probability, abs=0.025)
    assert chain.distribution.percentiles_veh[:, 3] == approx(sampled.distribution.percentiles_veh[:, 3], rel=0.04)


def test_the_markov_chain_conserves_vehicles():
    # In a queue that never dissolves, the mean grows by demand less the mean capacity, after the drop.
    capacity = RandomCapacity(15, 4000)
    queue = markov_queue(np.array([*[9000.0] * 13, np.nan, 0]), capacity, 0.15)
    assert queue.vehicles[12] - queue.vehicles[0] == approx(9000 - 0.85 * capacity.mean_vph, rel=1e-4)
    assert queue.outflow_vph[1:13] == approx(0.85 * capacity.mean_vph, rel=1e-3)
    assert queue.vehicles[14] == 0
