"""The demo is simulated, so its truth is known."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from made_up import Site
from pytest import approx

from stauwerk.demo import traffic
from stauwerk.demo.detectors import FAULTS, STATION_CELLS
from stauwerk.demo.workspace import SEED, make_demo
from stauwerk.errors import UsageError


@pytest.fixture(scope="module")
def demo_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = subprocess.run([sys.executable, "-m", "stauwerk", "demo"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Site(folder / "demo"), done.stdout


@pytest.fixture
def demo(demo_run):
    return demo_run[0]


@pytest.mark.thorough
def test_five_weeks_of_minutes_and_lanes_are_labelled_as_simulated(demo_run):
    demo, out = demo_run
    assert "SIMULATED DATA" in out
    assert demo["runs"]["simulated"].all()
    assert "simulated" in demo.notes("ingest")
    assert len(demo.losses()) == 35
    assert set(demo["station_daily"]["interval_s"]) == {60}
    assert set(demo["detector_health"]["lane"]) == {1, 2, 3}


@pytest.mark.thorough
def test_the_best_estimate_finds_the_true_loss_and_v377s_smoothing_half_of_it(demo, tmp_path):
    cells = traffic.simulate(np.random.default_rng(SEED)).cells
    between = slice(min(STATION_CELLS.values()), max(STATION_CELLS.values()))
    total = demo["corridors"].iloc[0]
    extra_veh_km = np.maximum(cells.density_veh_km - cells.flow_vph / total["reference_speed_kmh"], 0)
    true_veh_h = extra_veh_km[between].sum() * traffic.CELL_KM / 60
    assert total[["loss_veh_h", "unsmoothed_loss_veh_h"]].tolist() == approx([true_veh_h] * 2, rel=0.1)
    assert total["low_veh_h"] < true_veh_h < total["high_veh_h"]
    assert total["v377_loss_veh_h"] / true_veh_h == approx(0.48, abs=0.02)  # The figure in docs/validation.md
    assert demo.query("FROM notes WHERE step = 'measure_losses' AND level = 'warning'").empty
    assert set(demo["costs_daily"]["price_year"]) == {2025}
    by_density = demo.copy_to(tmp_path / "demo").add_settings('[smoothing]\nquantity = "density"')
    by_density.run()
    assert sum(by_density.v377_losses()) == approx(true_veh_h, rel=0.15)


@pytest.mark.thorough
def test_the_lane_drop_is_found_and_the_crash_is_no_bottleneck(demo):
    last_before_drop = max((cell, name) for name, cell in STATION_CELLS.items() if cell < traffic.LANE_DROP)[1]
    assert demo["bottlenecks"]["station"].tolist() == [last_before_drop]


@pytest.mark.thorough
def test_the_true_capacity_distribution_and_discharge_are_found(demo):
    fit = demo["capacity_distribution"].set_index("likelihood").loc["probability"]
    assert fit["weibull_shape_low"] < traffic.CAPACITY_SHAPE < fit["weibull_shape_high"]
    assert fit["weibull_scale_low_vph"] < traffic.CAPACITY_SCALE_VPH < fit["weibull_scale_high_vph"]
    assert demo["capacity"]["discharge_vph"][0] == approx(2 * traffic.DIAGRAM.discharge_vph, rel=0.02)


@pytest.mark.thorough
def test_the_planted_faults_are_found_and_nothing_else(demo):
    planted = {
        (fault.station, lane, pd.Timestamp(traffic.FIRST_DAY) + pd.Timedelta(days=day))
        for fault in FAULTS
        for lane in ([fault.lane] if fault.lane else [1, 2, 3])
        for day in fault.days
    }
    found = demo.query("SELECT station, lane, date FROM detector_health WHERE verdict <> 'good'")
    assert set(found.itertuples(index=False, name=None)) == planted
    assert set(demo["rejected_values"]["value"]) == {0, 255}


def test_it_is_the_same_each_time_and_never_mixes_with_real_data(tmp_path, site):
    for name in "ab":
        make_demo(tmp_path / name, days=1)
    assert len({path.read_bytes() for path in tmp_path.glob("[ab]/inbox/*")}) == 1
    with pytest.raises(UsageError, match="not an empty folder"):
        make_demo(site.folder)
