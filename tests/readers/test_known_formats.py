"""Made-up files in the layouts that are recognised with no settings."""

import gzip
import json

import pytest
from exports import xlsx

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.exports import known_formats
from stauwerk.readers.exports.places import Place
from stauwerk.readers.tables import any_table, decoding
from stauwerk.readers.tables.blocks import Table, text_blocks

START = "sources.simulation.start = 2026-03-10T06:00:00"
DEXTER = "start_meetperiode;naam_meetlocatie_mst;gem_intensiteit;gem_snelheid"


def test_autobahn_with_the_unit_in_the_name(read):
    content = "\ufefft_start;q_kfz_h;q_lkw_h;q_pkw_h;v_kfz;v_lkw;v_pkw;b;t_netto;s_kfz\r\n"
    content += "2024-03-10 10:00:00;1200;0;1200;110;null;110;7;2.1;9\r\n"
    name = "FG1_Kurz_123_DE1_agg1min_2024-01-01_bis_2025-01-01.csv"
    found = read(content, name=name, detectors={"123_DE1": Place("A", 1)})
    assert found.rows("time", "station", "lane", "flow_vph", "car_speed_kmh", "occupancy_pct") == [
        ["10 09:00", "A", 1, 1200, 110, 7]
    ]


@pytest.mark.parametrize("station", ["MQ1_H", "MQ1_H,DE33,34"])
def test_autobahn_with_counts_and_stray_commas(read, station):
    content = "\ufeffdevices;datum;t_start;wochentag;q_kfz;q_lkw;q_pkw;v_kfz,,,,\r\n"
    content += (
        "MQ1_H,DE33,34;10.08.2025;05:31:00;7;16;3;13;121.5,,\r\nMQ1_H,DE33,34;10.08.2025;05:32:00;7;0;0;0;null\r\n"
    )
    assert read(content, stations=[station]).rows("time", "station", "flow_vph", "truck_flow_vph", "speed_kmh") == [
        ["10 03:31", station, 960, 180, 121.5],
        ["10 03:32", station, 0, 0, None],
    ]


def test_dexter_never_adds_the_categories_to_their_total(read):
    content = f"{DEXTER};rijstrook_rijbaan;voertuigcategorie;data_error_intensiteit\n"
    for lane, category, error in (("lane1", "anyVehicle", 0), ("lane1", "<5.6", 0), ("lane2", "anyVehicle", 1)):
        content += f"2019-02-12 10:00:00;A;600;-1;{lane};{category};{error}\n"
    assert read(content).rows("lane", "flow_vph", "speed_kmh") == [[1, 600, None], [2, None, None]]


@pytest.mark.parametrize("piece_bytes", [200, 1 << 20])
def test_dexter_without_a_column_for_the_lane(read, monkeypatch, piece_bytes):
    monkeypatch.setattr(decoding, "PIECE_BYTES", piece_bytes)
    times = [time for time in ("01:58", "01:59", "02:00", "02:00", "03:00") for _ in range(3)]
    found = read(DEXTER + "\n" + "".join(f"2019-10-27 {time};A;600;90\n" for time in times))
    expected = ["26 23:58", "26 23:59", "27 00:00", "27 01:00", "27 02:00"]
    assert found.rows("time", "lane") == [[time, lane] for time in expected for lane in (1, 2, 3)]
    with pytest.raises(UnreadableFileError, match="more rows for a station and time than the station has lanes"):
        read(f"{DEXTER};totaal_aantal_rijstroken\n" + "2019-02-12 10:00;A;600;90;2\n" * 8)


def test_bast_hours_end_and_flags_set_values_aside(read):
    content = "Zst;Datum;Stunde;KFZ_R1;K_KFZ_R1;KFZ_R2;K_KFZ_R2\n9;230110;24;  120;u;  5;d\n"
    found = read(content, stations=["9-R1", "9-R2"])
    assert found.rows("time", "station", "flow_vph") == [["10 22:00", "9-R1", 120], ["10 22:00", "9-R2", None]]
    assert "flags are used: u (1)" in str(found.tally.message)


def test_a_pems_report_of_another_quantity_is_refused(read):
    cells = [["Time", "Postmile (Abs)", "VDS", "AggOccupancy", "% Observed"], ["10:00", 8.1, "A", 0.1, 100]]
    with pytest.raises(UnreadableFileError, match="no column flow, speed"):
        read(xlsx(cells, [["Start Date", "04/01/2019 00:00"]]))


def test_pems_clearinghouse(read):
    line = "04/01/2019 10:00:00,{},12,405,N,ML,.5,40,{},400,.08,50,10,100,.08,50,1\n"
    content = "".join(line.format(*each) for each in [("A", 100), ("B", 0), ("X", 100), ("Y", 100)])
    found = read(gzip.compress(content.encode()), name="d12_text_station_5min_2019_04_01.txt.gz")
    assert found.rows("time", "flow_vph", "speed_kmh", "occupancy_pct") == [["01 08:00", 4800, 80.467, 8]]
    assert (found.rejected["rows"].tolist(), found.tally.unknown_stations) == ([1, 2], set())
    raw = read("04/01/2019 10:00:31,A,5,.05,50,7,.06,,,,\n", name="d12_text_station_raw_2019_04_01.txt")
    assert raw.rows("lane", "flow_vph", "speed_kmh") == [[1, 600, 80.467], [2, 840, None]]


