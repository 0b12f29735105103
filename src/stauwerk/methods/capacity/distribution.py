"""Capacity as a random variable: the product-limit curve and Weibull fits (V 377, section 2.5.3)."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from stauwerk.methods.arrays import Bools, Floats, Ints, as_floats, paired

Likelihood = Literal["density", "probability"]
LIKELIHOODS: tuple[Likelihood, ...] = ("density", "probability")

SCALE_PER_HOURLY_CAPACITY = 1.275
"""The Weibull scale of the 5-minute capacity over the hourly capacity (equation 2-62)."""

_Z_95 = 1.959964
_MAX_SCALE_SPREAD = 2
"""A fit is discarded if the ends of its scale's confidence interval differ by more than this factor."""


@dataclass(frozen=True)
class ProductLimit:
    """The empirical distribution of capacity. Each array has a value for each flow at which traffic broke down."""

    flow_vph: Floats
    probability: Floats
    """The probability that capacity is at most this flow."""
    at_risk: Ints
    """The number of intervals with at least this flow."""
    breakdowns: Ints


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class WeibullFit:
    """The estimated shape α and scale β of the Weibull distribution of capacity (equation 2-59)."""

    shape: Estimate
    scale_vph: Estimate

    @property
    def distribution(self) -> "RandomCapacity":
        """The distribution with the estimated shape and scale."""
        return RandomCapacity(self.shape.value, self.scale_vph.value)


