"""`stauwerk init`."""

import json
from importlib.resources import files
from pathlib import Path

from stauwerk.cli.output import say
from stauwerk.errors import UsageError, quoted
from stauwerk.settings.loading import validated
from stauwerk.settings.prices import latest_price_year
from stauwerk.settings.rates import DEFAULT_RATES, load_rates, rates_of_region
from stauwerk.settings.workspace import Settings


def make_workspace(folder: Path, region: str | None = None, timezone: str | None = None) -> None:
    """Add settings, an empty list of stations and an inbox to a folder. Nothing is overwritten."""
    settings, stations = folder / "stauwerk.toml", folder / "stations.csv"
    if settings.exists():
        raise UsageError(f"{folder}: this is a workspace already. Edit {settings}, or name another folder.")
    given = {key: value for key, value in (("holidays", region), ("timezone", timezone)) if value is not None}
    chosen = validated(given, Settings, "--region and --timezone")
    regional = rates_of_region(chosen.holidays)
    rates = load_rates(regional or DEFAULT_RATES, settings)
    price_year = latest_price_year(rates)
    lines = {"timezone": chosen.timezone, "holidays": chosen.holidays, "price_year": price_year}
    # Rates that are left to their default get a warning in each run outside Germany.
    lines |= {"rates": rates.name} if rates.name != DEFAULT_RATES else {}

    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    settings.write_text(_template_with(lines), encoding="utf-8")
    if not stations.exists():
        stations.write_text("station,corridor,position_km,lanes\n", encoding="utf-8")
    say(f"Made the workspace {folder}. Its costs use the rates {rates.name}, at {price_year} prices.")
    if not regional:
        say(f"No rates are shipped for {chosen.holidays}. For a file of your own: stauwerk example rates")
    say("Next:")
    say(f"  1. Check the time zone ({chosen.timezone}) and the holidays ({chosen.holidays}) in {settings}")
    say(f"  2. Put exports into {folder / 'inbox'}. To see how one is read: stauwerk inspect FILE")
    say(f"  3. List your stations in {stations}, such as: MQ01,a40-east,31.2,3")
    say(f"     For a draft: stauwerk inspect --stations {quoted(folder / 'inbox')}")
    say("     Each direction of a road is a corridor of its own.")
    say(f"  4. stauwerk run {quoted(folder)}")


def _template_with(values: dict[str, object]) -> str:
    """Return the commented template of stauwerk.toml, with these keys set to these values."""
    lines = files("stauwerk.data").joinpath("workspace.toml").read_text(encoding="utf-8").splitlines()
    keys = (line.removeprefix("#").partition(" = ")[0] for line in lines)
    filled = (
        f"{key} = {json.dumps(values[key])}" if key in values else line for key, line in zip(keys, lines, strict=True)
    )
    return "\n".join(filled) + "\n"
