import bz2
import gzip
import io
import lzma
from datetime import date, datetime, time, timedelta

import pandas as pd
import pyarrow as pa
import pytest
from exports import parquet, xlsx, zipped
from hypothesis import given
from hypothesis import strategies as st
from made_up import HEADER
from pytest import approx

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.tables import decoding

CLEAN = HEADER + "2026-03-17 23:55,Süd,1200,98.5\n2026-03-18 00:00,007,60,101\n"
NAMES = HEADER.strip().split(",")
CELLS_OF_EXCEL = [[datetime(2026, 3, 17, 23, 55), "Süd", 1200, 98.5], [datetime(2026, 3, 18), 7, 60, 101]]


def with_times(first, second, heading="time"):
    return f"{heading};station;flow_vph;speed_kmh\n{first};Süd;1200;98.5\n{second};007;60;101\n"


def typed():
    return pd.read_csv(io.StringIO(CLEAN), dtype={"station": str}, parse_dates=["time"])


def tables(found):
    return found.readings, found.rejected


def utc(readings):
    return readings["time"].dt.strftime("%H:%M").tolist()


SAVED_AS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed umlaut": CLEAN.replace("ü", "u\u0308"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 1).replace("5\n", "5\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "title and empty rows": "Export, March\n\n" + CLEAN.replace("5\n", "5\n\n,,,\n"),
    "padded": CLEAN.replace(",", " , ").replace("flow_vph", "Flow_VPH"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "german": HEADER.replace(",", ";") + "17.03.2026 23:55;Süd;1.200;98,5\n17.03.2026 24:00;007;60;101",
    "us": HEADER + '3/17/2026 11:55 PM,Süd,"1,200",98.5\n3/18/26 12:00 AM,007,60,101\n',
    "offsets": HEADER + "2026-03-17T22:55:00Z,Süd,1200,98.5\n2026-03-17T16:00:00.000-07:00,007,6e1,101\n",
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(
        {"__MACOSX/._x.csv": "junk", "folder/": "", "folder/x.csv.gz": gzip.compress(CLEAN.encode(), mtime=0)}
    ),
    "stray commas": CLEAN.replace(",", ";").replace("\n", ",,,\r\n"),
    "a header behind a comment sign": "# made by hand\n#\n# " + CLEAN,
    "german names": "Zeitstempel;Messquerschnitt;Verkehrsstärke [Kfz/h];Geschwindigkeit\n"
    + CLEAN.removeprefix(HEADER).replace(",", ";"),
    "english names": CLEAN.replace(HEADER, "Date/Time,Site ID,Total Flow (veh/h),Avg. Speed (km/h)\n"),
    "split": with_times("17.03.2026;23:55", "17.03.2026;24:00", "Datum;Uhrzeit"),
    "split, with ranges": with_times("20260317;23:55 - 24:00", "20260318;00:00-00:05", "date;time"),
    "split serials": with_times("46098;0,996527778", "46099;0", "date;time"),
    "serials": with_times("46098.9965278", "46099"),
    "unix": with_times("1773788100", "1773788400.0"),
    "unix, in milliseconds": with_times("1773788100000", "1773788400000"),
    "in utc": with_times("2026-03-17 22:55", "2026-03-17 23:00", "Time (UTC)"),
    "digits": with_times("202603172355", "20260318T000000"),
    "months by name": with_times("Di, 17. März 2026 23:55 Uhr", "Mar 18, 2026 12:00 a.m."),
    "xlsx": xlsx([["Export"], [], NAMES, *CELLS_OF_EXCEL]),
    "xlsx, a sheet a day": xlsx([["About"]], [NAMES, CELLS_OF_EXCEL[0]], [["Title"], NAMES, CELLS_OF_EXCEL[1]]),
    "xlsx, split": xlsx(
        [
            ["date", *NAMES],
            [date(2026, 3, 17), time(23, 55), "Süd", 1200, 98.5],
            [date(2026, 3, 17), timedelta(hours=24), "007", "60", 101],
        ]
    ),
    "xlsx, going on without a header": xlsx([NAMES, CELLS_OF_EXCEL[0]], [[datetime(2026, 3, 18), "007", 60, 101]]),
    "ranges": with_times("17.03.2026 23:55 - 24:00", "18.03.2026 00:00 - 00:05"),
    "from Access": with_times("17.03.2026;30.12.1899 23:55:00", "18.03.2026;30.12.1899 00:00:00", "Datum;Zeit"),
    "a delimiter after the header": CLEAN.replace("kmh", "kmh,"),
    "xlsx in a zip": zipped({"x.xlsx": xlsx([NAMES, *CELLS_OF_EXCEL])}),
    "parquet": parquet(typed()),
    "parquet with a zone": parquet(typed().assign(time=typed()["time"].dt.tz_localize("Europe/Berlin"))),
    "parquet with odd columns": parquet(
        typed().astype({"station": pd.ArrowDtype(pa.string_view())}).assign(id=[b"\xff", b"\xfe"])
    ),
    "parquet of text": parquet(typed().astype(str).astype({"station": "category"})),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_every_way_of_saving_gives_the_same_readings(read, content):
    readings, rejected = tables(read(content))
    assert rejected.empty
    assert readings[["time", "station", "flow_vph", "speed_kmh"]].to_numpy().tolist() == [
        [pd.Timestamp("2026-03-17 22:55Z"), "Süd", 1200, 98.5],
        [pd.Timestamp("2026-03-17 23:00Z"), "007", 60, 101],
    ]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("yesterday,A,1,900,80", "time is not"),
        ("2026-02-30 10:00,A,1,900,80", "time is not"),
        ("2026-03-10 24:30,A,1,900,80", "time is not"),
        ("2026-03-29 02:30,A,1,900,80", "the clock skips that hour"),
        ("1970-01-01 01:00,A,1,900,80", "not in the years 1980 to 2079"),
        ("2099-03-10 10:00,A,1,900,80", "not in the years 1980 to 2079"),
        ("Total,,,1800,", "time is not"),
        ("2026-03-10 10:00,,1,900,80", "station is empty"),
        ("2026-03-10 10:00,Z,1,900,80", "not in stations.csv"),
        ("2026-03-10 10:00,A,1.5,900,80", "lane is not a whole number"),
        ("2026-03-10 10:00,A,1,many,80", "flow_vph is not a number"),
        ("2026-03-10 10:00,A,1,900,inf", "speed_kmh is not a number"),
        ("2026-03-10 10:00,A,1", "3 fields where the header has 5"),
        ("2026-03-10 10:00,A,1,900,80,5", "6 fields where the header has 5"),
        ('2026-03-10 10:00,"A,1,900,80', "quote is not closed"),
    ],
)
def test_a_bad_row_is_rejected_with_its_line_and_spoils_no_other(read, row, reason):
    good = "2026-03-10 09:00,B,1,900,80\n"
    readings, rejected = tables(read(f"time,station,lane,flow_vph,speed_kmh\n{good}{row}\n{good}"))
    assert readings["line"].tolist() == [2, 4]
    assert rejected[["line", "content"]].to_numpy().tolist() == [[3, row]]
    assert reason in rejected["reason"][0]


