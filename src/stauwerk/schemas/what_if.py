"""What the figures would be with other settings. They are kept apart from the official ones."""

from stauwerk.schemas.modelled import CostsDaily
from stauwerk.schemas.table import CorridorTable, Date, column, coverage, optional

_LABEL = "Label of the what-if"


class WhatIfs(CorridorTable):
    """The totals of each what-if, beside the official ones as they stood when it was run."""

    what_if: str = column(_LABEL)
    basis: str = column("`measured`, or a model")
    run_id: int = column("The run that made it")
    overrides: str = column("The settings that differ, as JSON")
    first_date: Date = column("First day in the totals")
    last_date: Date = column("Last day in the totals")
    days: int = column("Days with a known loss", ge=1)
    loss_veh_h: float = column("Time lost", ge=0)
    official_loss_veh_h: float = optional(
        "The same with the official settings; empty if they lack one of the days", ge=0
    )
    cost: float = column("Its cost")
    official_cost: float = optional("The same with the official settings")
    max_queue_km: float = optional("Of a model: the longest queue", ge=0)
    official_max_queue_km: float = optional("The same with the official settings", ge=0)
    currency: str = column("Currency")
    price_year: int = column("Year of the prices")
    rate_set: str = column("Name of the rate set")
    coverage: float = coverage("those days that the loss rests on")
    caution: str = optional("As in `costs_daily`")
    warnings: str = optional("Warnings that the official run does not have, one a line")
    official_price_year: int = column("Year of the prices of `official_cost`")

    class Config:
        name = "what_ifs"
        unique = ("what_if", "corridor", "basis")


class WhatIfCostsDaily(CostsDaily):
    """`costs_daily` of each what-if. Choose one `what_if` and one `basis`; do not add them."""

    what_if: str = column(_LABEL)
    official_quantity: float = optional("The quantity with the official settings, when the what-if was run")
    official_cost: float = optional("Its cost")
    official_price_year: int = column("Year of the prices of `official_cost`")

    class Config:
        name = "what_if_costs_daily"
        unique = ("what_if", "corridor", "date", "basis", "component", "vehicle_class")
