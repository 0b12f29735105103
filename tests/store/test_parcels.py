"""Against the rules written out row by row."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import TWO_CORRIDORS, steady

from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store import parcels
from stauwerk.store.delivered import Delivered
from stauwerk.store.extent import Extent, merged
from stauwerk.store.parcel_format import pack, unpacked
from stauwerk.tasks.ingest import read_ahead

FLOW, SPEED = st.sampled_from([0, 600.5, np.nan]), st.sampled_from([80, np.nan])
ROW = st.fixed_dictionaries(
    {"station": st.integers(0, 1), "lane": st.sampled_from([-1, 30]), "time_s": st.sampled_from([-60, 0, 200_000])}
    | {"delivery": st.integers(1, 3), "line": st.integers(1, 3), "flow_vph": FLOW, "speed_kmh": SPEED}
    | {"gives_flow": st.booleans(), "gives_speed": st.booleans()}
)
ROWS = st.lists(ROW, min_size=1, max_size=30, unique_by=lambda row: (slot(row), rank(row)))


def slot(row):
    return row["station"], row["lane"], row["time_s"]


def rank(row):
    return row["delivery"], row["line"]


def values(row):
    return str(float(row["flow_vph"])), str(float(row["speed_kmh"]))


def table(rows):
    frame = pd.DataFrame(rows)
    return frame.reindex(columns=frame.columns.union(VALUE_COLUMNS)).astype(dict.fromkeys(VALUE_COLUMNS, "float32"))


def delivered(rows):
    return Delivered(**{name: column.to_numpy() for name, column in table(rows).items()})


@given(ROWS)
def test_a_row_counts_until_later_ones_give_all_that_it_gives(rows):
    found, rows = delivered(rows).in_order(), sorted(rows, key=lambda row: (slot(row), rank(row)))
    later = [[each for each in rows if slot(each) == slot(row) and rank(each) > rank(row)] for row in rows]
    assert found.superseded().tolist() == [
        bool(others)
        and all(any(each[gives] for each in others) for gives in ("gives_flow", "gives_speed") if row[gives])
        for row, others in zip(rows, later, strict=True)
    ]
    assert found.contradicted().tolist() == [
        bool(others) and values(others[-1]) != values(row) for row, others in zip(rows, later, strict=True)
    ]
    assert found.conflicts() == len({(slot(row), values(row)) for row in rows}) - len(set(map(slot, rows)))


@given(ROWS)
def test_a_slot_has_its_last_flow_and_its_last_speed(rows):
    expected = {slot(row): {"flow_vph": np.nan, "speed_kmh": np.nan} for row in sorted(rows, key=slot)}
    for row in sorted(rows, key=rank):
        for name, gives in (("flow_vph", "gives_flow"), ("speed_kmh", "gives_speed")):
            expected[slot(row)] |= {name: row[name]} if row[gives] else {}
    found = pd.DataFrame(vars(delivered(rows).in_order().in_force().combined())).to_dict("records")
    assert [(slot(row), values(row)) for row in found] == [(key, values(row)) for key, row in expected.items()]


@given(ROWS, ROWS)
def test_a_row_is_covered_by_one_that_gives_as_much(own, theirs):
    assert delivered(own).covered_by(delivered(theirs)).tolist() == [
        any(
            slot(each) == slot(row) and all(each[gives] >= row[gives] for gives in ("gives_flow", "gives_speed"))
            for each in theirs
        )
        for row in own
    ]


@given(ROWS, st.sampled_from([{}, {"it's": "east", "Süd": "west"}]))
def test_parcels_give_back_what_was_packed(rows, corridor_of):
    names, frame = ("it's", "Süd"), table(rows).assign(delivery=7)
    readings = frame.assign(
        station=np.array(names)[frame["station"]],
        lane=frame["lane"].astype("Int8").where(frame["lane"] >= 0),
        time=pd.to_datetime(frame["time_s"], unit="s", utc=True).dt.as_unit("us"),
    )
    packed = pack([readings[:3], readings[3:]], corridor_of, ZoneInfo("Europe/Berlin"))
    found = Delivered.joined([unpacked(each.content, 7, Extent(-60, 200_000, names)) for each in packed])
    found = pd.DataFrame({name: getattr(found, name) for name in frame.columns})
    in_order = (each.sort_values([*frame.columns]).to_csv(index=False) for each in (found, frame))
    assert next(in_order) == next(in_order)
    assert all(each.extent.last_s - each.extent.first_s <= 60 for each in packed)


def test_extents_that_touch_are_merged():
    extents = [Extent(20, 30, ("B",)), Extent(0, 19, ("A",)), Extent(5, 6, ("C",)), Extent(32, 40, ("A",))]
    assert merged(extents) == [Extent(0, 30, ("A", "B", "C")), Extent(32, 40, ("A",))]


@pytest.mark.parametrize("order", ["time", "station"])
def test_a_file_that_is_handled_in_small_parts_is_counted_the_same(site, monkeypatch, order):
    monkeypatch.setattr("stauwerk.readers.tables.decoding.PIECE_BYTES", 9000)
    for module in (parcels, read_ahead):
        monkeypatch.setattr(module, "ROWS_AT_A_TIME", 700)
    days = pd.concat(steady(f"2026-03-{day}", stations="ABCDE") for day in (28, 29, 30))
    site.write("stations.csv", TWO_CORRIDORS).deliver("a.csv", pd.concat([days.sort_values(order), days[:100]]))
    site.deliver("b.csv", steady("2026-03-29", flow=1000, stations="CD")).ingest()
    counted = site.warehouse("SELECT readings, flow_vph FROM reading_days WHERE station = 'D' ORDER BY date")
    assert counted.to_numpy().tolist() == [[288, 3000], [276, 1000], [288, 3000]]
    assert site.warehouse("FROM delivery_counts ORDER BY 1").to_numpy().tolist() == [
        [1, 5 * 852 - 2 * 276, 2 * 276, 100],
        [2, 2 * 276, 0, 0],
    ]


def test_days_that_a_stopped_run_left_uncounted_are_counted_by_the_next(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("stauwerk.store.ledger.recount_days", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            site.deliver("x.csv", steady()).ingest()
    assert site.ingest().files_read == 0
    assert site.warehouse("FROM reading_days")["readings"].tolist() == [288] * 3
