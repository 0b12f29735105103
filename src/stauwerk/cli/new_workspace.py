"""`stauwerk init`."""

from importlib.resources import files
from pathlib import Path

from stauwerk.cli.output import say
from stauwerk.errors import UsageError, quoted


def make_workspace(folder: Path) -> None:
    """Add settings, an empty list of stations and an inbox to a folder. Nothing is overwritten."""
    settings, stations = folder / "stauwerk.toml", folder / "stations.csv"
    if settings.exists():
        raise UsageError(f"{folder}: this is a workspace already. Edit {settings}, or name another folder.")
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    settings.write_bytes(files("stauwerk.data").joinpath("workspace.toml").read_bytes())
    if not stations.exists():
        stations.write_text("station,corridor,position_km,lanes\n", encoding="utf-8")
    say(f"Made the workspace {folder}. Next:")
    say(f"  1. Set the time zone and the holidays in {settings}")
    say(f"  2. Put exports into {folder / 'inbox'}. To see how one is read: stauwerk inspect FILE")
    say(f"  3. List your stations in {stations}, such as: MQ01,a40-east,31.2,3")
    say(f"     For a draft: stauwerk inspect --stations {quoted(folder / 'inbox')}")
    say("     Each direction of a road is a corridor of its own.")
    say(f"  4. stauwerk run {quoted(folder)}")
