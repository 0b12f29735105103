import numpy as np
import pandas as pd
import pandera.errors
from hypothesis import given, settings
from hypothesis import strategies as st

from stauwerk.schemas.catalogue import DERIVED, PUBLISHED
from stauwerk.schemas.measured import Bottlenecks
from stauwerk.store import frames

SOUND = pd.DataFrame(
    {"corridor": "a", "station": "B", "position_km": 1.0, "rank": [1, 2], "loss_veh_h": 0.0, "loss_share": np.nan}
).assign(active_days=0, suspect_days=0, source="data", coverage=1.0)


def passes(check):
    try:
        check()
    except (pandera.errors.SchemaError, pandera.errors.SchemaErrors):
        return False
    return True


@settings(max_examples=100)
@given(st.sampled_from([*SOUND, "other"]), st.sampled_from([-1, 0, 1, 1.5, 2, np.nan, None, "data", "x", "drop"]))
def test_the_quick_check_agrees_with_pandera(column, value):
    frame = SOUND.drop(columns=column, errors="ignore")
    if value != "drop":
        frame[column] = [SOUND.get(column, [0])[0], value]
    assert passes(lambda: frames.checked(Bottlenecks, frame)) == passes(lambda: Bottlenecks.validate(frame))


def test_it_knows_every_kind_of_rule_that_the_tables_have():
    schemas = [each.to_schema() for each in {*DERIVED, *PUBLISHED}]
    assert {check.name for each in schemas for column in each.columns.values() for check in column.checks} <= set(
        frames._CHECKS
    )
    assert [each.name for each in schemas if each.checks] == []
