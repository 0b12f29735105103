"""Find what a run has changed about past figures, by comparing its settings with those of the run before."""

import json
from collections.abc import Iterator
from typing import Any

from stauwerk.store.queries.runs import last_two_published
from stauwerk.store.snapshot import Snapshot

_ESTIMATORS = {"best": "the best estimate", "v377": "the figure of V 377"}


def changes_to_past_figures(snapshot: Snapshot) -> Iterator[str]:
    """Yield a sentence for each change of the estimator or the rates since the run before."""
    if len(rows := last_two_published(snapshot)) < 2:
        return
    now, before = runs = [json.loads(row["settings"]) for row in rows]
    # Runs without this section are of a release that had V 377's figure alone.
    estimator, earlier = (each.get("losses", {}).get("estimator", "v377") for each in runs)
    if estimator != earlier:
        yield (
            f"The measured loss is now {_ESTIMATORS[estimator]} in place of {_ESTIMATORS[earlier]}, also for past "
            "days. The column v377_loss_veh_h has the figure of V 377 in either case."
        )
        if any(json.loads(rows[0]["options"])[key] for key in ("corridors", "first_day", "last_day")):
            yield (
                "The corridors and days that this run left out are missing or still have the earlier figure. "
                "Run again without --corridor, --from and --to before you use a total."
            )
    if _prices(now) != _prices(before):
        yield (
            f"The rates have changed from {_described(before)} to {_described(now)}. "
            "All days of all corridors have been repriced."
        )


def _prices(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings["rate_set"].items() if key != "source"}


def _described(settings: dict[str, Any]) -> str:
    rates = settings["rate_set"]
    car, truck = rates["time"]["car_per_veh_h"], rates["time"]["truck_per_veh_h"]
    return (
        f"{rates['name']} ({rates['currency']} at {rates['price_year']} prices; "
        f"an hour costs {car:.2f} for a car and {truck:.2f} for a truck)"
    )
