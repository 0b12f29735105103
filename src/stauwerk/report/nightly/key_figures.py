"""The figures that open the report: what congestion cost, against usual, where, and how complete the data is."""

from typing import Any

import pandas as pd

from stauwerk.report.language import Language
from stauwerk.report.page import Card, Cards
from stauwerk.report.rows import records


def key_figures(spans: pd.DataFrame, bottlenecks: pd.DataFrame, corridors: int, say: Language) -> Cards:
    """Return the key figures of one or more corridors, from their rows of `against_usual`.

    `bottlenecks` must have the costliest first. `corridors` is their number, including those without data.
    """
    cards, whole = [], spans[spans["span"] == "all"]
    last = spans["last_date"][spans["span"] == "day"].max()
    latest = spans[spans["last_date"] == last]
    for label, rows in (
        (say("Last day"), latest[latest["span"] == "day"]),
        (
            say("Last seven days"),
            spans[(spans["span"] == "week") & (spans["last_date"] > last - pd.Timedelta(days=7))]
            if whole["days"].max() > 7
            else spans[:0],
        ),
        (say("Whole period"), whole if whole["days"].max() > 1 else spans[:0]),
    ):
        if len(rows):
            cards.append(_cost(label, rows, corridors, say))
    for top in records(bottlenecks[bottlenecks["loss_veh_h"] > 0].head(1)):
        place = say("{}, km {}", top.corridor, say.number(top.position_km, 1))
        share = say("{} of the loss", say.percent(top.loss_veh_h / whole["loss_veh_h"].sum()))
        cards.append(Card(say("Worst bottleneck"), top.station, [place, share]))
    coverage = (whole["coverage"] * whole["days"]).sum() / whole["days"].sum()
    lines = [say("of road and time, on the days with data")]
    if abs((of_last := latest["coverage"][latest["span"] == "day"].mean()) - coverage) > 0.01:
        lines.append(f"{say('Last day')}: {say.percent(of_last)}")
    cards.append(Card(say("Data coverage"), say.percent(coverage), lines))
    return Cards(cards)


def money(cost: Any, labels: Any, say: Language) -> str:
    """Write an amount with the currency of `labels`, which is a row of a table."""
    return f"{say.number(cost)}\N{NO-BREAK SPACE}{labels.currency}"


def _cost(label: str, rows: pd.DataFrame, corridors: int, say: Language) -> Card:
    loss_veh_h, usual_veh_h = rows["loss_veh_h"].sum(), rows["usual_loss_veh_h"].sum(skipna=False)
    lines = [
        say.period(rows["first_date"].min(), rows["last_date"].max()),
        say("{} lost", say.number(loss_veh_h, 0, "veh·h")),
    ]
    if (high_cost := rows["high_cost"].sum()) >= 1:
        lines.insert(
            0, say("80 % range: {} to {}", say.number(rows["low_cost"].sum()), money(high_cost, rows.iloc[0], say))
        )
    if rows["reference_speed_kmh"].nunique() > 1:
        lines.append(say("This total adds corridors with different reference speeds"))
    if rows["span"].iloc[0] == "all":
        lines.append(say("{} a day", money((rows["cost"] / rows["full_days"]).sum(), rows.iloc[0], say)))
    elif pd.isna(usual_veh_h):
        lines.append(say("No earlier days are like enough to tell what is usual"))
    else:
        change = loss_veh_h / usual_veh_h - 1 if usual_veh_h >= 10 else None
        against = "" if change is None else f" ({'+' * bool(change >= 0.005)}{say.number(change * 100, 0, '%')})"
        lines.append(say("Usual: {}", say.number(usual_veh_h, 0, "veh·h")) + against)
    lines += map(say.message, rows["caution"].dropna().unique())
    if rows["span"].iloc[0] != "day" and rows["days"].max() <= (rows["last_date"] - rows["first_date"]).max().days:
        lines.append(say("Days with data: {}", rows["days"].max()))
    if len(rows) < corridors:
        lines.append(say("{} of {} corridors have data", len(rows), corridors))
    if (coverage := rows["coverage"].mean()) < 0.95:
        lines.append(say("Coverage: {}", say.percent(coverage)))
    return Card(label, money(rows["cost"].sum(), rows.iloc[0], say), lines)
