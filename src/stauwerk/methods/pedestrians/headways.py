"""The headway distributions of Fischer's chapter 4, and their fit to observations."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import optimize, stats

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.pedestrians.families import FAMILIES

_MOST_CLASSES, _LEAST_PER_CLASS = 60, 5
_NO_SPREAD_S = 1e-9


@dataclass(frozen=True)
class _Component:
    """The headways of the bunched or of the free vehicles: their share, and one of scipy's distributions."""

    share: float
    family: Any
    shapes: tuple[float, ...]
    shift_s: float
    scale_s: float


def _components(name: str, values: Mapping[str, float]) -> list[_Component]:
    shift_s, bunched, scale_s = values.get("shift_s", 0), values.get("bunched_share", 0), values["scale_s"]
    if name in ("gamma", "erlang", "lognormal"):
        return [
            _Component(1, stats.lognorm if name == "lognormal" else stats.gamma, (values["shape"],), shift_s, scale_s)
        ]
    free = _Component(
        1 - bunched, stats.expon, (), 0 if name == "schuhl" else values.get("free_shift_s", shift_s), scale_s
    )
    if "bunched_share" not in values:
        return [free]
    family, shapes = (stats.gamma, (values["shape"],)) if name == "hyper_erlang" else (stats.expon, ())
    return [_Component(bunched, family, shapes, shift_s, values.get("bunched_scale_s", _NO_SPREAD_S)), free]


