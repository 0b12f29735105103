"""`stauwerk inspect`."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

from stauwerk.cli.output import Format, errors, print_rows, say
from stauwerk.errors import StauwerkError, UnreadableFileError, UsageError, counted, listing, not_a_workspace
from stauwerk.readers.exports.draft import Draft
from stauwerk.readers.exports.inspection import Inspection, Inspector
from stauwerk.readers.exports.places import Network
from stauwerk.readers.inbox import InboxFile, files_at, scan_inbox
from stauwerk.readers.stations import read_detectors
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.readers.workspace import load_workspace, workspace_around
from stauwerk.report.rows import for_spreadsheets
from stauwerk.settings.loading import load_toml
from stauwerk.settings.workspace import Settings

_FACTS = {
    "container": "File",
    "format": "Read by",
    "units": "Units",
    "timezone": "Time zone",
    "interval_s": "Interval, s",
    "first_time": "From",
    "last_time": "To",
    "stations": "Stations",
    "rows_read": "Rows",
    "rows_rejected": "Rejected",
    "readings": "Readings",
}


def inspect_files(paths: list[Path], folder: Path | None, output: Format, stations: bool) -> bool:
    """Print how each file would be read, and return whether all can be. A workspace stands for its inbox."""
    paths = [path / "inbox" if (path / "stauwerk.toml").is_file() else path for path in paths]
    for path in paths:
        if not path.exists():
            raise UsageError(f"{path}: there is no such file. Check its name.")
    folder = folder or workspace_around(paths[0])
    settings, network = _settings_and_network(folder)
    files = [file for path in paths for file in _files(path, folder, settings)]
    if not files:
        raise StauwerkError(f"{paths[0]}: there is no export in this folder. Put some into it, or name a file.")
    near = folder / "inbox" if folder and (folder / "inbox").is_dir() else None

    def site_tables() -> Iterator[InboxFile]:
        yield from scan_inbox(near, settings.limits) if near else ()
        for beside in sorted(
            {each for path in paths for each in path.parent.glob("*.[xX][mM][lL]*") if each.is_file()}
        ):
            yield from files_at(beside, beside, settings.limits)
        yield from files

    inspector = Inspector(settings, network, SiteTables(site_tables, settings.limits))
    if stations:
        return _print_draft(inspector, files, output)
    found: list[Inspection] = []
    first_of_kind: dict[str, Inspection] = {}
    in_folders = any(path.is_dir() for path in paths)
    for file in files:
        found.append(this := inspector.inspect(file))
        first = first_of_kind.setdefault(_kind(this), this)
        if output == Format.TABLE:
            if in_folders and first is not this:
                _print_briefly(this, first)
            else:
                _print(this)
    if output == Format.TABLE:
        if len(found) > 1:
            refused = [each.file for each in found if each.status == "refused"]
            verdict = f"{len(refused):,} would be refused: {listing(refused)}" if refused else "all can be read."
            say(f"\nOf {len(found):,} files, {verdict}", "bold red" if refused else "bold")
        say(
            f"Settings: {folder / 'stauwerk.toml'}" if folder else "Settings: the defaults. -w names a workspace.",
            "dim",
        )
    else:
        rows = [_row(each, output) for each in found]
        print_rows(list(rows[0]), rows, output)
    return all(each.status != "refused" for each in found)


def _settings_and_network(folder: Path | None) -> tuple[Settings, Network]:
    """Return the settings and the known stations. Until stations.csv is valid, every station counts as known."""
    if folder is None:
        return Settings(), Network(None, {})
    if not (folder / "stauwerk.toml").is_file():
        raise not_a_workspace(folder)
    settings = load_toml(folder / "stauwerk.toml", Settings)
    try:
        return settings, load_workspace(folder).network
    except UsageError:
        return settings, Network(None, read_detectors(folder / "detectors.csv", None, settings))


def _files(path: Path, folder: Path | None, settings: Settings) -> list[InboxFile]:
    """List the files at a path, named as a mapping would see them: within the inbox, or else as given."""
    inbox, whole = (folder or Path()).absolute() / "inbox", Path(os.path.normpath(path.absolute()))
    shown = whole.relative_to(inbox) if folder and whole.is_relative_to(inbox) else path
    if path.is_dir():
        return sorted(scan_inbox(path, settings.limits, shown), key=lambda file: file.name)
    return files_at(path, shown, settings.limits)


def _kind(found: Inspection) -> str:
    """Return a key that is equal for files that are read in the same way, or refused for the same reason."""
    reading = [found.facts.get(key) for key in ("container", "format", "units", "timezone", "interval_s")]
    return repr([found.status, reading, found.columns, found.status == "refused" and found.message])


def _print_briefly(found: Inspection, like: Inspection) -> None:
    line, facts = f"{found.file}: {found.status}, like {like.file}.", found.facts
    if found.status == "readable":
        line += f" {facts['first_time']} to {facts['last_time']}; {facts['rows_read']:,} rows"
        line += f", {facts['rows_rejected']:,} rejected."
    say(line, "red" if found.status == "refused" else "")
    if found.message and found.message != like.message:
        _print_message(found)


def _print_message(found: Inspection) -> None:
    say(f"  {found.message[:1].upper()}{found.message[1:]}", "red" if found.status == "refused" else "yellow")


def _print(found: Inspection) -> None:
    say(f"{found.file}: {found.status}", "bold red" if found.status == "refused" else "bold")
    for key, label in _FACTS.items():
        if (value := found.facts.get(key)) is not None:
            say(f"  {label:13}{f'{value:,}' if isinstance(value, int) else value}")
    for index, (field, headings) in enumerate(found.columns.items()):
        say(f"  {'' if index else 'Columns':13}{field}: {' + '.join(headings)}")
    if found.message:
        _print_message(found)
    for heading, rows in (("The first readings", found.sample), ("The first rejected rows", found.rejected)):
        if rows:
            say(f"\n{heading}", "bold")
            print_rows(list(rows[0]), rows, Format.TABLE)
    if found.mapping:
        guess = "A guess at a mapping. Check each line before you put it" if found.status == "refused" else ""
        say(f"\n{guess or 'It needs no mapping. To change how it is read, put this'} into stauwerk.toml:", "bold")
        say(found.mapping)
    say()


def _row(found: Inspection, output: Format) -> dict[str, object]:
    row: dict[str, object] = {"file": found.file, "status": found.status} | {
        key: found.facts.get(key) for key in _FACTS
    }
    row |= {"message": found.message, "mapping": found.mapping}
    if output == Format.JSON:
        return row | {"columns": found.columns, "sample": found.sample, "rejected": found.rejected}
    return for_spreadsheets(row)


def _print_draft(inspector: Inspector, files: list[InboxFile], output: Format) -> bool:
    """Print a draft of stations.csv. Remarks go to standard error, so that the draft can be sent into a file."""
    draft, refused = Draft(), 0
    for file in files:
        try:
            inspector.add_stations(file, draft)
        except UnreadableFileError as error:
            say(f"{file.name}: {error}", "red", errors)
            refused += 1
    if rows := draft.rows():
        as_json = output == Format.JSON
        print_rows(
            list(rows[0]), rows if as_json else list(map(for_spreadsheets, rows)), output if as_json else Format.CSV
        )
    if lacking := sum(row["position_km"] is None for row in rows):
        say(f"Fill in position_km for {counted(lacking, 'station')}: the files do not have it.", "yellow", errors)
    for corridor in draft.decreasing:
        say(f'In stauwerk.toml, [corridors.{json.dumps(corridor)}] needs direction = "decreasing".', "yellow", errors)
    return not refused
