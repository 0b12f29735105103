import pytest

from stauwerk.readers.exports.usual_names import flow_unit, meaning, speed_unit


@pytest.mark.parametrize(
    ("heading", "field", "unit"),
    [
        ("flow_vph", "flow", 1),
        ("Kfz/h", "flow", 1),
        ("q_Kfz [Kfz/min]", "flow", 60),
        ("Flow (Veh/5 Minutes)", "flow", 12),
        ("vehicles per hour", "flow", 1),
        ("Anzahl Fahrzeuge", "flow", "count"),
        ("VehicleCount", "flow", "count"),
        ("Anzahl LKWs", "truck_flow", "count"),
        ("Vehs", "flow", None),
        ("Speed (km/hr)", "speed", "kmh"),
        ("Volume", "flow", None),
        ("qLkw", "truck_flow", None),
        ("q_sv_h", "truck_flow", 1),
        ("HGV count", "truck_flow", "count"),
        ("q_pkw_h", "car_flow", 1),
        ("car_speed_kmh", "car_speed", "kmh"),
        ("vLkw", "truck_speed", "kmh"),
        ("mittlere Geschwindigkeit in km/h", "speed", "kmh"),
        ("Avg Speed (MPH)", "speed", "mph"),
        ("v [m/s]", "speed", "mps"),
        ("speed", "speed", None),
    ],
)
def test_a_heading_gives_quantity_class_and_unit(heading, field, unit):
    assert meaning(heading).field == field
    assert (speed_unit if "speed" in field else flow_unit)(heading) == unit


@pytest.mark.parametrize(("heading", "lane"), [("Lane 2 Speed (mph)", 2), ("q_FS3", 3), ("lane10_occ", 10)])
def test_and_its_lane(heading, lane):
    assert meaning(heading).lane == lane


@pytest.mark.parametrize(
    "heading",
    [
        "speed_limit",
        "Speed 85%",
        "Lkw-Anteil",
        "trucks %",
        "flow_vphpl",
        "Flow per lane",
        "Pkw-E/h",
        "v_max",
        "n",
        "s_kfz",
    ],
)
def test_a_heading_for_something_else_says_nothing(heading):
    assert meaning(heading) is None
