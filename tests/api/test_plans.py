import numpy as np
import pandas as pd
import pytest
from made_up import ROOT
from plans import FROM_FILE, ROAD, counts, variant
from pytest import approx

import stauwerk

JUNCTION = ROOT / "config" / "junction.toml"
NO_DROP = "[model]\ncapacity_drop = 0\n"


def test_assess_gives_the_variants_or_another_table(desk):
    """The zone lets 3,500 veh/h through, so 300, 800 and 300 vehicles wait at the end of three hours."""
    path = desk.write(ROAD + FROM_FILE + NO_DROP + variant())
    variants, hours, days = (stauwerk.assess(str(path), table=each) for each in ("variants", "hours", "days"))
    loss_veh_h = 300 / 2 + (300 + 800) / 2 + (800 + 300) / 2 + 300 * (300 / 1500) / 2
    assert [each["added_loss_veh_h"].sum() for each in (variants, hours, days)] == approx([loss_veh_h] * 3)
    assert str(hours["time"][0]) == "2027-03-02 05:00:00+01:00"
    pd.testing.assert_frame_equal(stauwerk.assess(path), variants)


def test_texts_are_plain_and_no_column_is_of_objects(desk):
    path = desk.write(ROAD + FROM_FILE + variant())
    frames = [stauwerk.assess(path, table=each) for each in ("variants", "costs", "hours", "findings")]
    frames += [stauwerk.junction(JUNCTION), stauwerk.junction(JUNCTION, table="findings")]
    assert [name for frame in frames for name, kind in frame.dtypes.items() if kind == "object"] == []
    assert frames[3]["message"].str.contains("Rates de-2012").any()


def test_a_crossing_is_described_by_a_file_by_keys_or_by_both(tmp_path):
    """Tanner's wait is (e^(qT) − 1) / q − T, for a gap T of 7.5 m / 1.35 m/s + 1 s."""
    (path := tmp_path / "c.toml").write_text("flow_vph = 100\nwidth_m = 7.5\norientation_time_s = 1")
    keys = {"flow_vph": np.int64(1400), "width_m": 7.5, "orientation_time_s": 1}
    for rows in (stauwerk.crossing(**keys), stauwerk.crossing(path, flow_vph=1400)):
        assert rows.set_index("model").loc["tanner", "wait_s"] == approx(23.79, abs=0.005)


def test_counted_hours_are_local_and_a_warning_is_logged(tmp_path, caplog):
    counts([500, 600]).drop(columns="truck_flow_vph").to_csv(tmp_path / "c.csv", index=False)
    (path := tmp_path / "c.toml").write_text('width_m = 7\n[counts]\nfile = "c.csv"')
    hours = stauwerk.crossing(path, table="hours")
    assert [str(each) for each in hours["time"]] == ["2027-03-02 05:00:00+01:00", "2027-03-02 06:00:00+01:00"]
    assert "No pedestrians are given" in caplog.text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: stauwerk.assess("missing.toml"), "^missing.toml: cannot be read"),
        (lambda path: stauwerk.assess(path, table="hour"), '^table: .* Did you mean "hours"'),
        (lambda path: stauwerk.assess(path), "needs a workspace. Name one with the argument workspace"),
        (lambda path: stauwerk.assess(path, path.parent), "this is not a workspace"),
        (lambda _: stauwerk.junction(JUNCTION, table="costs"), "counts: table costs needs them"),
        (lambda _: stauwerk.crossing(flow_vph=-1, width_m=7), "^flow_vph: should be greater than or equal to 0"),
        (lambda _: stauwerk.crossing(flow_vph=500, width=7), 'Did you mean "width_m"'),
    ],
)
def test_an_error_names_the_argument_and_no_flag(desk, call, message):
    with pytest.raises(stauwerk.StauwerkError, match=message) as error:
        call(desk.write(ROAD + '[demand]\nstation = "A"\n' + variant()))
    assert " -w" not in str(error.value)
    assert "--" not in str(error.value)
