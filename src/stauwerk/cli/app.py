"""The program, and the commands that keep a workspace. Each imports what it needs when called, to start quickly."""

import io
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from stauwerk import __version__
from stauwerk.cli import analysis_commands, street_commands
from stauwerk.cli.example import Example, print_example
from stauwerk.cli.options import (
    DAY_FORMATS,
    AroundOption,
    CorridorsOption,
    Folder,
    FormatOption,
    InPlaceOfFolder,
    WorkspaceOption,
    chosen_workspace,
)
from stauwerk.cli.output import Format, errors, say
from stauwerk.errors import StauwerkError

INCOMPLETE = 3

app = typer.Typer(
    help="What motorway congestion costs, from loop-detector exports.\n\n"
    "Exit status: 0 done, 1 failed, 2 wrong call or settings, 3 done except for refused files or "
    "plans, failed steps or missed databases.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"stauwerk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    folder: Folder = Path("demo"),
    direct: Annotated[bool, typer.Option("--direct/--prefect", help="Run without Prefect, or through it.")] = True,
) -> None:
    """Make a workspace of simulated exports, and run it."""
    from stauwerk.cli import run as command
    from stauwerk.cli.progress import showing_progress
    from stauwerk.demo.workspace import make_demo
    from stauwerk.tasks.job import Scope

    with showing_progress():
        make_demo(folder)
    if command.run(folder, Scope(), direct).problems:
        raise typer.Exit(INCOMPLETE)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    region: Annotated[
        str | None,
        typer.Option("--region", "--holidays", help="Sets the holidays and the cost rates, as with DE-NW or US-CA."),
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as America/Chicago. Default: Europe/Berlin.")] = None,
) -> None:
    """Make an empty, commented workspace, with costs at the latest prices."""
    from stauwerk.cli.new_workspace import make_workspace

    make_workspace(folder, region, timezone)


@app.command()
def example(name: Annotated[Example, typer.Argument(metavar="NAME", help="The file.")]) -> None:
    """Print a commented file to start your own from.

    For a work zone: stauwerk example scenario > works.toml
    """
    print_example(name)


@app.command()
def run(
    folder: Folder = Path(),
    named: InPlaceOfFolder = None,
    corridor: Annotated[list[str] | None, typer.Option(help="Compute only this corridor. May be repeated.")] = None,
    first: Annotated[
        datetime | None, typer.Option("--from", formats=DAY_FORMATS, help="Compute no earlier day.")
    ] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=DAY_FORMATS, help="Compute no later day.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Read and compute unchanged days again.")] = False,
    direct: Annotated[bool, typer.Option("--direct", help="Run the same steps with no Prefect server.")] = False,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Store a what-if, as with reference_speed_kmh=100."),
    ] = None,
    label: Annotated[str, typer.Option(help="The name of the what-if.")] = "",
) -> None:
    """Take in new exports, compute what they touch, and publish."""
    from stauwerk.cli import run as command
    from stauwerk.settings.what_if import WhatIf
    from stauwerk.tasks.job import Scope

    scope = Scope(tuple(corridor or ()), first.date() if first else None, last.date() if last else None, force)
    what_if = WhatIf.of(command.overrides_from(overrides or []), label, scope.description)
    if command.run(chosen_workspace(folder, named), scope, direct, what_if).problems:
        raise typer.Exit(INCOMPLETE)


@app.command()
def serve(
    folder: Folder = Path(),
    named: InPlaceOfFolder = None,
    host: Annotated[
        str | None,
        typer.Option(help="Default: 127.0.0.1. Beyond that, set PREFECT_SERVER_API_AUTH_STRING to user:password."),
    ] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="Default: 4200. With 0, any free one.")] = None,
) -> None:
    """Run every night, and offer reruns in Prefect's UI.

    It starts a Prefect server, unless PREFECT_API_URL names one.
    """
    from stauwerk.cli.progress import showing_log
    from stauwerk.readers.workspace import load_workspace

    workspace = load_workspace(chosen_workspace(folder, named))
    from stauwerk.flows import serving

    with showing_log():
        serving.serve(workspace, host, port)