def test_sumo_needs_a_start(read):
    loops = '<detector><interval begin="90.00" end="120.00" id="A_0" nVehContrib="5" flow="600.00" occupancy="2.6" '
    loops += 'speed="30" harmonicMeanSpeed="25"/></detector>'
    assert read(loops, START).rows("time", "station", "lane", "flow_vph", "speed_kmh") == [
        ["10 05:01", "A", 0, 600, 90]
    ]
    with pytest.raises(UnreadableFileError, match="set start"):
        read(loops)


def described(index, lane, quantity, vehicles="<vehicleType>anyVehicle</vehicleType>"):
    return (
        f'<measurementSpecificCharacteristics index="{index}"><measurementSpecificCharacteristics>'
        f"<specificLane>{lane}</specificLane><specificMeasurementValueType>{quantity}</specificMeasurementValueType>"
        f"<specificVehicleCharacteristics>{vehicles}</specificVehicleCharacteristics>"
        "</measurementSpecificCharacteristics></measurementSpecificCharacteristics>"
    )


def measured(site, version):
    flow = "<vehicleFlow>{}<vehicleFlowRate>{}</vehicleFlowRate></vehicleFlow>"
    values = [flow.format("", 60), flow.format("", 600), "<averageVehicleSpeed><speed>95</speed></averageVehicleSpeed>"]
    values.append(flow.format("<dataError>true</dataError>", 0))
    return (
        f'<d:siteMeasurements><measurementSiteReference id="{site}" version="{version}"/>'
        "<measurementTimeDefault>2026-03-10T10:00:00Z</measurementTimeDefault>"
        + "".join(f'<measuredValue index="{index}">{value}</measuredValue>' for index, value in enumerate(values, 1))
        + "</d:siteMeasurements>"
    )


def test_datex_values_get_their_lanes_from_the_same_version_of_the_site(read):
    indexes = described(1, "lane1", "trafficFlow", "<lengthCharacteristic/>") + described(2, "lane1", "trafficFlow")
    indexes += described(3, "lane1", "trafficSpeed") + described(4, "lane2", "trafficFlow")
    sites = "".join(
        f'<measurementSiteRecord id="{name}" version="1">{indexes}</measurementSiteRecord>' for name in "AB"
    )
    (read.folder / "sites.xml").write_text(f"<table>{sites}</table>")
    found = read(f'<p type="MeasuredDataPublication">{measured("A", 1)}{measured("B", 2)}{measured("X", 1)}</p>')
    assert found.rows("time", "lane", "flow_vph", "speed_kmh") == [
        ["10 10:00", 1, 600, 95],
        ["10 10:00", 2, None, None],
    ]
    assert "Put the site table for B into the inbox" in str(found.tally.message)


@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "sites.xml"'])
def test_xml_with_entities_is_refused(read, entity):
    with pytest.raises(UnreadableFileError, match="DOCTYPE"):
        read(f'<!DOCTYPE p [<!ENTITY e {entity}>]><p type="MeasuredDataPublication">&e;</p>')


def test_a_format_that_is_added_by_one_entry_is_read(read, monkeypatch, tmp_path):
    content = "Klokke;Punkt;Antal;Fart\n10.03.2026 07:00;A;10;-9\n10.03.2026 07:01;A;12;95\n"
    with pytest.raises(UnreadableFileError, match="the header has no column time"):
        read(content)
    (tmp_path / "formats.toml").write_text("""
        [[formats]]
        label = "Example roadside unit"
        needs = ["Klokke", "Punkt", "Antal"]
        flow_unit = "count"
        interval_s = 60
        missing = [-9]
        columns = { time = "Klokke", station = "Punkt", flow = "Antal", speed = "Fart" }
    """)
    monkeypatch.setattr(known_formats, "files", lambda _: tmp_path)
    known_formats.known_formats.cache_clear()
    try:
        found = read(content)
    finally:
        known_formats.known_formats.cache_clear()
    assert found.rows("time", "station", "flow_vph", "speed_kmh") == [
        ["10 06:00", "A", 600, None],
        ["10 06:01", "A", 720, 95],
    ]


def test_a_kind_of_file_that_is_registered_is_read(read, monkeypatch):
    def read_json_lines(stream, _):
        names = ["time", "station", "flow_vph", "speed_kmh"]
        rows = ([str(json.loads(line)[name]) for name in names] for line in stream)
        return Table("JSON lines", names, names, text_blocks(rows, names))

    kind = any_table.FileKind(lambda start: start.startswith(b'{"'), read_json_lines)
    monkeypatch.setattr(any_table, "FILE_KINDS", [*any_table.FILE_KINDS, kind])
    content = b'{"time": "2026-03-10 07:00", "station": "A", "flow_vph": 600, "speed_kmh": 95}\n'
    assert read(gzip.compress(content)).rows("time", "station", "flow_vph") == [["10 06:00", "A", 600]]
