"""The methods as a notebook user calls them."""

import doctest
import importlib
import re
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from made_up import ROOT
from pytest import approx

from stauwerk.methods import capacity, congestion, demand, queues, reconstruction

PAGE = ROOT / "docs" / "python-methods.md"


def test_the_examples_of_the_manual_hold():
    result = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert result.attempted
    assert not result.failed


def test_the_manual_lists_what_each_package_exports():
    rows = dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", PAGE.read_text("utf-8"), re.MULTILINE))
    assert len(rows) == 5
    for name, listed in rows.items():
        package = importlib.import_module(f"stauwerk.methods.{name}")
        assert sorted(re.findall(r"\w+", listed)) == sorted(package.__all__)
        assert all(callable(getattr(package, each)) for each in package.__all__ if not each.isupper())


def test_the_released_import_paths_stay():
    from stauwerk.methods.parameters import Smoothing
    from stauwerk.methods.point_queue import PointQueue, point_queue
    from stauwerk.methods.smoothing import adaptive_smoothing

    assert (PointQueue, point_queue) == (queues.PointQueue, queues.point_queue)
    assert adaptive_smoothing is reconstruction.adaptive_smoothing
    speed_kmh = adaptive_smoothing([0], [[50]], [0.1], 60, parameters=Smoothing(sigma_km=1), threads=2)
    assert speed_kmh[0] == approx([50])


def test_the_settings_load_neither_compiled_code_nor_scipy():
    code = "import sys, stauwerk.settings.workspace; print(*{'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_each_cell_has_its_own_length_and_an_unknown_value_is_no_zero():
    flow_vph, speed_kmh = [[2000, None, 0], [2000, 2000, 2000]], [[40, 40, None], [40, None, 0]]
    lost = congestion.time_loss(flow_vph, speed_kmh, reference_kmh=80, cell_km=[0.5, 1], step_h=0.1)
    assert lost == approx(np.array([[1.25, np.nan, 0], [2.5, np.nan, np.nan]]), nan_ok=True)


def test_columns_of_a_frame_with_gaps_are_taken_by_position():
    frame = pd.DataFrame({"flow": [3600, None, 3800], "broke": [True, True, False]}, index=[7, 5, 3])
    assert capacity.product_limit(frame["flow"], frame["broke"]).probability == approx([0.5])


def test_a_learnt_profile_gives_its_days_back_and_borrows_the_day_types_that_it_lacks():
    tuesday, sunday, counts_vph = date(2026, 3, 10), date(2026, 3, 15), np.arange(1, 25) * 100
    profile = demand.learn_profile([demand.MeasuredDay.of(tuesday, counts_vph)])
    demand_vph = demand.demand_from_dtv(30_000, [tuesday, sunday], profile)
    assert demand_vph[0] / demand_vph[0].sum() == approx(counts_vph / 30_000)
    assert demand_vph[1].sum() / demand_vph[0].sum() == approx(0.75 / 1.05)  # The assumed factors of the weekdays


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: congestion.time_loss([1, 2], [1], 80, 1, 1), "the same shape"),
        (lambda: congestion.time_loss([1, 2], [1, 2], 80, [1, 2], 1), "one for each of their rows"),
        (lambda: congestion.time_loss([1], [1], 0, 1, 1), "must be above 0"),
        (lambda: congestion.threshold_speed([1, 2], [1]), "flow_vph and speed_kmh must each have one value"),
        (lambda: capacity.fit_weibull([1, 2], [0, 1], "densty"), '"density" or "probability"'),
        (lambda: capacity.product_limit([1, 2], [1, 2]), "true or false"),
        (lambda: demand.MeasuredDay.of(date(2026, 3, 10), [1] * 23), "each of 24 hours"),
        (lambda: demand.demand_from_dtv(1, [], "flat"), "Choose one of even, morning_peak"),
        (lambda: queues.point_queue([1, 2, 3], [1, 2]), "one for each of the 3 intervals"),
        (lambda: queues.cell_queue([1], 1, 0, 2), "must be above 0"),
        (lambda: queues.markov_queue([-1], capacity.RandomCapacity(15, 4000)), "must not be negative"),
    ],
)
def test_wrong_arguments_are_refused_with_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
