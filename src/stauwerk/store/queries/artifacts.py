"""The rounded tables that a flow run shows in Prefect's UI."""

from collections.abc import Sequence
from datetime import date
from typing import Protocol

from stauwerk.store.snapshot import Row, Snapshot
from stauwerk.store.sql import literal

_DAYS_OF_COSTS = 7


class Selection(Protocol):
    """The corridors and days that a run was limited to. No corridors, or a day of None, set no limit."""

    @property
    def corridors(self) -> Sequence[str]: ...
    @property
    def first_day(self) -> date | None: ...
    @property
    def last_day(self) -> date | None: ...


def recent_costs(snapshot: Snapshot, selection: Selection, what_if: str | None, limit: int) -> list[Row]:
    """Return the loss and cost by corridor, day and basis: of the last seven days, unless a first day is selected.

    The official costs come with their range, and those of a what-if with the official cost beside them.
    """
    source = "costs_daily"
    beside = "round(sum(low_cost))::BIGINT AS low_cost, round(sum(high_cost))::BIGINT AS high_cost"
    if what_if:
        source = f"(FROM what_if_costs_daily WHERE what_if = {literal(what_if)})"
        beside = "round(sum(official_cost))::BIGINT AS official_cost, min(official_price_year) AS official_price_year"
    recent = "" if selection.first_day else f"QUALIFY date > max(date) OVER (PARTITION BY corridor) - {_DAYS_OF_COSTS}"
    rows = snapshot.query(f"""
        SELECT corridor, date, basis, round(sum(quantity) FILTER (component = 'time'))::BIGINT AS loss_veh_h,
               round(sum(cost))::BIGINT AS cost, {beside}, min(currency) || ' of ' || min(price_year) AS prices,
               min(rate_set) AS rate_set, round(min(coverage), 2) AS coverage, coalesce(min(caution), '') AS caution
        FROM (FROM {source} WHERE {_within(selection)} {recent})
        GROUP BY corridor, date, basis ORDER BY date DESC, corridor, basis <> 'measured', basis LIMIT {limit}
    """)
    return [row | {"date": str(row["date"])} for row in rows]  # Prefect refuses date objects.


def work_zone_variants(snapshot: Snapshot, limit: int) -> list[Row]:
    """Return the main figures of each scenario's variants, the cheapest first."""
    return snapshot.query(f"""
        SELECT scenario, variant, rating, round(added_loss_veh_h)::BIGINT AS added_loss_veh_h,
               round(max_queue_km, 1) AS max_queue_km, round(total_cost)::BIGINT AS total_cost,
               currency || ' of ' || price_year AS prices, coalesce(reasons, '') AS reasons,
               coalesce(caution, '') AS caution
        FROM scenario_variants ORDER BY scenario, total_cost LIMIT {limit}
    """)


def days_to_map(snapshot: Snapshot, selection: Selection, limit: int) -> list[Row]:
    """Return one `date` for each `corridor`: its last day, or the worst selected one. The largest loss comes first."""
    source = "(SELECT *, last_date AS date FROM against_usual WHERE span = 'day')"
    if selection.first_day or selection.last_day:
        source = "measured_loss_daily"
    return snapshot.query(f"""
        SELECT corridor, date FROM {source} WHERE coverage > 0 AND {_within(selection)}
        QUALIFY row_number() OVER (PARTITION BY corridor ORDER BY loss_veh_h DESC, date) = 1
        ORDER BY loss_veh_h DESC, corridor LIMIT {limit}
    """)


def _within(selection: Selection) -> str:
    days = f"date BETWEEN {literal(selection.first_day or date.min)} AND {literal(selection.last_day or date.max)}"
    corridors = ", ".join(map(literal, selection.corridors))
    return f"{days} AND corridor IN ({corridors})" if corridors else days
