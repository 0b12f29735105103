import pytest
from pytest import approx

from stauwerk.errors import UsageError
from stauwerk.methods.corridor import Station
from stauwerk.readers.workspace import load_workspace

HEADER = "station,corridor,position_km,lanes\n"
PROFILES = "day_type,hour,profile_1,profile_2,profile_3\n"


def test_stations_as_a_german_spreadsheet_saves_them(site):
    site.write(
        "stations.csv",
        "Station;Corridor;Position_km;Note\r\n007;east;12,125;x\r\nSüd;east;10;\r\n;;;\r\n".encode("cp1252"),
    )
    assert load_workspace(site.folder).corridors["east"].stations == (Station("Süd", 10), Station("007", 12.125))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "lists no station"),
        ("station,corridor,km\nA,east,1\n", "no column position_km"),
        (HEADER + "A,east,1,2\nA,west,1,2\n", 'line 3: station "A" is already listed'),
        (HEADER + "A,east,ten,2\n", "line 2: ten is not a number"),
        (HEADER + "A,,1,2\n", "line 2: corridor is empty"),
        (HEADER + "A,east,1,2.5\n", "line 2: lanes must be a whole number"),
        (HEADER + "A,east,1,5,2\n", "line 2: 5 fields"),
        (HEADER + "A,east,1000,2\nB,east,2000,2\n", "position_km is in kilometres"),
    ],
)
def test_a_mistake_in_the_stations_is_named(site, content, message):
    with pytest.raises(UsageError, match=f"stations.csv.*{message}"):
        load_workspace(site.write("stations.csv", content).folder)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[corridors.eats]", 'no corridor "eats". Did you mean "east"'),
        ('[corridors.east]\nbottlenecks = ["Z"]', 'bottlenecks: the corridor has no station "Z"'),
        ("[corridors.east]\ncapacity_vph = { Z = 3000 }", 'capacity_vph: the corridor has no station "Z"'),
        ('[costs]\nrates = "us-2018"', 'Did you mean "us-2017"'),
        ('[demand]\nprofiles = "ours.csv"', "ours.csv: this file is missing"),
    ],
)
def test_settings_that_point_at_nothing_are_named(site, settings, message):
    with pytest.raises(UsageError, match=message):
        load_workspace(site.write("stauwerk.toml", settings).folder)


def test_own_profiles_are_scaled_to_shares(site):
    site.write("stauwerk.toml", '[demand]\nprofiles = "ours.csv"')
    site.write("ours.csv", PROFILES + "".join(f"Friday,{hour},5,{hour},{hour**2}\n" for hour in range(24)))
    assert load_workspace(site.folder).profiles["friday"][:, 23] == approx([1 / 24, 23 / 276, 529 / 4324])
    with pytest.raises(UsageError, match="each hour from 0 to 23"):
        load_workspace(site.write("ours.csv", PROFILES + "friday,0,1,2,3\n").folder)
