"""What the work zones of each file in `scenarios/` add to the same road without them."""

from stauwerk.methods.work_zones.effects import COMPONENTS
from stauwerk.methods.work_zones.rating import RATINGS
from stauwerk.schemas.table import Date, Instant, Table, clock_hour, column, optional


class ScenarioTable(Table):
    """A table whose rows each belong to one scenario."""

    scenario: str = column("Name of the file in `scenarios/`")


class PricedTable(ScenarioTable):
    """A scenario's table that holds amounts of money."""

    currency: str = column("Currency")
    price_year: int = column("Year of the prices")
    rate_set: str = column("Name of the rate set")


class ScenarioVariants(PricedTable):
    """Each variant's totals and rating. With a stochastic model, they are means over its runs."""

    variant: str = column("Its name")
    added_loss_veh_h: float = column("Time lost in queues and on detours, less that without the zones")
    max_queue_km: float = column("The longest queue that the zones have lengthened", ge=0)
    total_cost: float = column("Sum of `scenario_costs`, as far as that has prices")
    rating: str = column("`green`, `amber` or `red`: the worse of the next two", isin=list(RATINGS))
    traffic_rating: str = column("By saturation, wait and queue", isin=list(RATINGS))
    rules_rating: str = column("By the rules that could be checked", isin=list(RATINGS))
    model: str = column("`report`, `scientific` or `calibrated`")
    low_veh_h: float = optional("With chance: lower end of the 80 % band of the added loss")
    high_veh_h: float = optional("Upper end")
    low_cost: float = optional("The same for the cost")
    high_cost: float = optional("Upper end")
    chance_of_congestion: float = column("Share of the runs in which the zones add congestion at any time", ge=0, le=1)
    days: int = column("Calendar days on which a zone stands", ge=0)
    zone_h: float = column("Time in which one does", ge=0)
    loss_per_day_veh_h: float = optional("Added loss over those days")
    loss_per_vehicle_min: float = optional("Added loss over the vehicles that meet a zone or its queue")
    congested_h: float = column("Added time with a queue", ge=0)
    max_wait_min: float = column("Longest wait in one queue", ge=0)
    blocked_junctions: str = optional("Those that a queue reaches; with chance, in most runs")
    diverted_veh: float = column("Vehicles that take a detour, or stay away")
    speed_limit_loss_veh_h: float = optional("Time lost to the zones' speed limits; not part of the added loss", ge=0)
    junction_loss_veh_h: float = column("Added waits at the junctions on the detours; not part of the added loss")
    pedestrian_loss_person_h: float = column("The same of pedestrians at the crossings")
    reasons: str = optional("Why it is not green")
    caution: str = optional("Warnings about the inputs and the result")

    class Config:
        name = "scenario_variants"
        unique = ("scenario", "variant")


class ScenarioCosts(PricedTable):
    """Each variant's added quantities, and their cost. One is negative where slower traffic uses or emits less."""

    variant: str = column("Its name")
    component: str = column(
        f"{', '.join(f'`{each}`' for each in COMPONENTS)}. `time` is the wait in queues", isin=list(COMPONENTS)
    )
    vehicle_class: str = column("`car`, `truck` or `pedestrian`", isin=["car", "truck", "pedestrian"])
    quantity: float = optional("How much is added; empty where it takes a zone's length, and none is given")
    unit: str = column("Unit of the quantity")
    rate: float = optional("Price of one unit; empty if the rate set has none", ge=0)
    cost: float = optional("Quantity times rate")

    class Config:
        name = "scenario_costs"
        unique = ("scenario", "variant", "component", "vehicle_class")


class ScenarioHours(ScenarioTable):
    """Each variant over time, from its first zone until its last queue has gone."""

    variant: str = column("Its name")
    time: Instant = column("Start of the hour")
    date: Date = column("Day, in the scenario's time zone")
    hour: int = clock_hour()
    zone_h: float = column("For how much of the hour a zone stands", ge=0)
    vehicles: float = column("Vehicles that meet a zone or its queue; of several zones, at the busiest", ge=0)
    capacity_vph: float = optional("Hourly capacity of the tightest zone", ge=0)
    saturation: float = optional("Demand over that capacity; empty for a closed road", ge=0)
    added_loss_veh_h: float = column("As in `scenario_variants`")
    queue_km: float = column("Longest queue that the zones have lengthened", ge=0)
    congested_h: float = column("Added time with a queue", ge=0)
    chance_of_congestion: float = column("Share of the runs in which the zones add congestion", ge=0, le=1)
    blocked_junctions: str = optional("Those that a queue reaches; with chance, in most runs")
    diverted_veh: float = column("Vehicles that take a detour, or stay away")
    speed_limit_loss_veh_h: float = column("Time lost to the zones' speed limits", ge=0)
    fuel_l: float = column("Added fuel")
    co2_kg: float = column("Added CO₂")
    nox_kg: float = column("Added NOx")
    pm_kg: float = column("Added particles")
    accidents: float = column("Accidents to be expected")
    junction_loss_veh_h: float = column("Added waits at the junctions on the detours")
    pedestrian_loss_person_h: float = column("The same of pedestrians at the crossings")
    cost: float = column("Of all that, in the money of `scenario_variants`")
    usual_loss_veh_h: float = column("Time lost in the queues that the road has without the zones", ge=0)

    class Config:
        name = "scenario_hours"
        unique = ("scenario", "variant", "time")


class ScenarioFindings(ScenarioTable):
    """The reasons for each rating, warnings, and the sources of the figures."""

    number: int = column("Their order", ge=1)
    variant: str = optional("Empty for the whole scenario")
    topic: str = column("`traffic`, `rules`, `input` or `model`")
    level: str = column("`red`, `amber`, `unchecked`, `warning`, `info`, or `error` for a file that has no results")
    message: str = column("What was found")

    class Config:
        name = "scenario_findings"
        unique = ("scenario", "number")


class ScenarioStarts(PricedTable):
    """The 100 best starts of the closure in a scenario's `[search]`."""

    rank: int = column("1 for the cheapest; among equals, the one with the most reserve", ge=1)
    start_time: Instant = column("Start")
    end_time: Instant = column("End")
    weekday: str = column("Of the start")
    total_cost: float = column("As in `scenario_variants`, with the surcharge")
    surcharge: float = column("For its hours at night", ge=0)
    added_loss_veh_h: float = column("As in `scenario_variants`")
    max_queue_km: float = column("Longest queue", ge=0)
    saturation: float = optional("Highest demand over capacity; empty for a closed road", ge=0)
    caution: str = optional("Set where the cost is known to be too low. Those come last")

    class Config:
        name = "scenario_starts"
        unique = ("scenario", "rank")


class ScenarioClosureHours(ScenarioTable):
    """The hours of the week in which the closure of a `[search]` holds no queue, on days other than holidays."""

    day_number: int = column("1 for Monday", ge=1, le=7)
    weekday: str = column("Its name")
    hour: int = clock_hour()
    days: int = column("Days with a demand in that hour", ge=1)
    free_share: float = column("Share of them on which demand is at most the zone's capacity", ge=0, le=1)
    max_saturation: float = optional("Highest demand over capacity; empty for a closed road", ge=0)

    class Config:
        name = "scenario_closure_hours"
        unique = ("scenario", "day_number", "hour")