@dataclass(frozen=True)
class Distribution:
    """A distribution of headways: one of FAMILIES, with a value for each of its parameters."""

    name: str
    parameters: Mapping[str, float]

    def cdf(self, headway_s: Floats) -> Floats:
        """Return the share of headways that are no longer than each of these."""
        shares = [
            p.share * p.family.cdf(headway_s, *p.shapes, p.shift_s, p.scale_s)
            for p in _components(self.name, self.parameters)
        ]
        total: Floats = np.sum(shares, axis=0)
        return total

    @property
    def mean_s(self) -> float:
        """The mean headway, which is 3600 over the flow in veh/h."""
        parts = _components(self.name, self.parameters)
        return float(sum(p.share * p.family.mean(*p.shapes, p.shift_s, p.scale_s) for p in parts))

    def at_flow(self, flow_vph: float) -> Self:
        """Return the distribution with its scales stretched to give this flow, and the same shifts and shapes.

        Raises ValueError if the shifts alone are too long for the flow.
        """
        least_s = sum(p.share * p.shift_s for p in _components(self.name, self.parameters))
        factor = stretch_factor(self.mean_s, least_s, flow_vph)
        return type(self)(
            self.name, {k: v * factor if k.endswith("scale_s") else v for k, v in self.parameters.items()}
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw independent headways, in seconds."""
        parts = _components(self.name, self.parameters)
        drawn = np.array([p.family.rvs(*p.shapes, p.shift_s, p.scale_s, size=count, random_state=rng) for p in parts])
        return drawn[rng.choice(len(parts), count, p=[p.share for p in parts]), np.arange(count)]


@dataclass(frozen=True)
class Observed:
    """Observed headways, in the order in which they followed each other."""

    headway_s: Floats

    @property
    def mean_s(self) -> float:
        """The mean headway, which is 3600 over the flow in veh/h."""
        return float(self.headway_s.mean())

    def at_flow(self, flow_vph: float) -> Self:
        """Return the headways stretched above the shortest to give this flow. Raises ValueError if it is too high."""
        least_s = float(self.headway_s.min())
        return type(self)(least_s + (self.headway_s - least_s) * stretch_factor(self.mean_s, least_s, flow_vph))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` headways by repeating the record, each time from a random start, which keeps its platoons."""
        size = len(self.headway_s)
        return self.headway_s[
            (rng.integers(size, size=(count // size + 1, 1)) + np.arange(size)).ravel()[:count] % size
        ]


def stretch_factor(mean_s: float, least_s: float, flow_vph: float) -> float:
    """Return the factor by which the headways' excess over the least one must grow to give a flow."""
    if flow_vph * least_s >= 3600 or mean_s <= least_s:
        raise ValueError(Message("crossing_flow_too_high_for_headways", least_s=least_s, flow_vph=flow_vph))
    return (3600 / flow_vph - least_s) / (mean_s - least_s)


@dataclass(frozen=True)
class Fit:
    """A fitted distribution, and how well it matches the observations."""

    distribution: Distribution
    bic: float
    distance: float
    """The greatest difference of the two cumulative distributions, at the edges of the classes."""
    p_value: float
    """The p-value of the chi-squared test. It is NaN if there are too few classes."""


def fit_all(headway_s: Floats, names: Sequence[str] = tuple(FAMILIES)) -> list[Fit]:
    """Fit the named distributions to headways in seconds, the best first by the Bayesian information criterion.

    The likelihood is that of classes with about equal counts. So rounded times do no harm, and Cowan's headways of
    exactly one length can be compared with densities.

    Reference: Fischer 2007, sections 4.1 and 4.2, for the distributions.
    """
    distinct = np.unique(headway_s)
    shares = np.linspace(0, 1, min(_MOST_CLASSES, len(headway_s) // _LEAST_PER_CLASS) + 1)[1:-1]
    tail = 1 - _LEAST_PER_CLASS * 2.0 ** np.arange(12) / len(headway_s)  # The long gaps are those that matter.
    marks_s = np.quantile(headway_s, np.r_[shares, tail[tail > shares[-1]]], method="lower")
    below = np.flatnonzero(np.isin(distinct[:-1], marks_s))
    # The first class is empty, which tells a distribution that has a least headway from one that has none.
    edges_s = np.r_[distinct[0] - (distinct[1] - distinct[0]) / 2, (distinct[below] + distinct[below + 1]) / 2]
    counts = np.bincount(np.searchsorted(edges_s, headway_s), minlength=len(edges_s) + 1)

    def expected(distribution: Distribution) -> Floats:
        return np.maximum(np.diff(distribution.cdf(edges_s), prepend=0, append=1), 1e-12) * len(headway_s)

    def cost(distribution: Distribution) -> float:
        return float(-counts @ np.log(expected(distribution) / len(headway_s)))

    fits = []
    for name in names:
        best, size = _fit(name, headway_s, cost), len(FAMILIES[name])
        statistic, freedom = ((counts - expected(best)) ** 2 / expected(best)).sum(), len(counts) - 2 - size
        distance = float(np.abs(np.cumsum(counts - expected(best))).max()) / len(headway_s)
        p_value = float(stats.chi2.sf(statistic, freedom)) if freedom > 0 else math.nan
        fits.append(Fit(best, 2 * cost(best) + size * math.log(len(headway_s)), distance, p_value))
    return sorted(fits, key=lambda each: each.bic)


def _fit(name: str, headway_s: Floats, cost: Callable[[Distribution], float]) -> Distribution:
    least_s, mean_s = float(headway_s.min()), float(headway_s.mean())
    low_s, middle_s = map(float, np.quantile(headway_s, [0.05, 0.5]))
    spread_s = max(mean_s - least_s, 1e-3)
    # Cowan's share and shift would stand in for each other below the shortest headway.
    shifts_s = (least_s if name == "cowan_m3" else 0, max(middle_s, least_s + 1e-6))
    bounds = {"shift_s": shifts_s, "free_shift_s": (0, 3 * mean_s), "shape": (0.05, 30), "bunched_share": (0, 0.99)}
    bounds |= dict.fromkeys(("scale_s", "bunched_scale_s"), (spread_s / 1000, spread_s * 100))

    def search(start: Mapping[str, float], **fixed: float) -> Distribution:
        keys = [key for key in FAMILIES[name] if key not in fixed]

        def of(values: Floats) -> Distribution:
            found = dict(zip(keys, values.tolist(), strict=True)) | fixed
            return Distribution(name, {key: found[key] for key in FAMILIES[name]})

        limits = [bounds[key] for key in keys]
        first = [float(np.clip(start[key], *bounds[key])) for key in keys]

        def own_cost(values: Floats) -> float:
            return cost(of(values))

        return of(
            optimize.minimize(
                own_cost, first, method="Nelder-Mead", bounds=limits, options={"xatol": 1e-3, "fatol": 1e-2}
            ).x
        )

    starts = [
        {"shift_s": shift_s, "shape": shape, "bunched_share": share}
        | {"scale_s": spread_s / (1 - share if "bunched_share" in FAMILIES[name] else shape)}
        | {"bunched_scale_s": max(middle_s - least_s, 0.1) / 2 / shape}
        for shift_s, shape, share in ((0.9 * least_s + 0.01, 1.0, 0.3), (low_s, 2.0, 0.6))
    ]
    if name == "hyper_erlang":  # The likelihood has a peak in each class that the second shift may lie in.
        free_s = np.quantile(headway_s, np.linspace(0, 0.8, 9)).tolist()
        starts = [dict(search(starts[1], free_shift_s=each).parameters) for each in free_s]
    best = min(map(search, starts), key=cost)
    if not name.endswith("erlang"):
        return search(best.parameters)
    stages = {max(each(best.parameters["shape"]), 1) for each in (math.floor, math.ceil)}
    return min((search(best.parameters, shape=each) for each in sorted(stages)), key=cost)