@pytest.mark.parametrize(
    ("values", "kept", "blamed"),
    [
        ("900,255,90,5", [900, None, 90, 5], ["speed_kmh"]),
        ("900,0,90,5", [900, None, 90, 5], ["speed_kmh"]),
        ("-1,80,90,5", [None, 80, 90, 5], ["flow_vph"]),
        ("65535,80,90,5", [None, 80, 90, 5], ["flow_vph"]),
        ("900,80,960,120", [900, 80, None, None], ["truck_flow_vph", "occupancy_pct"]),
        ("0,1e40,0,0", [0, None, 0, 0], []),
        ("900,1e-50,90,5", [900, None, 90, 5], ["speed_kmh"]),
        ("900,n/a,,", [900, None, None, None], []),
    ],
)
def test_an_impossible_value_is_set_aside_and_its_row_kept(read, values, kept, blamed):
    columns = ["flow_vph", "speed_kmh", "truck_flow_vph", "occupancy_pct"]
    found = read(f"time,station,{','.join(columns)}\n2026-03-10 10:00,A,{values}\n")
    readings, set_aside = found.readings, found.set_aside
    assert readings[columns].iloc[0].tolist() == approx(pd.Series(kept, dtype=float).tolist(), nan_ok=True)
    assert list(set_aside.get("column_name", [])) == blamed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("time,staton,flow_vph,speed_kmh\n", 'no column station .*Did you mean "station"'),
        (HEADER, "a header and no rows"),
        (
            "time,station,flow,speed_kmh\n2026-03-10 10:00,A,9,9\n",
            "counts per interval or vehicles per hour.*flow_unit",
        ),
        ("time,station,flow_vph,trucks,speed_kmh\n", "do not show one and the same unit.*flow_unit"),
        ("time,station,q,volume,speed_kmh\n", "several columns could hold its flow: q, volume.*columns.flow"),
        ("time,flow_vph,speed_kmh\n", 'no column station.*files = "{station}.csv"'),
        (HEADER + "10:00,A,900,80\n", r"no date \(line 2: 10:00\)"),
        (HEADER + "46098,A,900,80\n", r"do not show what they count \(line 2: 46098\).*time_format"),
        (HEADER + "46098.42,A,900,80\n", "do not show what they count"),
        (HEADER + "2026031010,A,900,80\n", "do not show what they count"),
        (CLEAN + "time,station,speed_kmh,flow_vph\n", "line 4 is another header"),
        (HEADER + "2026-03-10 10:00,A,1.200,80\n" * 200 + "2026-03-10 10:00,A,900,85.5\n", "decimals or for thousands"),
        (CLEAN[:-8], "cut short, in the middle of its last line"),
        (CLEAN + "\0" * 50, "cut short"),
        (xlsx([NAMES])[:-30], "cut short"),
        (zipped({"x.csv": CLEAN})[:-30], "cut short"),
        (zipped({"inner.zip": zipped({"x.csv": CLEAN})}), "packed again"),
        (b"\xd0\xcf\x11\xe0...", "old or encrypted Excel"),
        ("<html><body>Session expired</body></html>", "XML or HTML"),
        (HEADER + "2026-03-10 10:00,A,1.200,80\nMean,,1250,85.3\n", "decimals or for thousands"),
        (HEADER + "03/04/2026 10:00,A,900,80\n03/44/2026 10:00,A,900,80\n", "day-first or month-first"),
        ("time,station,flow_vph\n2026-03-10 10:00,A,9\n", 'no column speed .*columns.speed = ""'),
        ("time,station,flow_vph,flow_vph,speed_kmh\n", "flow_vph twice"),
        (HEADER + "03/04/2026 10:00,A,900,80\n", r"day-first or month-first \(line 2: 03/04/2026 10:00\).*date_order"),
        (HEADER + "2026-03-10 10:00,A,1.200,80\n", r"decimals or for thousands \(line 2: 1.200\).*decimal_mark"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (parquet(typed())[:-20], "cut short"),
    ],
    ids=lambda each: each[:40] if isinstance(each, str) else "bytes",
)
def test_a_refusal_names_cause_and_cure(read, content, message):
    with pytest.raises(UnreadableFileError, match=message):
        read(content)


