from datetime import date

import pytest
from exports import xlsx
from pytest import approx

from stauwerk.errors import UsageError
from stauwerk.methods.corridor import Period, Station
from stauwerk.readers.workspace import load_workspace

HEADER = "station,corridor,position_km,lanes\n"
DATED = "station,corridor,position_km,lanes,valid_from,valid_to\n"
PROFILES = "day_type,hour,profile_1,profile_2,profile_3\n"


def test_stations_as_a_german_spreadsheet_saves_them(site):
    site.write(
        "stations.csv",
        "Station;Corridor;Position_km;Note\r\n007;east;12,125;x\r\nSüd;east;10;\r\n;;;\r\n".encode("cp1252"),
    )
    assert load_workspace(site.folder).corridors["east"].stations == (
        Station("Süd", (Period(10),)),
        Station("007", (Period(12.125),)),
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "lists no station"),
        ("station,corridor,position_m\nA,east,1\n", "no column position_km"),
        (HEADER + "A,east,1,2\nA,west,1,2\n", 'line 3: station "A" is already listed'),
        (HEADER + "A,east,ten,2\n", "line 2: ten is not a number"),
        (HEADER + "A,,1,2\n", "line 2: corridor is empty"),
        (HEADER + "A,east,1,2.5\n", "line 2: lanes must be a whole number"),
        (HEADER + "A,east,1,5,2\n", "line 2: 5 fields"),
        (HEADER + "A,east,1000,2\nB,east,2000,2\n", "position_km is in kilometres"),
        (DATED + "A,east,1,2,,\nA,east,2,2,,\n", "line 3: .* already listed.*valid_from"),
        (DATED + "A,east,1,2,soon,\n", "line 2: soon is not a date"),
        (DATED + "A,east,1,2,03/04/2026,\n", "day-first or month-first"),
        (DATED + "A,east,1,2,,2026-04-01\nA,east,2,2,2026-04-01,\n", "line 2: valid_to must be"),
        (DATED + "A,east,1,2,,\nB,east,2,2,,\nA,east,3,2,2026-04-01,\n", '"B" and "A" change their order'),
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
        ('[[exclude]]\nstation = "Z"', r'exclude \(entry 1\): stations.csv has no station "Z"'),
        ('[exclude]\nstation = "A"', r"two brackets, \[\[exclude\]\]"),
        ('[[vouch]]\nstation = "A"\nfrom = "2026-03-10"', r"vouch \(entry 1\).from: .* without quotes"),
        ('[[vouch]]\nstation = "A"\nfrom = 2026-03-11\nto = 2026-03-10', "Swap them"),
        ('[sources.x]\nfiles = "{site}.csv"', "sources.x.files: .*{site}, which means nothing here"),
        ('[sources.x]\ntime_format = "unixx"', 'Did you mean "unix"'),
        ('[sources.x]\ntime_format = "%Y %Q"', "not a pattern for times"),
        ('[sources.x]\nencoding = "cp9999"', "not an encoding"),
        ("[sources.x]\ninterval_s = 7", "from 20 to 3600"),
        ('[sources.x]\nspeed = "v"', r"belongs in \[sources.NAME.columns\]"),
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


@pytest.mark.parametrize(
    "content",
    [
        "Our stations\n\nMessquerschnitt;Strecke;km;Fahrstreifen\n007;east;1,5;2\n\nSumme;;1,5;2\n".encode("utf-16"),
        HEADER + "007,east,1.5,2\nTotal: 1 station",
        xlsx([["Stations"], HEADER.strip().split(","), ["007", "east", 1.5, 2], ["Total", None, None, 2]]),
    ],
    ids=["german", "footer", "xlsx"],
)
def test_a_title_and_a_row_of_totals_are_no_stations(site, content):
    stations = load_workspace(site.write("stations.csv", content).folder).corridors["east"].stations
    assert stations == (Station("007", (Period(1.5, 2),)),)


def test_a_line_holds_until_the_next_one_of_its_station(site):
    site.write("stations.csv", DATED + "A,east,2,3,01.04.2026,46142\nA,east,1,2,,\n")
    (station,) = load_workspace(site.folder).corridors["east"].stations
    days = [date(2026, 3, 31), date(2026, 4, 1), date(2026, 4, 30), date(2026, 5, 1)]
    assert [period and period.lanes for period in map(station.on, days)] == [2, 3, 3, None]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("d1,Z,1", 'line 2: stations.csv has no station "Z"'),
        ("d1,A,1\nd1,A,2", 'line 3: detector "d1" is already listed'),
        ("d1,A,99", "line 2: lane must be"),
    ],
)
def test_a_mistake_in_the_detectors_is_named(site, lines, message):
    with pytest.raises(UsageError, match=f"detectors.csv, {message}"):
        load_workspace(site.write("detectors.csv", f"detector,station,lane\n{lines}\n").folder)
