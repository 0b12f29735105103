"""Work zones, worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from plans import FROM_FILE, MORNING, ROAD, counts, variant, zone
from pytest import approx

from stauwerk.messages import Message

BASE = ROAD + FROM_FILE
NO_DROP = "[model]\ncapacity_drop = 0\n"
HOUR_OF_CAR_AND_TRUCK = 0.9 * 11.09 + 0.1 * 30.4


def test_one_lane_closed_for_a_morning(desk):
    result = desk.assess(BASE + variant())
    # 300, 1150 and 1000 vehicles wait at 7, 8 and 9 h. They have gone 1000 / 1150 h later.
    assert result.hours["added_loss_veh_h"].tolist() == approx([0, 150, 725, 1075, 434.78], abs=0.01)
    assert (result["added_loss_veh_h"], result["max_queue_km"]) == approx((2384.78, 1150 / 90), abs=0.01)
    assert (result["congested_h"], result["max_wait_min"]) == approx((3 + 1000 / 1150, 60 * 1150 / 3150), abs=0.01)
    assert result["loss_per_vehicle_min"] == approx(60 * 2384.78 / 15_800, abs=0.01)
    assert result["total_cost"] == approx(result.hours["cost"].sum())
    assert result["total_cost"] == approx(2384.78 * HOUR_OF_CAR_AND_TRUCK, rel=0.1)
    assert (result["rating"], result["rules_rating"]) == ("red", "green")
    assert "lane_widths_m, length_km, speed_limit_kmh are not checked" in result.findings("unchecked")


def test_only_what_the_zone_adds_counts(desk):
    # The road alone: 600 wait after the hour, and leave at 5400 − 3000. With the zone: 1000, which leave as fast.
    result = desk.assess(BASE + NO_DROP + variant(zone("05:00", "06:00", "capacity_vph = 5000")), [6000, 3000])
    assert result.hours["usual_loss_veh_h"].sum() == approx(300 + 600**2 / 2400 / 2)
    assert result["added_loss_veh_h"] == approx(500 + 1000**2 / 2400 / 2 - 375)


def test_a_zone_starts_and_ends_at_any_minute(desk):
    # From 05:40, 600 veh/h too many: 200 at 06:00. Then 1000 with the drop: 450 at 06:15. They leave at 4860 − 4150.
    result = desk.assess(BASE + variant(zone("05:40", "06:15")), [4100, 4150, 1000])
    assert result["added_loss_veh_h"] == approx(200 / 2 / 3 + 325 / 4 + 450**2 / 710 / 2)
    assert result["zone_h"] == approx(35 / 60)


def test_a_zone_that_holds_nobody_up_adds_nothing_to_another_or_to_the_roads_own_queue(desk):
    idle = zone("06:20", "07:10", "capacity_vph = 5400\nstart_km = 3")
    result = desk.assess(BASE + variant(zone(), idle) + variant(idle, name="y"))
    assert result.variants["added_loss_veh_h"].tolist() == approx([2384.78, 0], abs=0.01)
    overloaded = desk.assess(BASE + variant(idle), [3000, 6000, 6000, 1000])
    assert (overloaded["added_loss_veh_h"], overloaded["max_queue_km"]) == approx((0, 0))


@pytest.mark.parametrize(("night", "hours"), [("2027-03-27", 6), ("2027-10-30", 8), ("2027-06-05", 7)])
def test_a_closure_across_a_clock_change(desk, night, hours):
    morning = pd.Timestamp(night) + pd.Timedelta(days=1)
    once = zone(f"{night}T22:00:00", f"{morning:%Y-%m-%d}T05:00:00", "capacity_vph = 900")
    weekly = zone(night, f"{morning:%Y-%m-%d}", 'capacity_vph = 900\nwhen = "sat 22:00-05:00"')
    result = desk.assess(
        BASE + NO_DROP + variant(once) + variant(weekly, name="y"), counts([1000] * 14, f"{night} 20:00")
    )
    waiting = 100 * hours
    assert result.variants["zone_h"].tolist() == [hours] * 2
    assert result.variants["added_loss_veh_h"].tolist() == approx([waiting * hours / 2 + waiting**2 / 4400 / 2] * 2)


def chain(junction=""):
    zones = (zone("05:00", "08:00", f"capacity_vph = {vph}\nstart_km = {km}") for vph, km in ((3500, 5), (3000, 15)))
    return ROAD + junction + FROM_FILE + NO_DROP + variant(*zones)


def test_the_first_zone_throttles_the_second(desk):
    # The first holds 500 after an hour, and none 1/3 h later: it lets 3500 and then 2500 through.
    # The second holds 500, and none after one more hour. Alone, it would lose 1000.
    result = desk.assess(chain(), [4000, 2000, 1000])
    assert result.hours["added_loss_veh_h"].tolist()[:2] == approx([250 + 250, 500 / 3 / 2 + 250])


def test_a_junction_between_them_by_variant_4(desk):
    # A tenth leaves and 400 join: 3500 × 0.9 + 400 = 3550 arrive at the second, and then 2500 × 0.9 + 200 = 2450.
    result = desk.assess(chain('[[road.junctions]]\nname = "Ost"\nkm = 10\n'), [4000, 2000, 1000])
    assert result["added_loss_veh_h"] == approx(250 + 500 / 6 + 275 + 275)
    # Its 550 vehicles take 6.1 km, and the junction is 5 km back.
    assert result.hours["blocked_junctions"].tolist()[:2] == ["Ost", "Ost"]
    assert "blocks Ost in 2 of the hours" in result.findings("red")


@pytest.mark.parametrize("keys", [("exit", "entry"), ("after", "entry"), ("after", "exit")])
def test_real_ramp_counts(desk, keys):
    # A quarter leaves and 600 join: 3500 × 0.75 + 600 = 3225, and then 2500 × 0.75 + 600 = 2475.
    junction = '[[road.junctions]]\nname = "Ost"\nkm = 10\n' + "".join(f'{key}.file = "{key}.csv"\n' for key in keys)
    ramps = {"exit": [1000, 500, 250], "entry": [600] * 3, "after": [3600, 2100, 1350]}
    result = desk.assess(chain(junction), [4000, 2000, 1000], **ramps)
    assert result["added_loss_veh_h"] == approx(250 + 500 / 6 + 112.5 + 225**2 / 525 / 2)


def test_fuel_in_the_queue_by_figure_6_5(desk):
    # 3600 veh/h leave a queue of 90 veh/km, so it moves at 40 km/h. Its mean lengths are 450 / 90 km in the first
    # hour (case II), and in the half hour that follows (case V, with t = 0.5 h), 0.5 × 900 × (900 / 2700) / 0.5 / 90.
    result = desk.assess(BASE + NO_DROP + variant(zone("05:00", "06:30", "capacity_vph = 3600")), [4500, 900])
    driven_km = 4500 * 5 + 900 * 0.5 * (300 / 90)
    car_l = 0.453 * (2.65 - 2.65) / 32.8 + 0.547 * (2.09 - 2.23) / 35.9
    assert result.quantity("fuel", "car") == approx(0.9 * driven_km * car_l)
    assert result.quantity("co2", "truck") == approx(0.1 * driven_km * (12.7 - 9.52) * 0.0741)
    assert result.quantity("nox", "truck") == approx(0.1 * driven_km * (0.348 - 0.117) / 1000)


def test_the_speed_limit_and_accidents_are_shown_apart_and_overlapping_zones_count_once(desk):
    long = zone("05:00", "07:00", "start_km = 10\nlength_km = 4\nspeed_limit_kmh = 80", open_lanes=3)
    short = zone("06:00", "07:00", "start_km = 11\nlength_km = 1\nspeed_limit_kmh = 60")
    result = desk.assess(BASE + "[accidents]\nend_km = 0\n" + variant(long, short), [1000, 1000])
    cars_h = 900 * (7 * (1 / 80 - 1 / 120) + (1 / 60 - 1 / 120))
    assert (result["added_loss_veh_h"], result["speed_limit_loss_veh_h"]) == approx(
        (0, cars_h + 100 * (1 / 60 - 1 / 80))
    )
    assert result.quantity("accidents") == approx(8000 / 1e6)
    added = desk.assess(BASE + "[accidents]\non_road = 0.4\n" + variant(long), [1000, 1000])
    assert added.quantity("accidents") == approx(2000 * (3.8 * 0.6 + 0.2 * 3.6) / 1e6)


def test_drivers_take_the_detour_once_the_wait_is_as_long(desk):
    # The wait is 6 minutes at 300 vehicles, after 0.3 h. From then on 1000 veh/h divert, until demand falls.
    text = BASE + NO_DROP + variant(zone("05:00", "08:00", "capacity_vph = 3000")) + "[detour]\nextra_minutes = 6\n"
    result = desk.assess(f"{text}capacity_vph = 1500", [4000, 4000, 1000])
    assert (result["diverted_veh"], result["max_wait_min"]) == approx((1700, 6), abs=0.01)
    assert result["added_loss_veh_h"] == approx(300 * 0.3 / 2 + 300 * 1.7 + 300**2 / 2000 / 2 + 1700 * 0.1)
    # If it carries 600, the queue grows by 400 veh/h to 980, and the detour is used until it is back at 300.
    result = desk.assess(f"{text}capacity_vph = 600", [4000, 4000, 1000])
    assert (result["max_queue_km"], result["diverted_veh"]) == approx((980 / 90, 600 * (1.7 + 680 / 2600)))


def test_a_closed_road_with_and_without_a_detour(desk):
    closed = BASE + NO_DROP + variant(zone("05:00", "06:00", "", open_lanes=0))
    assert desk.assess(closed, [900, 900])["max_wait_min"] == approx(60, abs=0.01)
    result = desk.assess(f"{closed}[detour]\nextra_minutes = 20\ncapacity_vph = 1000\nextra_km = 10", [900, 900])
    # 600 drive round. The last 300 wait ten minutes on average, and their queue takes four more to go.
    assert (result["added_loss_veh_h"], result["max_queue_km"]) == approx((200 + 50 + 10, 300 / 90))
    nearer = desk.assess(f"{closed}[detour]\nextra_minutes = 20\ncapacity_vph = 1000", [900, 900])
    assert result.quantity("fuel", "truck") - nearer.quantity("fuel", "truck") == approx(60 * 10 * 10.6 / 35.9)


def test_an_absurd_queue_and_one_that_outlives_the_data_get_a_warning(desk):
    caution = desk.assess(BASE + variant(zone("05:00", "11:00", "capacity_vph = 1500")))["caution"]
    assert "is not plausible" in caution
    assert "outlives the demand data" in caution


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.integers(0, 6000), min_size=6, max_size=6), st.integers(0, 5000), st.integers(0, 59))
def test_more_capacity_never_raises_the_loss(desk, flows, capacity, minute):
    variants = (
        variant(zone(f"05:{minute:02}", "09:00", f"capacity_vph = {capacity + more}"), name=more) for more in (0, 300)
    )
    less, more = desk.assess(BASE + "".join(variants), flows).variants["added_loss_veh_h"]
    assert less + 1e-6 >= more >= -1e-6


@pytest.mark.parametrize(
    ("road", "own", "vph", "warning"),
    [
        ("", "", 2 * 1740 / 1.05, ""),
        ("commuters = false", "crossover = true\nlane_widths_m = [3.25, 2.6]", (1480 + 1400) / 1.05, ""),
        ("gradient_pct = 4", "", 2 * 1740 / 1.05 * 4800 / 5200, "Table 2-9 is for level roads"),
        ("gradient_pct = 6", "capacity_vph = 5000", 4000, "do not cover a gradient of 6.0 %"),
        ("", "weibull = { shape = 15, scale_vph = 4080 }", 3200, ""),
        ("conurbation = true", 'table = "2-10"\ncrossover = true\nnarrow = true', 5500 * 0.85, ""),
    ],
)
def test_capacity_from_the_tables(desk, road, own, vph, warning):
    text = f"[road]\nlanes = 3\nlength_km = 20\n{road}\n{FROM_FILE}"
    result = desk.assess(text + variant(zone(more=own, open_lanes=3 if "2-10" in own else 2)))
    assert result.hours["capacity_vph"][:5].tolist() == approx([vph] * 5)
    assert warning in result.findings("warning")


def test_capacity_follows_the_hours_trucks_and_the_gradient_profile(desk):
    flows = counts([1000] * 3).assign(truck_flow_vph=[0, 150, 300])
    slope = pd.DataFrame({"km": [0, 8, 8, 8.5], "gradient_pct": [0, 7, 9, 0]})
    text = f'[road]\nlanes = 2\nlength_km = 20\ngradient_file = "slope.csv"\n{FROM_FILE}'
    # 500 m of 8 % are 4 % over 1000 m.
    result = desk.assess(
        text + variant(zone("05:00", "08:00", 'table = "2-10"\nstart_km = 7\nlength_km = 2')), flows, slope=slope
    )
    assert result.hours["capacity_vph"].tolist() == approx(0.95 * np.array([3400, 3200, 2900]))


def test_the_rules_and_a_rules_file_of_ones_own(desk):
    first = zone(more="start_km = 0\nlength_km = 13\nspeed_limit_kmh = 40\nlane_widths_m = [3.0, 2.5]")
    second = zone(more="start_km = 15\nlength_km = 1\nspeed_limit_kmh = 80\nlane_widths_m = [3.25, 2.6]")
    works = (
        '[[alternative_route_works]]\nreason = "B 3"\nfrom = 2027-03-01\nto = 2027-03-05\nwhen = "tue 09:30-12:00"\n'
    )
    result = desk.assess(BASE + works + variant(first, second), [1000] * 6)
    assert (result["traffic_rating"], result["rules_rating"], result["rating"]) == ("green", "red", "red")
    assert [line.split(";")[0].split(" (")[0] for line in result.findings("red", "amber").splitlines()] == [
        "Zone 1: lane 1 is 3 m wide",
        "Zone 1: lane 2 is 2.5 m wide",
        "Zone 1: its limit is 40 km/h",
        'Zone 1: it stands for 0.5 h during works on the alternative route, "B 3"',
        'Zone 2: it stands for 0.5 h during works on the alternative route, "B 3"',
        "Zone 1: it is 13 km long",
        "Zone 1 and Zone 2 are 2 km apart",
    ]
    (desk.folder / "ours.toml").write_text('[length]\nmost = 0.5\n[saturation]\nlevel = "off"')
    result = desk.assess(f'rules = "ours.toml"\n{BASE}{variant(second)}', [3200] * 6)
    assert result["reasons"] == "Zone 1: it is 1 km long; the most is 0.5 (rule: your rules file)."


def test_a_single_incident_and_a_regular_reduction(desk):
    phases = "phases = [{ minutes = 15, capacity_share = 0 }, { minutes = 30, capacity_share = 0.5 }]"
    crash = f'[[variants]]\nname = "x"\n[[variants.incidents]]\nstart = 2027-03-02T05:00:00\nkm = 9\n{phases}\n'
    # 750 wait after 15 minutes and 900 after 45. Then they leave at 2400 veh/h.
    result = desk.assess(BASE + NO_DROP + crash, [3000] * 3)
    assert result["added_loss_veh_h"] == approx(750 / 8 + 825 / 2 + 900**2 / 2400 / 2)
    dark = "[[reductions]]\ncapacity_share = 0.9\ndark_at = [50.1, 8.7]\nmonths = [3]\n"
    # The sun rises over Frankfurt at about 07:07.
    assert desk.assess(BASE + dark + variant()).hours["capacity_vph"][:4].tolist() == approx(
        [3150, 3150, 3470, 3500], abs=30
    )


def test_the_scientific_mode_is_seeded_and_agrees_with_the_markov_chain(desk):
    from stauwerk.methods.capacity.distribution import RandomCapacity
    from stauwerk.methods.demand.short_term import five_minute_trend
    from stauwerk.methods.queues.markov_chain import markov_queue

    text = ROAD.replace("5400", "9000") + FROM_FILE + variant(zone("05:00", "11:00")) + '[model]\nkind = "scientific"\n'
    result = desk.assess(f"{text}runs = 600")
    queue = markov_queue(five_minute_trend(MORNING), RandomCapacity(15, 1.275 * 3500), 0.15)
    assert result["added_loss_veh_h"] == approx(queue.loss_veh_h.sum(), rel=0.08)
    assert result["low_veh_h"] < result["added_loss_veh_h"] < result["high_veh_h"]
    assert result.hours["chance_of_congestion"].max() == approx(queue.distribution.probability.max(), abs=0.1)
    assert "chance of congestion" in result.findings("amber")
    again = [desk.assess(f"{text}runs = 10\nseed = {seed}")["total_cost"] for seed in (1, 1, 2)]
    assert again[0] == again[1] != again[2]


def test_random_events_strike_with_and_without_the_zone(desk):
    rain = '[[events]]\nkind = "weather"\nper_year = 2000\nphases = [{ minutes = 60, capacity_share = 0.7 }]\n'
    crashes = '[[events]]\nkind = "accident"\nper_million_veh_km = 5\n'
    text = BASE + variant() + '[model]\nkind = "scientific"\nruns = 60\n'
    plain, struck = desk.assess(text), desk.assess(text + rain + crashes)
    assert struck["added_loss_veh_h"] > 1.5 * plain["added_loss_veh_h"]
    assert struck.hours["usual_loss_veh_h"].sum() > 10 * plain.hours["usual_loss_veh_h"].sum() + 10


def at(km, length, capacity, start="05:00", end="10:00", more=""):
    own = f"capacity_vph = {capacity}" if capacity else ""
    return zone(start, end, f"start_km = {km}\nlength_km = {length}\n{own}\n{more}", open_lanes=2 if capacity else 0)


def detour(minutes, capacity):
    return f"[detour]\nextra_minutes = {minutes}\ncapacity_vph = {capacity}\n"


@pytest.mark.parametrize("km", [15, 14.9, 15.1, 8, 18])
def test_the_next_phase_inherits_the_queue_wherever_it_stands(desk, km):
    result = desk.assess(ROAD + FROM_FILE + variant(at(15, 2, 3500, end="08:00"), at(km, 2, 3500, start="08:00")))
    assert result["added_loss_veh_h"] == approx(2384.8, abs=0.1)


def test_traffic_that_enters_within_a_zone_meets_its_capacity(desk):
    road = f'{ROAD}[[road.junctions]]\nname = "J"\nkm = 12\nentry = {{ file = "entry.csv" }}\n'
    result = desk.assess(road + FROM_FILE + variant(at(10, 6, 3500, end="06:00")), [3000, 0], entry=[1500, 0])
    # 1,000 too many in the hour, who leave at 90 % of 5,400 veh/h
    assert (result["added_loss_veh_h"], result["rating"]) == (approx(500 + 500 * 1000 / 4860), "red")


@pytest.mark.parametrize("outer", [at(12, 3, 3700, end="06:00"), at(11, 0.5, 3700, end="06:00")])
def test_a_second_zone_does_not_split_the_queue(desk, outer):
    result = desk.assess(ROAD + FROM_FILE + variant(outer, at(12.1, 1, 3400, end="06:00")), [4000, 1000])
    assert result["max_queue_km"] == approx(600 / 90)


def test_drivers_take_one_detour_around_zones_that_touch_or_span_a_junction(desk):
    def assess(*zones, junction=""):
        return desk.assess(ROAD + junction + FROM_FILE + detour(10, 1000) + variant(*zones), [2700] * 6)

    whole, junction = assess(at(10, 2, 2000)), '[[road.junctions]]\nname = "J"\nkm = 11\nramp_share = 0\n'
    for same in (assess(at(10, 1, 2000), at(11, 1, 2000)), assess(at(10, 2, 2000), junction=junction)):
        assert (same["added_loss_veh_h"], same["diverted_veh"]) == approx(
            (whole["added_loss_veh_h"], whole["diverted_veh"])
        )


def test_nobody_takes_a_detour_that_is_longer_than_the_closure(desk):
    result = desk.assess(ROAD + FROM_FILE + detour(30, 3000) + variant(at(10, 1, 0, end="05:10")), [1000, 1000])
    queue = 1000 / 6
    assert (result["diverted_veh"], result["max_wait_min"]) == (0, approx(10))
    assert result["added_loss_veh_h"] == approx(queue / 2 * (1 / 6 + queue / 4400))
    assert result["loss_per_vehicle_min"] == approx(5)


def test_a_phase_has_only_its_own_detour(desk):
    first = at(10, 2, 3500, end="06:00", more="detour = { extra_minutes = 5, capacity_vph = 2000 }")
    result = desk.assess(ROAD + FROM_FILE + variant(first, at(10, 2, 3500, start="06:00")))
    assert result["added_loss_veh_h"] == approx(2384.8, abs=0.1)


def test_table_2_10_takes_the_gradient_at_the_zone(desk):
    road = '[road]\nlanes = 3\nlength_km = 20\ngradient_file = "hill.csv"\n'
    own = zone(more='start_km = 17\nlength_km = 2\ntable = "2-10"', open_lanes=3)
    hill = pd.DataFrame({"km": [0, 1, 3], "gradient_pct": [0, 5, 0]})
    assert desk.assess(road + FROM_FILE + variant(own), [4350] * 6, hill=hill)["added_loss_veh_h"] == 0


def test_zones_that_touch_are_one_for_the_rules(desk):
    findings = desk.assess(ROAD + FROM_FILE + variant(at(1, 6, 5000), at(7, 2, 5000), at(9, 6, 5000))).findings("amber")
    assert findings == "Zone 1 with Zone 2 with Zone 3: it is 14 km long; the most is 12 (rule: assumed)."


def test_nights_that_begin_on_the_days_of_a_zone_count_whole(desk):
    nights = zone("2027-04-12", "2027-04-16", 'when = "20:00-05:00"')
    assert desk.assess(f"{ROAD}[demand]\ndtv = 20000\n{variant(nights)}")["zone_h"] == 5 * 9


def test_a_zone_that_is_set_up_within_another_ones_queue_gets_a_warning(desk):
    result = desk.assess(BASE + variant(at(17, 1, 3000, end="08:01"), at(15, 1, 3000, start="08:00")))
    assert "set up within the queue of another" in result["caution"]


def test_at_a_closed_road_nobody_waits_longer_than_the_detour_takes(desk):
    assert desk.assess(BASE + detour(10, 2000) + variant(at(10, 1, 0, end="07:00")), [1000] * 4)[
        "max_wait_min"
    ] == approx(10)


def test_reasons_and_cautions_can_be_shown_in_german(desk):
    keys = "capacity_vph = 1500\nlane_widths_m = [3.1, 3.0]"
    row = desk.assess(BASE + variant(zone("05:00", "11:00", keys))).variants.iloc[0]
    narrow = "Arbeitsstelle 1: Fahrstreifen 1 ist 3,1 m breit; Untergrenze: 3,25 (Regel: RSA 21, nach Sekundärquelle)."
    assert narrow in row["reasons"].in_words("de")
    assert "Am 02.03.2027 11:00 warten noch" in row["caution"].in_words("de")


def test_warnings_that_read_the_same_are_given_once(desk):
    plan = desk.plan(BASE + variant())
    for gradient_pct in (3.01, 3.02):
        plan._warn(Message("table_2_9_lacks_gradient", gradient_pct=gradient_pct))
    assert sum("At 3.0 %" in str(each.message) for each in plan.findings) == 1
