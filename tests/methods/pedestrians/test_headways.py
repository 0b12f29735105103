import numpy as np
import pytest
from made_up import thorough
from pytest import approx

from stauwerk.methods.pedestrians.families import FAMILIES
from stauwerk.methods.pedestrians.headways import Distribution, fit_all

SIZE = 20_000


def mixed(rng, share, bunched_s, free_s):
    return np.where(rng.random(SIZE) < share, bunched_s, free_s)


PLANTED = {
    "exponential": ((6,), lambda r: r.exponential(6, SIZE)),
    "shifted_exponential": ((1.5, 4), lambda r: 1.5 + r.exponential(4, SIZE)),
    "gamma": ((0.8, 1.5, 3), lambda r: 0.8 + r.gamma(1.5, 3, SIZE)),
    "erlang": ((1, 3, 2), lambda r: 1 + r.gamma(3, 2, SIZE)),
    "lognormal": ((1, 0.9, 3), lambda r: 1 + r.lognormal(np.log(3), 0.9, SIZE)),
    "hyper_exponential": ((0.5, 1.5, 12), lambda r: mixed(r, 0.5, r.exponential(1.5, SIZE), r.exponential(12, SIZE))),
    "schuhl": ((0.5, 1.2, 1, 10), lambda r: mixed(r, 0.5, 1.2 + r.exponential(1, SIZE), r.exponential(10, SIZE))),
    "hyper_erlang": (
        (0.5, 0.6, 3, 0.4, 3, 9),
        lambda r: mixed(r, 0.5, 0.6 + r.gamma(3, 0.4, SIZE), 3 + r.exponential(9, SIZE)),
    ),
    "cowan_m3": ((0.4, 1.8, 7), lambda r: 1.8 + mixed(r, 0.4, 0, r.exponential(7, SIZE))),
    "ddned": ((0.5, 1, 1.2, 10), lambda r: 1 + mixed(r, 0.5, r.exponential(1.2, SIZE), r.exponential(10, SIZE))),
}


@pytest.mark.parametrize("name", PLANTED)
def test_planted_parameters_are_recovered(name):
    planted, draw = PLANTED[name]
    (fit,) = fit_all(draw(np.random.default_rng(1)), [name])
    assert list(fit.distribution.parameters.values()) == approx(planted, rel=0.08)
    assert fit.p_value > 0.001


@pytest.mark.parametrize("name", ["lognormal", *map(thorough, ("exponential", "schuhl", "cowan_m3", "ddned"))])
def test_the_planted_distribution_is_ranked_first_although_times_are_rounded(name):
    assert fit_all(PLANTED[name][1](np.random.default_rng(2)).round(1))[0].distribution.name == name


@pytest.mark.parametrize("name", PLANTED)
def test_a_distribution_is_stretched_to_a_flow(name):
    law = Distribution(name, dict(zip(FAMILIES[name], PLANTED[name][0], strict=True))).at_flow(900)
    assert law.draw(100_000, np.random.default_rng(0)).mean() == approx(4, rel=0.02)
