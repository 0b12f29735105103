"""The state of a corridor's detectors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stauwerk.report.charts import Axis, Chart
from stauwerk.report.colours import UNKNOWN, Scale
from stauwerk.report.language import Language
from stauwerk.report.names import STYLES, VERDICTS
from stauwerk.report.nightly.data import CorridorResults
from stauwerk.report.nightly.losses import ordinals
from stauwerk.report.page import Block, Heading, Table, Text
from stauwerk.report.rows import records

_SCALE = Scale(("#dff0ea", "#f3ad3d", "#8f1a26"), 3, 3)
_LONGEST_NAME = 14


def health(results: CorridorResults, say: Language) -> Iterator[Block]:
    """Yield a calendar of each station's worst detector, and lists of the detectors that were not good."""
    names = results["stations"]["station"].tolist()
    if (rows := results["health"][results["health"]["station"].isin(names)]).empty:
        return
    yield Heading(say("Detectors"))
    x = Axis.days(rows["date"].min(), rows["date"].max(), say)
    labels = [name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}" for name in names]
    y = Axis("", 0, len(names), [(number + 0.5, label) for number, label in enumerate(labels)])
    worst = np.full((len(names), int(x.last - x.first)), np.nan)
    worst[pd.Index(names).get_indexer(pd.Index(rows["station"])), ordinals(rows["date"]) - int(x.first)] = (
        rows["worst"] + 0.5
    )
    chart = Chart(say("Each station's worst detector, by day"), x, y, wide=True)
    chart.image(_SCALE.png(worst), (x.first, x.last), (0, len(names)))
    chart.line(np.tile([x.first, x.last, np.nan], len(names)), np.arange(len(names)).repeat(3), "#ffffff")
    chart.key = [
        *zip(_SCALE.colours, (say("good"), say("suspect"), say("bad")), strict=True),
        (UNKNOWN, say("No data")),
    ]
    yield chart

    repairs = results["repairs"].assign(
        lane=results["repairs"]["lane"].map(lambda lane: "" if pd.isna(lane) else f"{lane:.0f}")
    )
    same = ["open", "last_date", "station", "days", "verdict", "reason"]
    repairs = repairs.groupby(same, as_index=False)["lane"].agg(",\N{NO-BREAK SPACE}".join).iloc[::-1]  # type: ignore[assignment]
    headings = [say("Station"), say("Lane"), say("Verdict"), ">" + say("Days"), say("Last on"), say("Reason")]
    for title, is_open in ((say("To repair"), True), (say("Earlier faults"), False)):
        listed = [
            [
                row.station,
                row.lane,
                Text(say(VERDICTS[row.verdict]), STYLES[row.verdict]),
                say.number(row.days),
                say.day(row.last_date),
                say.message(row.reason),
            ]
            for row in records(repairs[repairs["open"] == is_open])
        ]
        yield Table(title, headings, listed) if listed or not is_open else Text(say("No detector needs repair."))
