"""The commands. Each imports what it needs when it is called, so that the light ones start quickly."""

import io
import sys
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stauwerk import __version__
from stauwerk.cli import street_commands
from stauwerk.cli.options import (
    AroundOption,
    CorridorsOption,
    Folder,
    FormatOption,
    LanguageOption,
    ReportOption,
    WorkspaceOption,
)
from stauwerk.cli.output import Format, errors, say
from stauwerk.errors import StauwerkError

INCOMPLETE = 3

app = typer.Typer(
    help="What motorway congestion costs, from loop-detector exports.\n\n"
    "Exit status: 0 done, 1 failed, 2 wrong call or settings, 3 done except for refused files or "
    "plans, failed corridors or missed databases.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ScenarioArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A scenario; see config/scenario.toml.")]
_DAY = ["%Y-%m-%d"]
_MOMENT = [*_DAY, "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M"]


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
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")]) -> None:
    """Make an empty, commented workspace."""
    from stauwerk.cli.new_workspace import make_workspace

    make_workspace(folder)


@app.command()
def run(
    folder: Folder = Path(),
    corridor: Annotated[list[str] | None, typer.Option(help="Compute only this corridor. May be repeated.")] = None,
    first: Annotated[datetime | None, typer.Option("--from", formats=_DAY, help="Compute no earlier day.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=_DAY, help="Compute no later day.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Compute days again although nothing has changed.")] = False,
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
    if command.run(folder, scope, direct, what_if).problems:
        raise typer.Exit(INCOMPLETE)


@app.command()
def serve(
    folder: Folder = Path(),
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

    workspace = load_workspace(folder)
    from stauwerk.flows import serving

    with showing_log():
        serving.serve(workspace, host, port)


@app.command()
def publish(
    folder: Folder = Path(),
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
        result = publish_again(folder, Repair(everything, remove or ()))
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
def status(folder: Folder = Path(), output: FormatOption = Format.TABLE) -> None:
    """Show how the last run went, and what needs attention.

    That is the age of the data, reporting databases, refused files, and detectors to repair. The exit status is 1 if
    the last run failed, and 3 if it left something undone or the data is stale.
    """
    from stauwerk.cli.status import print_status

    raise typer.Exit(print_status(folder, output))


@app.command()
def show(
    table: Annotated[str | None, typer.Argument(metavar="[TABLE]", help="Leave out to list the tables.")] = None,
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
def forecast(
    first: Annotated[datetime, typer.Option("--from", formats=_DAY, help="The first day.")],
    last: Annotated[datetime, typer.Option("--to", formats=_DAY, help="The last day.")],
    folder: WorkspaceOption = Path(),
    growth: Annotated[str, typer.Option(metavar="SHARE", help="Change of demand, as 10% or 0.1.")] = "0",
    capacity_change: Annotated[str, typer.Option(metavar="SHARE", help="Change of capacity, as -10% or -0.1.")] = "0",
    at: Annotated[
        list[str] | None, typer.Option(metavar="STATION", help="Change only this bottleneck. May be repeated.")
    ] = None,
    corridors: CorridorsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Forecast the loss on days not yet seen, with an 80 % band, by the calibrated model."""
    from stauwerk.cli.forecast import print_forecast, share_from
    from stauwerk.tasks.forecast import Changes

    changes = Changes(share_from(growth, "--growth"), share_from(capacity_change, "--capacity-change"), tuple(at or ()))
    print_forecast(folder, first.date(), last.date(), corridors or [], changes, output)


class Shown(StrEnum):
    """The tables of an assessment."""

    VARIANTS = "variants"
    COSTS = "costs"
    HOURS = "hours"
    DAYS = "days"
    FINDINGS = "findings"


@app.command()
def assess(
    file: ScenarioArgument,
    folder: AroundOption = None,
    shown: Annotated[Shown, typer.Option("--show", help="The table to print.")] = Shown.VARIANTS,
    report: ReportOption = None,
    language: LanguageOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Compare the variants of a work zone: what each adds in time and money, and its rating."""
    from stauwerk.cli.assess import print_assessment

    print_assessment(file, folder, shown.value, output, report, language)


@app.command()
def best_time(
    file: ScenarioArgument,
    folder: AroundOption = None,
    hours: Annotated[float | None, typer.Option(help="How long the closure lasts.")] = None,
    first: Annotated[datetime | None, typer.Option("--from", formats=_DAY, help="The first day.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=_DAY, help="The last day.")] = None,
    when: Annotated[
        list[str] | None, typer.Option(help='Working hours, such as "mon-fri 19:00-06:00". May be repeated.')
    ] = None,
    night_surcharge: Annotated[float | None, typer.Option(help="Money for each hour at night.")] = None,
    week: Annotated[bool, typer.Option("--week", help="Print only the hours of the week without a queue.")] = False,
    limit: Annotated[
        int | None, typer.Option(min=0, help="At most this many starts; 0 for all. Default: 10 in a table, else all.")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Rank all starts of a closure by their cost. The options take the place of the scenario's [search]."""
    from stauwerk.cli.assess import print_best_time

    days = {"from": first and first.date(), "to": last and last.date()}
    asked = {"duration_h": hours, "when": when, "night_surcharge_per_h": night_surcharge, **days}
    print_best_time(file, folder, {key: each for key, each in asked.items() if each is not None}, week, limit, output)


@app.command()
def compare(
    before: Annotated[
        tuple[datetime, datetime], typer.Option(formats=_DAY, metavar="DAY DAY", help="First and last day.")
    ],
    after: Annotated[tuple[datetime, datetime], typer.Option(formats=_DAY, metavar="DAY DAY", help="The same.")],
    folder: WorkspaceOption = Path(),
    corridors: CorridorsOption = None,
    scenario: Annotated[str | None, typer.Option(help="A file in scenarios/, to check its forecast.")] = None,
    variant: Annotated[str | None, typer.Option(help="The one that was built.")] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Compare the measured losses of two periods, on like days and in the same hours."""
    from stauwerk.cli.compare import print_comparison

    periods = {"before": [each.date() for each in before], "after": [each.date() for each in after]}
    print_comparison(folder, corridors or [], {**periods, "scenario": scenario, "variant": variant}, output)


@app.command()
def speed_map(
    target: Annotated[
        Path, typer.Argument(metavar="FILE", help="A picture (.png, .svg, .pdf) or table (.csv, .parquet).")
    ],
    folder: WorkspaceOption = Path(),
    corridor: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    first: Annotated[datetime | None, typer.Option("--from", formats=_MOMENT, help="Default: the last day.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="TIME", help="A time, or a day that is included.")] = None,
) -> None:
    """Draw or export the reconstructed speeds of any period. It waits for a run to end."""
    from stauwerk.cli.speed_map import write_speed_map

    write_speed_map(target, folder, corridor, first, last)


@app.command()
def study(
    folder: WorkspaceOption = Path(),
    parameter: Annotated[
        list[str] | None, typer.Option(help="Only this one, such as capacity_drop. May be repeated.")
    ] = None,
    runs: Annotated[int | None, typer.Option(min=1, help="Monte Carlo runs per value. Default: queue.runs.")] = None,
    corridors: CorridorsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show how the losses change with the reference speed and with each parameter of the report's models."""
    from stauwerk.cli.output import print_records
    from stauwerk.cli.progress import showing_progress
    from stauwerk.flows.study import run_study
    from stauwerk.tasks.study import StudyRow

    with showing_progress():
        rows = run_study(folder, corridors or [], parameter or [], runs)
    print_records(StudyRow, rows, output)


@app.command()
def fit_smoothing(
    folder: WorkspaceOption = Path(), corridors: CorridorsOption = None, output: FormatOption = Format.TABLE
) -> None:
    """Propose the parameters of smoothing that best find the speed at a station left out."""
    from stauwerk.cli.reconstruction import print_smoothing_fits

    print_smoothing_fits(folder, corridors or [], output)


@app.command()
def travel_times(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table: from_km, to_km, time, travel_time_s.")],
    folder: WorkspaceOption = Path(),
    output: FormatOption = Format.TABLE,
) -> None:
    """Compare measured travel times with those through the reconstructed speeds."""
    from stauwerk.cli.reconstruction import print_travel_times

    print_travel_times(file, folder, output)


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


app.add_typer(street_commands.app)


def main() -> None:
    """Run a command. What the user can mend is said in a sentence, without a traceback."""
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
