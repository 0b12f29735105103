import pytest
from exports import xlsx
from made_up import HEADER

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.exports.places import Place
from stauwerk.readers.tables import decoding

COUNTS = "time,station,count,speed_kmh\n"


def source(text):
    return f"[sources.ours]\n{text}"


def rows(minutes, values="A,10,80", day="2026-03-10"):
    return "".join(f"{day} {10 + minute // 60}:{minute % 60:02},{values}\n" for minute in minutes)


def test_lanes_and_classes_side_by_side_with_the_station_and_date_in_the_name(read):
    mapping = """
        files = "{date}_mq{station}.dat"
        station_name = "MQ{station}"
        date_format = "%d%m%y"
        time_format = "minutes"
        flow_unit = "count"
        interval_s = 300
        speed_unit = "mph"
        missing = [-1, "ERR"]
        [sources.ours.columns]
        time = "m"
        car_flow = "c{lane}"
        truck_flow = ["bus{lane}", "t{lane}"]
        speed = "s{lane}*"
    """
    content = "m,volume,C1,bus1,t1,s1 avg,c02,bus2,t2,s2 avg,c3,bus3,t3,s3\n1445,99,10,1,2,50,20,err,0,-1.0,,,,\n"
    found = read(content, source(mapping), name="100326_MQ07.dat.gz", stations=["MQ07"])
    assert found.rows("time", "station", "lane", "flow_vph", "car_flow_vph", "truck_flow_vph", "speed_kmh") == [
        ["10 23:05", "MQ07", 1, None, 120, 36, 80.467],
        ["10 23:05", "MQ07", 2, None, 240, None, None],
    ]
    assert (found.tally.rows, found.tally.readings) == (1, 2)


def test_the_spread_of_the_speeds_turns_them_into_space_means_only_where_it_is_named(read):
    rows = ("10:00,A,900,100,20", "10:01,A,900,50,", "10:02,A,900,50,255", "10:03,A,900,10,20")
    content = "time,station,flow_vph,speed_kmh,sd\n" + "".join(f"2026-03-10 {row}\n" for row in rows)
    found = read(content, source('missing_speed = [255]\ncolumns.speed_spread = "sd"'))
    assert found.rows("speed_kmh") == [[100 - 400 / 100], [50], [50], [None]]
    assert found.set_aside["line"].tolist() == [5]
    assert read(content).rows("speed_kmh") == [[100], [50], [50], [10]]


def test_stations_side_by_side(read):
    mapping = source('flow_unit = "vph"\ncolumns = { flow = "{station} q", speed = "{station} v" }')
    found = read("time;Süd q;Süd v;Z q;Z v\n2026-03-10 10:00;900;80;1;1\n", mapping)
    assert (found.rows("station", "flow_vph"), found.tally.unknown_stations) == ([["Süd", 900]], {"Z"})


def test_a_file_with_no_header_in_another_code_page_and_zone(read):
    mapping = """
        header = ["time", "station", "flow_vph", "speed_kmh"]
        encoding = "cp1250"
        timezone = "America/Chicago"
        time_format = "%d%m%Y_%H%M"
    """
    found = read("10032026_2400|Łódź|900|80|x\n".encode("cp1250"), source(mapping), stations=["Łódź"])
    assert found.rows("time", "station") == [["11 05:00", "Łódź"]]


def test_the_title_gives_what_the_rows_lack(read):
    mapping = source('title = ["Messstelle: {station}", "Tag {date}"]')
    found = read("Messstelle:;Süd;\nTag;10.03.2026;\nZeit;Kfz/h;v_kfz\n10:00;900;80\n", mapping)
    assert found.rows("time", "station") == [["10 09:00", "Süd"]]
    with pytest.raises(UnreadableFileError, match='no line above its header fits "Messstelle'):
        read("Zeit;Kfz/h;v_kfz\n10:00;900;80\n", mapping)