@dataclass(frozen=True)
class RandomCapacity:
    """A Weibull distribution of the 5-minute capacity, with the shape α and the scale β in veh/h.

        F(q) = 1 − exp(−(q / β)^α)

    Reference: BASt V 377, equation 2-59.
    """

    shape: float
    scale_vph: float
    lower_bound: float = 0.5
    """A lower draw is raised to this share of the scale (section 5.2)."""

    @property
    def mean_vph(self) -> float:
        """The mean capacity β · Γ(1 + 1/α). It ignores the lower bound, which hardly moves it."""
        return self.scale_vph * math.gamma(1 + 1 / self.shape)

    def over(self, minutes: float) -> Self:
        """Return the distribution of capacity for intervals of T minutes.

            β_T = β · (T / 5)^(−1/α)

        Reference: BASt V 377, equation 2-60. The mean for an hour is equation 2-61.
        """
        return replace(self, scale_vph=self.scale_vph * (minutes / 5) ** (-1 / self.shape))

    def probability(self, flow_vph: ArrayLike) -> Floats:
        """Return the probability F(q) that capacity is at most this flow."""
        share = np.clip(as_floats(flow_vph) / self.scale_vph, 0, 50 ** (1 / self.shape))
        return np.where(share < self.lower_bound, 0, -np.expm1(-(share**self.shape)))

    def quantile_vph(self, probability: float) -> float:
        """Return the flow that capacity does not exceed with this probability."""
        return float(self.scale_vph * max((-math.log1p(-probability)) ** (1 / self.shape), self.lower_bound))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw so many independent capacities, in veh/h."""
        shares: Floats = rng.standard_exponential(count, np.float32) ** np.float32(1 / self.shape)
        capacity_vph: Floats = shares.astype(float).clip(self.lower_bound) * self.scale_vph
        return capacity_vph


def product_limit(flow_vph: ArrayLike, broke_down: ArrayLike) -> ProductLimit:
    """Estimate the distribution of capacity by the product-limit method, which assumes no shape for it.

        F(q) = 1 − ∏ (k − d) / k, over all flows up to q at which traffic broke down

    At each such flow there were d breakdowns, and k intervals had at least that flow.

    Args:
        flow_vph: The flow in veh/h in each 5-minute interval of flowing traffic. NaN is left out.
        broke_down: Whether a breakdown followed that interval. If not, capacity was higher: the value is censored.

    Reference: BASt V 377, equation 2-57, with several breakdowns at one flow treated as in 2-56.
    """
    flow_vph, broke_down = _observations(flow_vph, broke_down)
    flows, breakdowns = np.unique(flow_vph[broke_down], return_counts=True)
    at_risk = len(flow_vph) - np.searchsorted(np.sort(flow_vph), flows)
    return ProductLimit(flows, 1 - np.cumprod(1 - breakdowns / at_risk), at_risk, breakdowns)


def fit_weibull(
    flow_vph: ArrayLike, broke_down: ArrayLike, likelihood: Likelihood = "probability"
) -> WeibullFit | None:
    """Fit a Weibull distribution of capacity to censored observations, by maximum likelihood.

        F(q) = 1 − exp(−(q / β)^α)
        "density":      L = ∏ f(q)^δ · (1 − F(q))^(1 − δ)
        "probability":  L = ∏ F(q)^δ · (1 − F(q))^(1 − δ)

    The result is None if the data does not determine the distribution: the 95 % interval of α includes 1, or that of β
    spans more than a factor of two.

    Args:
        flow_vph: The flow q in veh/h in each 5-minute interval of flowing traffic. NaN is left out.
        broke_down: δ, whether a breakdown followed that interval. If not, capacity was higher: the value is censored.
        likelihood: "density" is the report's, which takes the flow before a breakdown for the capacity itself.
            "probability" uses only that capacity was at most that flow. It is the one that recovers the distribution
            when a capacity is drawn for each interval.

    Reference: BASt V 377, equations 2-58 and 2-59.
    """
    if likelihood not in LIKELIHOODS:
        raise ValueError(f'likelihood must be "density" or "probability", not {likelihood!r}.')
    flow_vph, broke_down = _observations(flow_vph, broke_down)
    flow, broke = flow_vph[flow_vph > 0], broke_down[flow_vph > 0]
    if len(np.unique(flow[broke])) < 2:
        return None
    # Both log-likelihoods are concave in (a, α), where ln(−ln(1 − F)) = a + α·x and x is the centred log of the flow.
    centre = np.log(flow[broke]).mean()
    # Counts repeat, so a year has only some hundred different flows. `times` is how often each case occurs.
    signed, times = np.unique(np.where(broke, -flow, flow), return_counts=True)
    breakdowns, broke = broke.sum(), signed < 0
    design = np.stack([np.ones(len(signed)), np.log(np.abs(signed)) - centre])
    weighted: Floats = design * times

    def terms(parameters: Floats) -> tuple[float, Floats, Floats]:
        """Return the negative log-likelihood, its gradient and its Hessian."""
        index = np.clip(parameters @ design, -300, 6)
        hazard = np.exp(index)
        if likelihood == "density":
            shape = max(parameters[1], 1e-9)
            cost = float(times @ (hazard - index * broke) - breakdowns * np.log(shape))
            gradient = weighted @ (hazard - broke) - [0, breakdowns / shape]
            return cost, gradient, (weighted * hazard) @ design.T + np.diag([0, breakdowns / shape**2])
        odds = hazard / np.expm1(hazard)
        cost = float(times @ np.where(broke, -np.log(-np.expm1(-hazard)), hazard))
        slope, bend = np.where(broke, -odds, hazard), np.where(broke, odds * (hazard + odds - 1), hazard)
        return cost, weighted @ slope, (weighted * bend) @ design.T

    def cost_and_gradient(parameters: Floats) -> tuple[float, Floats]:
        return terms(parameters)[:2]

    def curvature(parameters: Floats) -> Floats:
        return terms(parameters)[2]

    start = np.array([np.log(breakdowns / (times @ np.exp(np.minimum(5 * design[1], 6)))), 5])
    best = minimize(cost_and_gradient, start, jac=True, hess=curvature, method="trust-exact").x
    _, gradient, hessian = terms(best)
    level, shape = best
    if shape <= 1 or np.linalg.eigvalsh(hessian)[0] <= 1e-9 or gradient @ np.linalg.solve(hessian, gradient) > 1e-6:
        return None
    # The intervals come from the curvature at the maximum, on the logarithms of α and β.
    to_logarithms = np.array([[0, 1 / shape], [-1 / shape, level / shape**2]])
    shape_spread, scale_spread = _Z_95 * np.sqrt(np.diag(to_logarithms @ np.linalg.solve(hessian, to_logarithms.T)))
    if shape_spread >= np.log(shape) or 2 * scale_spread > np.log(_MAX_SCALE_SPREAD):
        return None
    return WeibullFit(_estimate(np.log(shape), shape_spread), _estimate(centre - level / shape, scale_spread))


def _observations(flow_vph: ArrayLike, broke_down: ArrayLike) -> tuple[Floats, Bools]:
    flow, broke = paired(flow_vph=flow_vph, broke_down=broke_down)
    known = np.isfinite(flow + broke)
    if not np.isin(broke[known], (0, 1)).all():
        raise ValueError("broke_down must be true or false for each interval, such as outcomes == Outcome.BREAKDOWN.")
    return flow[known], broke[known] == 1


def _estimate(logarithm: float, spread: float) -> Estimate:
    return Estimate(*np.exp([logarithm, logarithm - spread, logarithm + spread]).tolist())
