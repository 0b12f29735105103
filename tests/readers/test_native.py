import gzip
import io
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import HEADER
from pytest import approx

from stauwerk.errors import UnreadableFileError
from stauwerk.readers import text_table
from stauwerk.readers.native import NativeReader
from stauwerk.settings.workspace import IngestSettings

CLEAN = HEADER + "2026-03-17 23:55,Süd,1200,98.5\n2026-03-18 00:00,007,60,101\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("native") / "export"

    def read(content, **settings):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reader = NativeReader(path, {"A", "B", "Süd", "007"}, ZoneInfo("Europe/Berlin"), IngestSettings(**settings))
        parts = [(batch.readings, batch.rejected, batch.set_aside) for batch in reader.batches()]
        return [pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)] or [pd.DataFrame()] * 3

    return read


def parquet(frame):
    frame.to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def typed():
    return pd.read_csv(io.StringIO(CLEAN), dtype={"station": str}, parse_dates=["time"])


def utc(readings):
    return readings["time"].dt.strftime("%H:%M").tolist()


SAVED_AS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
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
    "parquet": parquet(typed()),
    "parquet with a zone": parquet(typed().assign(time=typed()["time"].dt.tz_localize("Europe/Berlin"))),
    "parquet with odd columns": parquet(
        typed().astype({"station": pd.ArrowDtype(pa.string_view())}).assign(id=[b"\xff", b"\xfe"])
    ),
    "parquet of text": parquet(typed().astype(str).astype({"station": "category"})),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_every_way_of_saving_gives_the_same_readings(read, content):
    readings, rejected, _ = read(content)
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
    readings, rejected, _ = read(f"time,station,lane,flow_vph,speed_kmh\n{good}{row}\n{good}")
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
    readings, _, set_aside = read(f"time,station,{','.join(columns)}\n2026-03-10 10:00,A,{values}\n")
    assert readings[columns].iloc[0].tolist() == approx(pd.Series(kept, dtype=float).tolist(), nan_ok=True)
    assert set_aside["column_name"].tolist() == blamed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("time,staton,flow_vph,speed_kmh\n", 'no column station .*Did you mean "station"'),
        ("time,station,flow_vph,speed_mph\n2026-03-10 10:00,A,9,9\n", r"speed_mph\)\. Readings need"),
        (HEADER + "2026-03-10 10:00,A,1.200,80\nMean,,1250,85.3\n", "decimals or for thousands"),
        (HEADER + "03/04/2026 10:00,A,900,80\n03/44/2026 10:00,A,900,80\n", "day-first or month-first"),
        ("time,station,flow_vph\n2026-03-10 10:00,A,9\n", "no column speed_kmh"),
        ("time,station,flow_vph,flow_vph,speed_kmh\n", "flow_vph twice"),
        (HEADER + "03/04/2026 10:00,A,900,80\n", r"day-first or month-first \(line 2: 03/04/2026 10:00\).*date_order"),
        (HEADER + "2026-03-10 10:00,A,1.200,80\n", r"decimals or for thousands \(line 2: 1.200\).*decimal_mark"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (parquet(typed())[:-20], "cut short"),
        (b"PK\x03\x04...", "workbook or a zip"),
    ],
)
def test_a_refusal_names_cause_and_cure(read, content, message):
    with pytest.raises(UnreadableFileError, match=message):
        read(content)


def test_settings_decide_what_is_ambiguous(read):
    readings, *_ = read(HEADER + "03/04/2026 10:00,A,1.200,80\n", date_order="mdy", decimal_mark=",")
    assert (readings["time"][0].month, readings["flow_vph"][0]) == (3, 1200)


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        ("01:30 02:00 02:30 02:00 02:30 03:00", "23:30 00:00 00:30 01:00 01:30 02:00"),
        ("01:30 02:00 02:00 02:30 02:30 03:00", "23:30 00:00 01:00 00:30 01:30 02:00"),
        ("03:00 02:30 02:00 02:30 02:00 01:30", "02:00 01:30 01:00 00:30 00:00 23:30"),
        ("02:00 02:05 02:00 02:05 02:10", "00:00 00:05 01:00 01:05 01:10"),
        ("02:30 02:00 02:30", "00:30 01:00 01:30"),
    ],
)
def test_the_order_of_rows_tells_the_two_autumn_hours_apart(read, clock, expected):
    readings, *_ = read(HEADER + "".join(f"2026-10-25 {time},{name},9,80\n" for time in clock.split() for name in "AB"))
    for name in "AB":
        assert utc(readings[readings["station"] == name].sort_values("line")) == expected.split()


@given(st.binary(max_size=200), st.sampled_from([b"", HEADER.encode(), b"PAR1", b"\x1f\x8b", b"\xff\xfe"]))
def test_any_bytes_give_rows_or_a_clear_refusal(read, content, start):
    try:
        readings, rejected, _ = read(start + content)
    except UnreadableFileError as error:
        refusal = str(error)
    else:
        refusal = "."
        assert len(readings) + len(rejected) <= content.count(b"\n") + content.count(b"\r") + 1
    assert refusal.endswith(".")


CELLS = st.sampled_from(["2026-10-25 02:30", "2026-03-10 10:00", "A", "Z", "900", "255", "-1", "", "x", '"', "1e400"])
ROWS = st.one_of(st.lists(CELLS, max_size=6).map(",".join), st.just("2026-03-10 10:00,A,900,80"))


@given(st.lists(ROWS, max_size=8), st.sampled_from([70, 1 << 20]))
def test_every_line_is_stored_or_rejected_once_whatever_the_block_size(read, rows, block_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_table, "BLOCK_BYTES", block_bytes + 40)
        readings, rejected, _ = read(HEADER + "\n".join(rows))
    lines = sorted([*readings.get("line", []), *rejected.get("line", [])])
    assert lines == [line for line, row in enumerate(rows, 2) if row.replace('""', "").strip(",") and row != '","']


@given(st.datetimes(pd.Timestamp("1970-01-02"), pd.Timestamp("2068-12-30")), st.data())
def test_times_are_read_as_python_writes_them(read, time, data):
    notation = data.draw(st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]))
    readings, *_ = read(f"{HEADER}{time.strftime(notation)} +05:30,A,9,80\n", date_order="mdy")
    assert readings["time"][0] == pd.Timestamp(time, tz="UTC").floor("s") - pd.Timedelta(minutes=330)


@given(st.integers(0, 2_999_999), st.sampled_from([(",", "."), (".", ","), (" ", ","), ("", "."), ("", ",")]))
def test_numbers_are_read_as_python_writes_them(read, hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    readings, *_ = read(f"{HEADER.replace(',', ';')}2026-03-10 10:00;A;{text};80\n")
    assert readings["flow_vph"][0] == hundredths / 100


def test_what_a_file_shows_comes_before_the_settings(read):
    rows = "03/11/2026 10:00;A;3.000;40,5\n03/13/2026 10:00;A;900;80\n"
    readings, *_ = read(HEADER.replace(",", ";") + rows, date_order="dmy", decimal_mark=".")
    assert (readings["time"][0].month, readings["flow_vph"][0]) == (3, 3000)
