import numpy as np
import pytest

from stauwerk.methods.capacity.breakdowns import Downstream, Outcome, after_incident, classify_intervals

NOTHING = (0, 0, 0, 0)
FALL = (100, 100, 50, 50)


def second_interval(speed, flow=(4000,) * 4, next_congested=NOTHING, holds_queue=NOTHING):
    downstream = Downstream(np.array(next_congested, bool), np.array(holds_queue, bool))
    return classify_intervals(np.array(flow, float), np.array(speed, float), 70, 2400, downstream)[1]


@pytest.mark.parametrize(
    ("speed", "outcome"),
    [
        (FALL, Outcome.BREAKDOWN),
        ((70, 70, 59, 60), Outcome.BREAKDOWN),
        ((69, 100, 50, 50), Outcome.NO_EVIDENCE),
        ((100, 69, 50, 50), Outcome.NO_EVIDENCE),
        ((100, 100, 70, 50), Outcome.HELD),
        ((100, 100, 50, 70), Outcome.HELD),
        ((75, 75, 65, 65), Outcome.NO_EVIDENCE),
        ((100, 100, np.nan, 50), Outcome.NO_EVIDENCE),
    ],
)
def test_the_five_conditions(speed, outcome):
    assert second_interval(speed) == outcome


def test_a_queue_from_downstream_is_spillback():
    assert second_interval(FALL, next_congested=(1, 0, 0, 0)) == Outcome.SPILLBACK
    assert second_interval(FALL, next_congested=(0, 1, 1, 1)) == Outcome.SPILLBACK
    assert second_interval(FALL, holds_queue=(0, 0, 1, 1)) == Outcome.SPILLBACK
    assert second_interval(FALL, next_congested=(0, 0, 0, 1)) == Outcome.BREAKDOWN


def test_dips_at_night_and_incidents_are_no_breakdowns():
    assert second_interval(FALL, flow=(200,) * 4) == Outcome.LOW_FLOW
    assert second_interval(FALL, flow=(4000, 4000, 1500, 1500)) == Outcome.INCIDENT


def test_the_whole_queue_after_an_incident_is_marked():
    outcomes = np.array([Outcome.INCIDENT, 0, 0, Outcome.BREAKDOWN, 0])
    assert after_incident(outcomes, np.array([0, 1, 1, 0, 1], bool)).tolist() == [False, True, True, False, False]