def test_directions_named_lanes_filters_and_flags(read):
    mapping = """
        station_name = "{station}{direction}"
        lane_names = { rechts = 1 }
        keep = { Art = ["alle"] }
        bad_flags = [2]
        columns = { direction = "Ri", speed_flag = "ok" }
    """
    content = "time,station,Ri,Spur,Art,flow_vph,speed_kmh,ok\n"
    found = read(content + rows([0], "S,üd,Rechts,alle,900,80,2") + rows([0], "S,üd,1,Lkw,90,80,0"), source(mapping))
    assert found.rows("station", "lane", "flow_vph", "speed_kmh") == [["Süd", 1, 900, None]]
    assert (found.rejected["reason"].tolist(), found.set_aside["value"].tolist()) == (["Art is not alle"], [80])


def test_a_table_of_detectors_gives_stations_and_lanes(read):
    detectors = {"d1": Place("A", 1), "d2": Place("A", 2), "ramp": Place("")}
    found = read(HEADER + "".join(rows([0], f"{name},900,80") for name in [*detectors, "B"]), detectors=detectors)
    assert found.rows("station", "lane") == [["A", 1], ["A", 2], ["B", None]]
    assert (found.rejected["line"].tolist(), found.tally.unknown_stations) == ([4], set())


def test_a_station_is_another_for_its_leading_zeros_only_in_text(read):
    found = read(HEADER + rows([0], "7,9,80") + rows([0], "55.0,9,80"), stations=["007", "55"])
    assert (found.rows("station"), found.tally.unknown_stations) == ([["55"]], {"7"})


def test_a_number_in_a_workbook_is_never_in_thousands(read):
    cells = [HEADER.strip().split(","), ["2026-03-10 10:00", "A", 1.234, 80], ["2026-03-10 10:01", "A", "n/a", 80]]
    assert read(xlsx(cells)).rows("flow_vph") == [[1.234], [None]]


def test_the_cars_are_the_rest_where_only_their_speed_is_given(read):
    found = read("Zeit,MQ,qKfz,qLkw,vPkw,vLkw\n" + rows([0], "A,900,120,110,85"), 'ingest.flow_unit = "vph"')
    assert found.rows("car_flow_vph", "car_speed_kmh") == [[780, 110]]


@pytest.mark.parametrize("piece_bytes", [1000, 1 << 20])
def test_counts_become_flows_by_each_detectors_own_interval(read, monkeypatch, piece_bytes):
    monkeypatch.setattr(decoding, "PIECE_BYTES", piece_bytes)
    found = read(COUNTS + rows([0, 1, 2, 3, 9, *range(20, 51)]) + rows(range(0, 60, 15), "B,10,80") + rows([59]))
    assert found.readings.groupby("station")["flow_vph"].agg(set).to_dict() == {"A": {600}, "B": {40}}
    assert "mixed: 60, 900 s" in str(found.tally.message)


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (COUNTS + rows([0, 30]), "", "do not show an interval.*interval_s"),
        (COUNTS + rows(range(0, 70, 7)), "", "do not show an interval"),
        (COUNTS + rows(range(9)), source("interval_s = 300"), "60 s apart"),
        (COUNTS + rows(range(9), "A,900,80"), "", 'too high for any road.*flow_unit = "vph"'),
        ("time,station,flow_vph,speed\n", 'holidays = "US-CA"', "km/h or in mph.*speed_unit"),
        (HEADER, source('columns.flow = "flow_vhp"'), r'Did you mean "flow_vph".*\[sources.ours\]'),
        (HEADER, source('keep.kind = ["all"]'), 'no column "kind"'),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_setting(read, content, settings, message):
    with pytest.raises(UnreadableFileError, match=message):
        read(content, settings)


def test_a_flow_with_no_unit_is_read_where_only_one_is_possible(read):
    header = "time,station,volume,speed\n"
    assert read(header + rows(range(9), "A,900,80")).rows("flow_vph")[0] == [900]
    assert read(header + rows(range(0, 300, 60))).rows("flow_vph")[0] == [10]


