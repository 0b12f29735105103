"""Junctions, against a published print-out, hand calculations and a simulation."""

from math import exp

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from minor_road import give_way
from pytest import approx

from stauwerk.errors import UsageError
from stauwerk.planning.streets.counted import CountedHours
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.planning.streets.tables import junction_hours

OWN_LANES = "pcu_factor = 1\nleft_turn_lanes = true\n"


@pytest.fixture
def junction(tmp_path):
    def load(flows, text=OWN_LANES):
        (tmp_path / "j.toml").write_text(f"flow_vph = {{ {flows} }}\n{text}")
        return JunctionSite.load(tmp_path / "j.toml")

    return load


def design(site):
    return pd.DataFrame(map(vars, site.design_hour(site.design))).set_index("stream")


def over_time(site, starts=None, **flows):
    flows = {key[1:]: np.array([each, each, np.zeros(len(each))], float) for key, each in flows.items()}
    return junction_hours(site, CountedHours(3600 * np.array(starts or range(flows[min(flows)].shape[1])), flows, []))


def basic(major_vph, critical_s, follow_up_s):
    return 3600 / follow_up_s * exp(-major_vph / 3600 * (critical_s - follow_up_s / 2))


def test_the_published_print_out(shared):
    rows = design(JunctionSite.load(shared / "examples" / "junction.toml"))
    rows = rows.loc[["1", "4", "5", "6", "7", "10", "11", "12", "4+5+6", "10+11+12"]]
    assert rows["capacity_pcuph"].tolist() == approx(
        [885.5, 386, 410.5, 914.5, 1133, 329.5, 461.5, 763.5, 490, 416.5], abs=1
    )
    assert rows["wait_s"].tolist() == approx([4.4, 12.7, 10.7, 4.5, 3.5, 16.7, 9.5, 5.2, 9.9, 13.6], abs=0.2)
    assert "".join(rows["level"]) == "ABBAABAAAB"


@pytest.mark.parametrize(("control", "right_s", "left_s"), [("give_way", 3.0, 3.2), ("stop", 3.9, 3.8)])
def test_a_t_junction_in_town(junction, control, right_s, left_s):
    rows = design(
        junction(
            "2 = 400, 3 = 100, 4 = 50, 6 = 80, 7 = 120, 8 = 300",
            f'{OWN_LANES}kind = "t_junction"\ncontrol = "{control}"',
        )
    )
    seven = basic(500, 5.5, 2.8)
    assert rows["capacity_pcuph"].to_dict() == approx(
        {
            "2": 1800,
            "3": 1600,
            "4": basic(870, 6.5, left_s) * (1 - 120 / seven),
            "6": basic(450, 5.9, right_s),
            "7": seven,
            "8": 1800,
        }
    )


def test_a_right_turn_lane_takes_its_traffic_out_and_a_missing_left_turn_lane_blocks_for_longer(junction):
    text = 'pcu_factor = 1\nkind = "t_junction"\nright_turn_lanes = true'
    rows = design(junction("2 = 400, 3 = 100, 7 = 120, 8 = 300", text))["capacity_pcuph"]
    x7, x8 = 120 / basic(500, 5.5, 2.8), 300 / 1800
    assert rows[["6", "4", "7+8"]].tolist() == approx(
        [basic(400, 5.9, 3), basic(820, 6.5, 3.2) * (1 - x7 / (1 - x8)), 420 / (x7 + x8)]
    )


def test_pedestrians_and_cyclists_take_their_share_from_those_who_yield(junction):
    def left(arm):
        with_them, without = (design(junction("2 = 0", OWN_LANES + each))["capacity_pcuph"] for each in (arm, ""))
        return (with_them / without).loc[lambda share: share < 1].to_dict()

    walking, cycling = 1 - 0.1 * 3 * exp(-0.288), 1 - 0.05 * 2 * exp(-0.144)
    assert left("[arms.B]\npedestrians_ph = 360\npedestrian_priority = { 6 = 0.5 }") == approx(
        {"3": walking, "7": walking, "6": (1 + walking) / 2}
    )
    assert left("[arms.A]\npedestrians_ph = 360\nzebra = true") == approx(
        dict.fromkeys(["1", "2", "3", "4", "8", "12"], walking)
    )
    assert left("[arms.D]\ncyclists_ph = 180") == approx(dict.fromkeys(["1", "5", "9", "10", "11", "12"], cycling))
    assert left("[arms.B]\npedestrians_ph = 5000")["3"] == approx(1 - 3 / 2.88 / np.e)


