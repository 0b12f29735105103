from pytest import approx

from stauwerk.methods.corridor import Corridor, Period, Station

STATIONS = [Station("b", (Period(10.25),)), Station("a", (Period(10.0),))]


def test_cells_run_from_the_first_station_to_the_last():
    cells = Corridor.along("x", STATIONS, "increasing").cells(0.1)
    assert cells.length_km == approx([0.1, 0.1, 0.05])
    assert cells.position_km == approx([10.05, 10.15, 10.225])
    assert cells.station.tolist() == [0, 1, 1]


def test_decreasing_positions_are_turned_and_shown_as_given():
    corridor = Corridor.along("x", STATIONS, "decreasing")
    assert corridor.names == ["b", "a"]
    assert corridor.station_km() == approx([0, 0.25])
    assert corridor.cells(0.1).position_km == approx([10.2, 10.1, 10.025])