def test_settings_decide_what_is_ambiguous(read):
    readings = read(
        HEADER + "03/04/2026 10:00,A,1.200,80\n", 'ingest = { date_order = "mdy", decimal_mark = "," }'
    ).readings
    assert (readings["time"][0].month, readings["flow_vph"][0]) == (3, 1200)


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        ("01:30 02:00 02:30 02:00 02:30 03:00", "23:30 00:00 00:30 01:00 01:30 02:00"),
        ("01:30 02:00 02:00 02:30 02:30 03:00", "23:30 00:00 01:00 00:30 01:30 02:00"),
        ("03:00 02:30 02:00 02:30 02:00 01:30", "02:00 01:30 01:00 00:30 00:00 23:30"),
        ("02:00 02:05 02:00 02:05 02:10", "00:00 00:05 01:00 01:05 01:10"),
        ("02:30 02:00 02:30", "00:30 01:00 01:30"),
        ("02:00 02:10 02:05 02:55 02:00 02:55 03:00", "00:00 00:10 00:05 00:55 01:00 01:55 02:00"),
    ],
)
def test_the_order_of_rows_tells_the_two_autumn_hours_apart(read, clock, expected):
    readings = read(
        HEADER + "".join(f"2026-10-25 {time},{name},9,80\n" for time in clock.split() for name in "AB")
    ).readings
    for name in "AB":
        assert utc(readings[readings["station"] == name].sort_values("line")) == expected.split()


def test_a_last_value_that_may_be_cut_off_is_not_believed(read):
    rows = HEADER + "".join(f"2026-03-10 10:{minute:02},A,900,98.5\n" for minute in range(20))
    assert read(rows[:-1]).rejected.empty
    found = read(rows[:-4])
    assert (set(found.readings["speed_kmh"]), found.rejected["line"].tolist()) == ({98.5}, [21])
    assert "may be cut short" in str(found.tally.message)


def rows_or_a_refusal(read, content):
    try:
        found = read(content, "sources.any.start = 2026-03-10T06:00:00")
    except UnreadableFileError as error:
        return str(error).endswith(".")
    listed = found.rejected["rows"].sum() if len(found.rejected) else 0
    return (len(found.readings), listed) == (found.tally.rows, found.tally.reasons.total())