def test_the_conflict_method_by_hand(junction):
    times = "[conflict]\noccupancy_s = { 2 = 2, 8 = 2, 7 = 3, 4 = 4, 6 = 3 }"
    rows = design(junction("2 = 360, 8 = 180, 7 = 120, 4 = 10, 6 = 10", OWN_LANES + times))["conflict_capacity_pcuph"]
    assert rows[["2", "6", "7", "4"]].tolist() == approx([1800, 1200 * 0.8, 1200 * 0.8, 900 * (1 - 0.2 - 0.1) * 0.9])


def test_queues_are_wus_for_rank_2_and_m_m_1_beyond(junction):
    text = f'{OWN_LANES}[queues]\nmethod = "steady"\npercentile = 99\nplaces = {{ 7 = 2 }}'
    rows = design(junction("2 = 600, 7 = 300, 4 = 40", text))
    a, b, x = 1 / (1 + 0.45 * 2.7 / 2.8 / 6), 1.51 / (1 + 0.68 * 5.5 / 2.8 / 6), 300 / basic(600, 5.5, 2.8)
    assert rows.loc[
        "7", ["queue_pcu", "needed_length_m", "overflow_probability", "allowed_saturation"]
    ].tolist() == approx(
        [(np.log(0.01) / a / np.log(x) - 1) / b, 30, x ** (a * (2 * b + 1)), 0.01 ** (1 / a / (2 * b + 1))]
    )
    assert "too short" in str(rows.loc["7", "caution"])
    assert rows.loc["4", "queue_95_pcu"] == approx(np.log(0.05) / np.log(rows.loc["4", "saturation"]) - 1)
    exact = design(junction("2 = 600, 7 = 300", f'{OWN_LANES}[queues]\nmethod = "heidemann"'))
    assert exact.loc["7", "queue_95_pcu"] == 3


