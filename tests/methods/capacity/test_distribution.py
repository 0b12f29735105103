import numpy as np
import pytest
from pytest import approx
from scipy import stats

from stauwerk.methods.capacity.distribution import LIKELIHOODS, fit_weibull, product_limit


def drawn(intervals, seed=0):
    """Flows uniform on 1500 to 4000, each against a capacity drawn with α = 15 and β = 4600."""
    rng = np.random.default_rng(seed)
    flow = rng.uniform(1500, 4000, intervals)
    return flow, flow >= 4600 * rng.weibull(15, intervals)


def test_product_limit_with_a_tie_by_hand():
    curve = product_limit(np.array([1, 2, 2, 2, 3, 4.0]), np.array([0, 1, 1, 0, 1, 0], bool))
    assert curve.probability == approx([1 - 3 / 5, 1 - 3 / 5 * 1 / 2])
    assert curve.at_risk.tolist() == [5, 2]


def test_product_limit_agrees_with_scipy():
    flow, broke = drawn(5000)
    flow = flow // 12 * 12
    curve = product_limit(flow, broke)
    expected = stats.ecdf(stats.CensoredData.right_censored(flow, ~broke)).cdf.evaluate(curve.flow_vph)
    assert curve.probability == approx(expected)


@pytest.mark.parametrize(("likelihood", "shape", "scale"), [("density", 30.8, 4190), ("probability", 15, 4600)])
def test_only_the_probability_likelihood_recovers_the_distribution(likelihood, shape, scale):
    fit = fit_weibull(*drawn(400_000), likelihood)
    assert fit.shape.value == approx(shape, rel=0.03)
    assert fit.scale_vph.value == approx(scale, rel=0.01)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_fits_agree_with_scipy(likelihood):
    flow, broke = drawn(4000)
    kind = "uncensored" if likelihood == "density" else "left"
    data = stats.CensoredData(**{kind: flow[broke] / 4000}, right=flow[~broke] / 4000)
    shape, _, scale = stats.weibull_min.fit(data, 15, floc=0, scale=1.1)
    fit = fit_weibull(flow, broke, likelihood)
    assert (fit.shape.value, fit.scale_vph.value) == approx((shape, 4000 * scale), rel=1e-3)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_95_of_100_intervals_hold_the_truth(likelihood):
    held = []
    for seed in range(200):
        flow, broke = drawn(3000, seed)
        if likelihood == "density":  # Its own model: a capacity that is reached is seen exactly.
            capacity = 4600 * np.random.default_rng(-seed % 977 + 1000).weibull(15, len(flow))
            flow, broke = np.minimum(flow, capacity), capacity <= flow
        fit = fit_weibull(flow, broke, likelihood)
        held.append([fit.shape.low < 15 < fit.shape.high, fit.scale_vph.low < 4600 < fit.scale_vph.high])
    assert np.mean(held, axis=0) == approx([0.95, 0.95], abs=0.04)


def test_breakdowns_that_ignore_the_flow_give_no_fit():
    flow, _ = drawn(3000)
    assert fit_weibull(flow, np.arange(3000) % 100 == 0, "probability") is None


def test_a_sharp_limit_gives_no_confident_probability_fit():
    flow, _ = drawn(3000)
    assert fit_weibull(flow, flow > 3950, "probability") is None
