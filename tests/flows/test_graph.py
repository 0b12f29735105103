from dataclasses import replace

import pytest
from made_up import ROOT

from stauwerk.flows.graph import StepGraph, nightly_graph
from stauwerk.schemas.catalogue import DERIVED
from stauwerk.store.frames import table_name
from stauwerk.tasks.job import _COMPUTING, code_hash

STEPS = nightly_graph().steps


def test_each_step_comes_after_those_that_it_depends_on():
    order = list(STEPS)
    assert all(
        order.index(each) < order.index(name) for name in order for each in nightly_graph().upstream(STEPS[name])
    )
    assert (order[0], order[-1]) == ("ingest", "send")


def test_each_result_table_is_written_by_a_step():
    written = {name for step in STEPS.values() for name in step.writes}
    assert set(map(table_name, DERIVED)) - written == {"notes", "messages"}


def test_no_measured_figure_depends_on_a_model():
    assert nightly_graph().ancestors(STEPS["summarise_corridor"]) == {
        "ingest",
        "validate",
        "find_thresholds",
        "smooth_and_measure",
    }


def test_two_steps_cannot_write_one_table():
    with pytest.raises(ValueError, match="both give congestion_events"):
        StepGraph([*STEPS.values(), replace(STEPS["list_events"], name="again")])


def test_a_step_cannot_ask_for_what_none_gives():
    with pytest.raises(ValueError, match="needs readings, which no step gives"):
        StepGraph([STEPS["validate"]])


@pytest.mark.parametrize(
    "changed", ["schemas/measured.py", "settings/rates.py", "data/type_profiles.csv", "messages.py"]
)
def test_a_change_of_any_computing_code_changes_the_fingerprint(changed, monkeypatch):
    path, read_bytes = ROOT / "src" / "stauwerk" / changed, type(ROOT).read_bytes
    before = code_hash(*_COMPUTING)
    monkeypatch.setattr(type(ROOT), "read_bytes", lambda own: read_bytes(own) + b"#" * own.samefile(path))
    assert code_hash.__wrapped__() != before