def test_a_stream_with_no_capacity_is_f_and_says_so(junction):
    rows = design(junction("2 = 900, 7 = 900, 4 = 30"))
    assert rows.loc["4", ["capacity_pcuph", "saturation", "level"]].tolist() == [0, 30, "F"]
    assert "no capacity" in str(rows.loc["4", "caution"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(
    st.lists(st.sampled_from([0, 0, 1, 60, 400, 2500, 10_000]), min_size=12, max_size=12),
    st.sampled_from(["implicit", "explicit", "steady"]),
    st.sampled_from(["", "left_turn_lanes = true", "shared_lanes = [[4, 5, 6], [10, 11]]"]),
)
def test_any_flows_give_finite_figures(junction, flows, method, lanes):
    text = f'{lanes}\n[queues]\nmethod = "{method}"\n[arms.A]\nzebra = true\npedestrians_ph = {flows[0]}'
    site = junction(", ".join(f"{n} = {flow}" for n, flow in enumerate(flows, 1)), text)
    figures = ["capacity_pcuph", "saturation", "wait_s", "queue_95_pcu"]
    hours = over_time(site, **{f"q{n}": [flow, 0, flow] for n, flow in enumerate(flows, 1)})
    for values in (design(site)[figures], hours.reindex(columns=[*figures, "loss_veh_h"])):
        assert ((values >= 0) & (values < np.inf)).all(axis=None)


def test_a_steady_queue_loses_what_m_m_1_does_and_the_first_hour_is_the_design_hour(junction):
    site = junction("6 = 900")
    hours = over_time(site, q6=[900] * 6)
    assert hours["wait_s"].iloc[0] == approx(design(site).loc["6", "wait_s"])
    assert hours[["wait_s", "loss_veh_h"]].iloc[-1].tolist() == approx([3600 / (1200 - 900), 3])


def test_an_overload_is_carried_into_the_next_hour_but_not_over_a_gap(junction):
    site, flows = junction("6 = 0"), [2400, 0, 0]
    hours = over_time(site, q6=flows)  # 1,200 too many, who take an hour to leave
    assert hours["loss_veh_h"].tolist() == approx([600, 600, 0], abs=3)
    assert hours["carried_veh"].iloc[1] == approx(1200, abs=3)
    cut = over_time(site, [0, 5, 6], q6=flows)
    assert (cut["loss_veh_h"].tolist(), str(cut["caution"].iloc[0])) == (
        approx([600, 0, 0], abs=3),
        "The queue outlasts the counts.",
    )


def test_a_queue_that_is_left_over_still_blocks_the_ranks_below(junction):
    hours = over_time(junction("6 = 0"), q7=[3600 / 2.8 * 1.5, 0], q4=[0, 10]).query("stream == '4'")
    assert hours["capacity_pcuph"].tolist() == approx([0, 3600 / 3.2 / 2])


def test_the_major_road_loses_time_only_behind_those_who_turn_left(junction):
    site = junction("2 = 0", "pcu_factor = 1")
    assert over_time(site, q2=[900] * 3, q3=[100] * 3).empty
    assert over_time(site, q2=[900] * 4, q1=[3600 / 2.8 / 4] * 4)["loss_veh_h"].iloc[-1] == approx(3 - 1)


def test_the_loss_is_near_that_of_simulated_vehicles(junction):
    vehicles, _ = give_way(600, 400, 5.9, 3.0, 40_000)
    simulated_veh_h = 400 * (vehicles["departure_s"] + 3.0 - vehicles["arrival_s"]).mean() / 3600
    assert over_time(junction("6 = 0"), q2=[600] * 4, q6=[400] * 4)["loss_veh_h"].iloc[-1] == approx(
        simulated_veh_h, rel=0.15
    )


@pytest.mark.parametrize(
    ("flows", "text", "message"),
    [
        ("4 = -5", "", "flow_vph.4: should be greater than or equal to 0, but is -5"),
        ("13 = 5", "", "flow_vph: the junction has no stream 13. They are 1 to 12"),
        ("5 = 5", 'kind = "t_junction"', "no stream 5. A T-junction has 2, 3, 4, 6, 7, 8"),
        ("4 = 5", "shared_lanes = [[4, 10]]", r"\[4, 10\] is no lane"),
        ("4 = 5", "shared_lanes = [[]]", "is no lane"),
        ("4 = 5", "shared_lanes = [[1, 2, 3]]\nleft_turn_lanes = true", "does not fit left_turn_lanes"),
        ("4 = 5", "flow_pcuph = { 4 = 0 }", "has 0 pcu/h for 5 veh/h"),
        ("4 = 5", "[arms.E]", 'no arm "E"'),
        ("4 = 5", "[conflict]\noccupancy_s = { 2 = 2 }", "stream 4 has traffic"),
        ("", "", "flow_vph: is missing"),
    ],
)
def test_mistakes(junction, flows, text, message):
    with pytest.raises(UsageError, match=message):
        design(junction(flows, text))


def test_what_a_shared_lane_has_left_keeps_its_own_capacity(junction):
    flows = {"q2": [600] * 4, "q8": [900] * 4, "q4": [300, 0, 0, 0], "q6": [10] * 4}
    shared, apart = (
        over_time(junction("6 = 0", OWN_LANES + each), **flows) for each in ("shared_lanes = [[4, 6]]", "")
    )
    assert 1 < shared["loss_veh_h"].sum() / apart["loss_veh_h"].sum() < 1.15


def test_a_wait_beyond_its_hour_ends_when_capacity_returns(junction):
    hours = over_time(junction("6 = 0"), q7=[3600 / 2.8, 0], q4=[100, 0]).query("stream == '4'")
    assert hours["wait_s"].iloc[0] == approx(1800 + 50 * 3.2, rel=0.01)


def test_a_major_lane_in_which_nobody_turns_has_no_wait(junction):
    assert design(junction("8 = 1500, 7 = 0", 'kind = "t_junction"'))["wait_s"].filter(like="8").to_dict() == {"8": 0}