def test_a_heading_comes_before_the_general_unit_and_a_mapping_before_both(read):
    content = HEADER + rows(range(9))
    assert read(content, 'ingest = { flow_unit = "count", speed_unit = "mps" }').rows("flow_vph", "speed_kmh")[0] == [
        10,
        80,
    ]
    assert read(content, source('flow_unit = "count"\nspeed_unit = "mph"')).rows("flow_vph", "speed_kmh")[0] == [
        600,
        128.748,
    ]


@pytest.mark.parametrize(
    ("day", "ends", "starts"),
    [
        ("2026-03-10", "23:15 23:30 23:45 24:00", "22:00 22:15 22:30 22:45"),
        ("2026-03-29", "01:15 01:30 01:45 03:00 03:15", "00:00 00:15 00:30 00:45 01:00"),
        ("2026-03-29", "01:15 01:30 01:45 02:00 03:15", "00:00 00:15 00:30 00:45 01:00"),
        ("2026-10-25", "01:30 02:00 02:30 02:00 02:30 03:00 03:30", "23:00 23:30 00:00 00:30 01:00 01:30 02:00"),
    ],
)
def test_times_that_mark_the_end_also_across_the_clock_changes(read, day, ends, starts):
    found = read("Ende,station,flow_vph,speed_kmh\n" + "".join(f"{day} {end},A,9,80\n" for end in ends.split()))
    assert [time[3:] for (time,) in found.rows("time")] == starts.split()


def test_what_a_heading_says_holds_when_the_mapping_names_it(read):
    content = HEADER.replace("time", "Ende (UTC)") + rows(range(1, 9))
    assert read(content, source('columns.time = "Ende (UTC)"')).rows("time")[0] == ["10 10:00"]


def test_a_code_for_speeds_spares_the_counts(read):
    found = read(COUNTS + rows(range(0, 40, 5), "A,255,255"), source("missing_speed = [255]"))
    assert (found.rows("flow_vph", "speed_kmh")[0], found.set_aside.empty) == ([3060, None], True)
    assert "a code for none: count (8)" in str(read(COUNTS + rows(range(8)), source("missing = [10]")).tally.message)


def test_start_and_end_give_each_count_its_interval(read):
    spans = ["23:00;23:05", "23:05;23:20", "23:20;23:25", "23:25;23:30", "23:30;00:00"]
    found = read("Datum;von;bis;MQ;Anzahl;vKfz\n" + "".join(f"10.03.2026;{span};A;30;80\n" for span in spans))
    assert found.rows("flow_vph") == [[360], [120], [360], [360], [60]]


def test_an_end_has_its_interval_before_it_and_midnight_closes_its_day(read):
    ends = [*range(1200, 1380, 5), *range(1380, 1441)]
    lines = (f"10.03.2026;{end // 60 % 24}:{end % 60:02};A;{50 if end <= 1380 else 10};80\n" for end in ends)
    found = read("Datum;bis;MQ;Anzahl;vKfz\n" + "".join(lines))
    assert (set(found.readings["flow_vph"]), found.rows("time")[-1]) == ({600}, ["10 22:59"])


def test_a_day_from_one_to_24_is_refused_until_it_is_set_what_the_times_mark(read):
    content = HEADER + "".join(f"2026-03-10 {hour}:00,A,900,80\n" for hour in range(1, 25))
    with pytest.raises(UnreadableFileError, match="time_marks"):
        read(content)
    assert read(content, source('time_marks = "end"')).rows("time")[0] == ["09 23:00"]


def test_digits_that_have_lost_their_leading_zeros(read):
    mapping = source('date_format = "%y%m%d"\ntime_format = "%H%M"\ntimezone = "UTC"')
    assert (
        str(read("date," + HEADER + "90112,115,A,9,80\n", mapping).readings["time"][0]) == "2009-01-12 01:15:00+00:00"
    )


def test_sheets_whose_titles_differ_are_refused(read):
    sheets = ([[f"Station {name}"], ["time", "flow_vph", "speed_kmh"], ["2026-03-10 10:00", 9, 80]] for name in "AB")
    with pytest.raises(UnreadableFileError, match="Save each sheet as a file"):
        read(xlsx(*sheets), source('title = ["Station {station}"]'))