@app.command()
def publish(
    folder: Folder = Path(),
    named: InPlaceOfFolder = None,
    everything: Annotated[bool, typer.Option("--all", help="Send all rows, and not only the changes.")] = False,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="First delete this workspace's rows in the databases.")
    ] = None,
) -> None:
    """Write the last results again, and send them to the reporting databases."""
    from stauwerk.cli.progress import showing_progress
    from stauwerk.flows.nightly import publish_again
    from stauwerk.store.reporting.update import Repair

    with showing_progress():
        result = publish_again(chosen_workspace(folder, named), Repair(everything, remove or ()))
    say(f"Published run {result.run_id}{f', except for {result.problems}' if result.problems else ''}.")
    if result.problems:
        raise typer.Exit(INCOMPLETE)


@app.command()
def backup(
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="The folder to make.")],
    folder: WorkspaceOption = Path(),
) -> None:
    """Copy the warehouse and the settings. It waits for a run to end."""
    from stauwerk.cli.progress import showing_progress
    from stauwerk.readers.workspace import load_workspace
    from stauwerk.store.backup import back_up

    workspace = load_workspace(folder)
    with showing_progress():
        back_up(workspace.warehouse, workspace.own_files, target)
    say(f"Backed up to {target}, without the inbox.")


@app.command()
def status(folder: Folder = Path(), named: InPlaceOfFolder = None, output: FormatOption = Format.TABLE) -> None:
    """Show how the last run went, and what needs attention.

    That is the age of the data, reporting databases, refused files, and detectors to repair. The exit status is 1 if
    the last run failed, and 3 if it left something undone or the data is stale.
    """
    from stauwerk.cli.status import print_status

    raise typer.Exit(print_status(chosen_workspace(folder, named), output))


@app.command()
def show(
    table: Annotated[str | None, typer.Argument(metavar="TABLE", help="Leave out to list the tables.")] = None,
    folder: WorkspaceOption = Path(),
    output: FormatOption = Format.TABLE,
    corridor: Annotated[str | None, typer.Option(help="Only this corridor's rows.")] = None,
    limit: Annotated[
        int | None,
        typer.Option(min=0, max=10**12, help="At most this many rows; 0 for all. Default: 100 in a table, else all."),
    ] = None,
) -> None:
    """Print a published table."""
    from stauwerk.cli.show import print_published

    print_published(folder, table, output, corridor, limit)


@app.command()
def readings(
    folder: WorkspaceOption = Path(),
    corridors: CorridorsOption = None,
    stations: Annotated[list[str] | None, typer.Option("--station", help="Only this station. May be repeated.")] = None,
    first: Annotated[datetime | None, typer.Option("--from", formats=DAY_FORMATS, help="The first local day.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=DAY_FORMATS, help="The last local day.")] = None,
    output: FormatOption = Format.TABLE,
    file: Annotated[
        Path | None, typer.Option("--output", metavar="FILE", help="Write this .csv or .parquet file instead.")
    ] = None,
) -> None:
    """Print or export the readings in force. It works during a run, and blocks none."""
    from stauwerk.cli.readings import print_readings, save_readings
    from stauwerk.store.readings.published import open_readings

    first_day, last_day = (each.date() if each else None for each in (first, last))
    found = open_readings(
        folder, corridors=corridors or (), stations=stations or (), first_day=first_day, last_day=last_day
    )
    if file:
        save_readings(found, file)
    else:
        print_readings(found, output)


@app.command()
def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Exports, or folders of them.")],
    folder: AroundOption = None,
    output: FormatOption = Format.TABLE,
    stations: Annotated[bool, typer.Option("--stations", help="Print a draft of stations.csv instead.")] = False,
) -> None:
    """Say how a file would be read, and propose a mapping. Nothing is stored."""
    from stauwerk.cli.inspect import inspect_files

    if not inspect_files(files, folder, output, stations):
        raise typer.Exit(INCOMPLETE)


@app.command()
def withdraw(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files or folders, as named in the inbox.")],
    folder: WorkspaceOption = Path(),
    reason: Annotated[str, typer.Option(help="Kept in withdrawn.csv.")] = "",
    content: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="An earlier content of the file: the start of its content_sha256."),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Let it count again.")] = False,
) -> None:
    """Take back a wrong delivery. Its readings are kept, and from the next run on they are not used."""
    from stauwerk.cli import withdraw as command

    command.withdraw(folder, files, content, reason, undo)


app.add_typer(analysis_commands.app)
app.add_typer(street_commands.app)


def main() -> None:
    """Run a command. An error that the user can mend is printed as a sentence, without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Under cron, the locale may be ASCII.
    try:
        app()
    except StauwerkError as error:
        say(str(error), "red", errors)
        sys.exit(error.exit_status)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"{place}{error.strerror or error}. Check the path, its permissions and the free space.", "red", errors)
        sys.exit(1)
