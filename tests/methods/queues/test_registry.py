import os
import shutil
import subprocess
import sys

import pytest
from made_up import ROOT, rush_hour
from pytest import approx

from stauwerk.errors import UsageError
from stauwerk.methods.queues import QUEUE_MODELS, BottleneckInputs, run_model
from stauwerk.settings.loading import validated
from stauwerk.settings.workspace import Settings

NEW_FILE = '''\
"""A point queue that keeps its capacity."""

from stauwerk.methods.queues.deterministic import PointQueue, point_queue
from stauwerk.methods.queues.run_inputs import RunInputs


def run(inputs: RunInputs) -> PointQueue:
    return point_queue(inputs.demand_vph, inputs.capacity_vph, 0, inputs.step_h)
'''
REGISTRATION = '    "no_drop": QueueModel("no_drop:run", Inputs.HOURLY),\n'


@pytest.mark.parametrize("name", ["kimber_holis_det60", "cell_det60", "queue", "calibrated"])
def test_an_unknown_model_is_refused_with_the_known_ones(name):
    with pytest.raises(ValueError, match=f"no queue model '{name}'. Choose one of queue_det60, .*, markov_stoch5"):
        run_model(name, [3000, 4000], BottleneckInputs.from_capacity(3500, lanes=2))


def test_the_settings_refuse_an_unknown_model_in_one_sentence_with_the_known_ones():
    with pytest.raises(UsageError) as error:
        validated({"queue": {"models": ["queue_det60", "cell_det60"]}}, Settings, "stauwerk.toml")
    assert str(error.value).startswith("stauwerk.toml: queue.models (entry 2): should be 'queue_det60', ")
    assert str(error.value).endswith("""'calibrated' or 'all', but is "cell_det60".""")
    assert all(f"'{name}'" in str(error.value) for name in QUEUE_MODELS)


def test_every_registered_function_exists():
    assert all(callable(model.load()) for model in QUEUE_MODELS.values())


@pytest.mark.thorough
def test_one_new_file_and_one_registration_bring_a_model_into_the_settings_the_tables_and_the_docs(site, tmp_path):
    queues = shutil.copytree(ROOT / "src" / "stauwerk", tmp_path / "src" / "stauwerk") / "methods" / "queues"
    (queues / "no_drop.py").write_text(NEW_FILE)
    registry, start = (queues / "registry.py").read_text("utf-8"), "QUEUE_MODELS = {\n"
    (queues / "registry.py").write_text(registry.replace(start, start + REGISTRATION), "utf-8")

    def python(*arguments):
        subprocess.run([sys.executable, *arguments], env=os.environ | {"PYTHONPATH": str(tmp_path / "src")}, check=True)

    site.deliver("x.csv", rush_hour("2026-03-10")).add_settings('[queue]\nmodels = ["no_drop", "queue_det60"]')
    python("-m", "stauwerk", "run", site.folder, "--direct")
    rows = site["modelled_loss_daily"].set_index("model")
    demand_vph = site.query("FROM demand_hourly WHERE station = 'B' ORDER BY time")["demand_vph"]
    waiting = [0.0]
    for excess_vph in demand_vph - rows.loc["no_drop", "capacity_vph"]:
        waiting.append(max(waiting[-1] + excess_vph, 0))  # Equation 2-7
    assert rows.loc["no_drop", "max_queue_veh"] == approx(max(waiting), abs=1)
    assert 0 < rows.loc["no_drop", "loss_veh_h"] < rows.loc["queue_det60", "loss_veh_h"]
    assert "no_drop" in set(site["model_validation"]["model"]) & set(site["costs_daily"]["basis"])

    python(shutil.copytree(ROOT / "docs", tmp_path / "docs") / "generate.py")
    assert '`"no_drop"`' in (tmp_path / "docs" / "settings.md").read_text("utf-8")
