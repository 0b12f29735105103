"""`stauwerk fit-gaps`, `fit-departures` and `fit-headways`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from stauwerk.cli.output import Format, errors, print_rows, say
from stauwerk.errors import counted
from stauwerk.methods.junctions import field
from stauwerk.methods.pedestrians.headways import fit_all
from stauwerk.readers.observations import read_departures, read_gaps, read_headways
from stauwerk.report.rows import for_spreadsheets

_FEW = 30


def print_critical_gaps(path: Path, output: Format, *, harders: bool) -> None:
    """Print the critical gap by stream and method. Only the last method uses lags as well as gaps."""
    table, rows = read_gaps(path), []
    for stream, own in table.groupby("stream", sort=False):
        gaps = own[~own["is_lag"]]
        gap_s, accepted = gaps["gap_s"].to_numpy(float), gaps["accepted"].to_numpy(bool)
        estimates = {
            "maximum_likelihood": field.maximum_likelihood(pd.factorize(gaps["driver"])[0], gap_s, accepted),
            "raff": field.raff(gap_s, accepted),
            "greenshields": field.greenshields(gap_s, accepted),
        }
        if harders:
            estimates["harders"] = field.harders(gap_s, accepted)
        if own["is_lag"].any():
            offers = pd.factorize(own["driver"])[0], own["gap_s"].to_numpy(float), own["accepted"].to_numpy(bool)
            estimates["maximum_likelihood_with_lags"] = field.maximum_likelihood(*offers)
        rows += [
            {"stream": stream, "method": name, "critical_gap_s": each.value, "standard_error_s": each.standard_error}
            | {
                "spread_s": each.spread,
                "observations": each.count,
                "caution": _caution(each, "accepted and rejected gaps"),
            }
            for name, each in estimates.items()
        ]
        if left := gaps["driver"].nunique() - estimates["maximum_likelihood"].count:
            why = "they accepted no gap, or one no longer than they had rejected"
            say(
                f"{f'{stream}: ' * bool(stream)}The likelihood leaves out {counted(left, 'driver')}: {why}.",
                "dim",
                errors,
            )
    _print(rows, output)
    lags = int(table["is_lag"].sum())
    say(
        f"{counted(lags, 'lag')} left out, except in the last method."
        if lags
        else "No row has the kind lag, so all count as gaps.",
        "dim",
        errors,
    )


def print_departures(path: Path, output: Format) -> None:
    """Print each stream's follow-up time, and its capacity after Kyte."""
    rows = []
    for stream, own in read_departures(path).groupby("stream", sort=False):
        departures = field.Departures(*own[["arrival_s", "departure_s", "gap"]].to_numpy(float).T)
        follow_up, capacity = departures.follow_up_s(), departures.kyte_capacity_vph()
        rows += [
            {"stream": stream, "quantity": name, "value": each.value, "standard_error": each.standard_error}
            | {"observations": each.count, "caution": _caution(each, needs)}
            for name, each, needs in (
                ("follow_up_s", follow_up, "queued vehicles with the same gap"),
                ("capacity_vph", capacity, "vehicles that queued behind another"),
            )
        ]
    _print(rows, output)


def print_headway_fits(path: Path, output: Format) -> None:
    """Print each lane's fitted distributions, the best first, with parameters as a crossing's file takes them."""
    rows = []
    for lane, headway_s in read_headways(path).items():
        fits = fit_all(headway_s)
        for rank, fit in enumerate(fits, 1):
            parameters = ", ".join(f"{key} = {value:.4g}" for key, value in fit.distribution.parameters.items())
            rows.append(
                {
                    "lane": lane,
                    "rank": rank,
                    "distribution": fit.distribution.name,
                    "bic_above_best": fit.bic - fits[0].bic,
                }
                | {"distance": fit.distance, "p_value": fit.p_value, "flow_vph": 3600 / fit.distribution.mean_s}
                | {"parameters": f"{{ {parameters} }}"}
            )
        about = (
            f"Lane {lane}: " * bool(lane)
            + f"{counted(len(headway_s), 'headway')}, {3600 / headway_s.mean():,.0f} veh/h."
        )
        say(
            about + " None of the distributions fits them well." * all(each.p_value < 0.01 for each in fits),
            "dim",
            errors,
        )
    _print(rows, output)


def _caution(estimate: field.Estimate, needs: str) -> str | None:
    if math.isnan(estimate.value):
        return f"It needs more {needs}."
    return "It rests on few observations." if estimate.count < _FEW else None


def _print(rows: Sequence[Mapping[str, object]], output: Format) -> None:
    known = [
        {k: None if v == "" or (isinstance(v, float) and math.isnan(v)) else v for k, v in row.items()} for row in rows
    ]
    columns = [key for key in known[0] if output != Format.TABLE or any(row[key] is not None for row in known)]
    print_rows(columns, list(map(for_spreadsheets, known)) if output == Format.CSV else known, output)
