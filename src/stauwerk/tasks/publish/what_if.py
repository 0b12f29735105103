"""What-ifs: setting a corridor's figures with other settings beside the official ones, and storing them."""

import json
from dataclasses import dataclass
from typing import Self

import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.schemas.modelled import CostsDaily
from stauwerk.schemas.models import ModelledLossDaily
from stauwerk.schemas.provenance import Notes
from stauwerk.schemas.what_if import WhatIfCostsDaily, WhatIfs
from stauwerk.settings.what_if import WhatIf
from stauwerk.store.results import replace_what_if
from stauwerk.store.sql import Connection
from stauwerk.tasks.job import CorridorJob, Scope

_COST_KEY = ["corridor", "date", "basis", "component", "vehicle_class"]


@dataclass(frozen=True)
class Figures:
    """The costs, queues and warnings of one corridor under one set of settings."""

    costs: pd.DataFrame
    queues: pd.DataFrame
    warnings: list[str]
    price_year: int

    @classmethod
    def read(cls, job: CorridorJob) -> Self:
        """Fetch a corridor's figures as they now stand in the warehouse."""
        notes = job.read(Notes).query("level == 'warning'")
        warnings = (notes["station"] + ": ").fillna("") + notes["message"]
        return cls(job.read(CostsDaily), job.read(ModelledLossDaily), warnings.tolist(), job.workspace.rates.price_year)

    def longest_queue_km(self, model: str, days: "pd.Series[pd.Timestamp]") -> float:
        """Return a model's longest queue on these days, or NaN if it has none of them."""
        queues = self.queues
        return float(queues["max_queue_km"][(queues["model"] == model) & queues["date"].isin(days)].max())


@dataclass(frozen=True)
class Comparison:
    """One corridor's rows of `what_ifs` and `what_if_costs_daily`."""

    totals: pd.DataFrame
    daily: pd.DataFrame


def compare(tried: Figures, official: Figures, scope: Scope) -> Comparison:
    """Set the figures of a what-if beside the official ones, on the days that the run is limited to."""
    if tried.costs.empty:
        return Comparison(pd.DataFrame(), pd.DataFrame())
    days = tried.costs["date"].dt.date
    chosen = tried.costs[(days >= (scope.first_day or days)) & (days <= (scope.last_day or days))]
    beside = official.costs.set_index(_COST_KEY)[["quantity", "cost"]].add_prefix("official_")
    daily = chosen.join(beside, on=_COST_KEY).assign(official_price_year=official.price_year)
    totals, warnings = [], [each for each in tried.warnings if each not in official.warnings]
    for basis in sorted(set(official.costs["basis"]) - set(tried.costs["basis"])):
        warnings.append(str(Message("what_if_lacks_basis", basis=basis)))
    if daily["cost"].equals(daily["official_cost"]):
        warnings.append(str(Message("what_if_changes_nothing")))
    elif len(own := daily[daily["basis"] == CALIBRATED]) and own["cost"].equals(own["official_cost"]):
        warnings.append(str(Message("what_if_leaves_calibration", model=CALIBRATED)))
    for basis, rows in daily.dropna(subset="cost").groupby("basis"):
        time_lost = rows[rows["component"] == "time"]
        totals.append(
            {
                **rows.iloc[0][["corridor", "basis", "currency", "price_year", "official_price_year", "rate_set"]],
                "first_date": rows["date"].min(),
                "last_date": rows["date"].max(),
                "days": rows["date"].nunique(),
                "loss_veh_h": time_lost["quantity"].sum(),
                "official_loss_veh_h": time_lost["official_quantity"].sum(skipna=False),
                "cost": rows["cost"].sum(),
                "official_cost": rows["official_cost"].sum(skipna=False),
                "max_queue_km": tried.longest_queue_km(str(basis), rows["date"]),
                "official_max_queue_km": official.longest_queue_km(str(basis), rows["date"]),
                "coverage": time_lost["coverage"].mean(),
                "caution": "; ".join(rows["caution"].dropna().unique()) or None,
                "warnings": "\n".join(warnings) or None,
            }
        )
    return Comparison(pd.DataFrame(totals), daily)


def store_what_if(connection: Connection, what_if: WhatIf, run_id: int, comparisons: list[Comparison]) -> None:
    """Store a what-if, in place of any earlier one with the same label."""
    overrides = json.dumps(what_if.overrides.given(), ensure_ascii=False)
    totals = [each.totals.assign(run_id=run_id, overrides=overrides) for each in comparisons]
    replace_what_if(connection, what_if.label, WhatIfs, totals)
    replace_what_if(connection, what_if.label, WhatIfCostsDaily, [each.daily for each in comparisons])