STARTS = [b"", HEADER.encode(), b"PAR1", b"\x1f\x8b", b"\xff\xfe", b"PK\x03\x04", b"BZh", b"<detector>"]
LOOPS = b'<detector><interval begin="0" id="A_0" nVehContrib="1" flow="60" speed="9" occupancy="1"/></detector>'
WHOLE = [each.encode() if isinstance(each, str) else each for each in (*SAVED_AS.values(), LOOPS)]


@given(st.binary(max_size=200), st.sampled_from(STARTS))
def test_any_bytes_give_rows_or_a_clear_refusal(read, content, start):
    assert rows_or_a_refusal(read, start + content)


@given(st.sampled_from(WHOLE), st.floats(0, 1), st.integers(0, 4), st.binary(max_size=4))
def test_so_does_any_file_with_some_bytes_changed(read, whole, share, dropped, added):
    at = int(share * len(whole))
    assert rows_or_a_refusal(read, whole[:at] + added + whole[at + dropped :])


CELLS = st.sampled_from(["2026-10-25 02:30", "2026-03-10 10:00", "A", "Z", "900", "255", "-1", "", "x", '"', "1e400"])
ROWS = st.one_of(st.lists(CELLS, max_size=6).map(",".join), st.just("2026-03-10 10:00,A,900,80"))


@given(st.lists(ROWS, max_size=8), st.sampled_from([130, 1 << 20]))
def test_every_line_is_stored_or_rejected_once_whatever_the_block_size(read, rows, piece_bytes):
    rows = ["2026-03-10 10:00,A,900,80", *rows]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "PIECE_BYTES", piece_bytes)
        readings, rejected = tables(read(HEADER + "\n".join(rows) + "\n", 'sources.any.time_format = "%Y-%m-%d %H:%M"'))
    lines = sorted([*readings.get("line", []), *rejected.get("line", [])])
    assert lines == [line for line, row in enumerate(rows, 2) if row.replace('""', "").strip(",") and row != '","']


@given(st.datetimes(pd.Timestamp("1980-01-02"), pd.Timestamp("2068-12-30")), st.data())
def test_times_are_read_as_python_writes_them(read, moment, data):
    notation = data.draw(st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]))
    readings = read(
        f"{HEADER}{moment.strftime(notation)} +05:30,A,9,80\n", 'ingest.date_order = "mdy"' * ("/" in notation)
    ).readings
    assert readings["time"][0] == pd.Timestamp(moment, tz="UTC").floor("s") - pd.Timedelta(minutes=330)


@given(st.integers(0, 2_999_999), st.sampled_from([(",", "."), (".", ","), (" ", ","), ("", "."), ("", ",")]))
def test_numbers_are_read_as_python_writes_them(read, hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    readings = read(f"{HEADER.replace(',', ';')}2026-03-10 10:00;A;{text};80\n").readings
    assert readings["flow_vph"][0] == hundredths / 100


def test_what_a_file_shows_comes_before_the_settings(read):
    rows = "03/11/2026 10:00;A;3.000;40,5\n03/13/2026 10:00;A;900;80\n"
    readings = read(HEADER.replace(",", ";") + rows, 'ingest = { date_order = "dmy", decimal_mark = "." }').readings
    assert (readings["time"][0].month, readings["flow_vph"][0]) == (3, 3000)


def test_the_order_of_day_and_month_may_show_only_late_in_the_file(read, monkeypatch):
    monkeypatch.setattr(decoding, "PIECE_BYTES", 100)
    readings = read(HEADER + "".join(f"3/{day}/2026 10:00,A,9,80\n" for day in range(1, 14))).readings
    assert set(readings["time"].dt.month) == {3}


def test_a_range_is_no_offset(read):
    readings = read(
        HEADER + "".join(f"2026-03-10 07:0{minute}-07:0{minute + 1},A,9,80\n" for minute in range(3))
    ).readings
    assert utc(readings) == ["06:00", "06:01", "06:02"]


def test_in_the_order_of_time_the_others_show_a_detector_its_autumn_hour(read):
    rows = ["02:00,A", "02:00,007", "02:30,A", "02:30,007", "02:00,A", "02:00,B", "02:30,A", "02:30,B"]
    readings = read(HEADER + "".join(f"2026-10-25 {row},9,80\n" for row in rows)).readings
    assert utc(readings[readings["station"] == "B"]) == ["01:00", "01:30"]
