import re

import numpy as np
import pytest
from pytest import approx

from stauwerk.methods.work_zones.capacity import Motorway, smoothed_gradient, table_2_9_pcuph, table_2_10_share

SHARES = np.array([0.05, 0.1, 0.2, 0.3])
CONTROLS = {"ohne": "none", "T120": "limit_120", "T100": "limit_100", "Tunnel": "tunnel"}


def test_all_of_tables_2_6_and_2_7_as_the_report_prints_them(shared):
    text = (shared / "sources" / "003_7e1fcdb9979e5916.txt").read_text(encoding="utf-8")
    rows, lanes = (
        re.findall(r"^(\d(?:\+TSF)?)?\t(ohne|T120|T100|Tunnel|\d %)[^\t]*((?:\t\d{4}){8})$", text, re.MULTILINE),
        "",
    )
    assert len(rows) == 13 + 15
    for given, kind, values in rows:
        lanes, gradient = given or lanes, 0 if kind in CONTROLS else int(kind[0])
        roads = (
            Motorway(int(lanes[0]), inside, CONTROLS.get(kind, "none"), "TSF" in lanes) for inside in (False, True)
        )
        assert np.concatenate([each.capacity_vph(SHARES, gradient) for each in roads]) == approx(
            list(map(int, values.split()))
        )


def test_between_and_beyond_the_tables_values():
    road = Motorway(3)
    assert road.capacity_vph(np.array([0, 0.15, 0.4])) == approx([5300, 5050, 4300])
    assert road.capacity_vph(np.array([0.15]), 2.5) == approx([(5050 + 4950) / 2])
    assert road.capacity_vph(np.array([0.1]), -5) == approx([5200])
    assert not list(road.beyond_the_tables(0.3, 5))
    assert len(list(Motorway(5, control="tunnel").beyond_the_tables(0.31, 5.1))) == 4
    assert Motorway(5).capacity_vph(np.array([0.1])) == approx([7100 * 5 / 4])


@pytest.mark.parametrize(("narrow", "base"), [(False, 1830), (True, 1720)])
@pytest.mark.parametrize("reductions", list(np.ndindex(2, 2, 2)))
def test_table_2_9_is_its_base_values_times_its_factors(narrow, base, reductions):
    crossover, merge, strangers = map(bool, reductions)
    expected = base * 0.95 ** (crossover + merge) * 0.9**strangers
    assert table_2_9_pcuph([narrow], crossover, merge, not strangers) == approx(expected, abs=8)


def test_table_2_10():
    shares = [table_2_10_share(lanes, very, crossover) for lanes in (3, 2) for very in (1, 0) for crossover in (1, 0)]
    assert [*shares, table_2_10_share(1, True, True)] == approx([0.85, 0.9, 0.9, 0.95] * 2 + [0.9])


def test_the_moving_mean_bridges_a_missing_value_and_damps_a_wrong_one():
    gradients = smoothed_gradient(np.array([0, 1, 1.1, 3, 3.1]), np.array([2, np.nan, 2, 12, 2]), 5)
    assert (gradients[:20].tolist(), gradients.max(), np.isclose(gradients, 3).sum()) == ([2] * 20, approx(3), 10)
