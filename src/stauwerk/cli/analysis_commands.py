"""The commands that plan works, or ask something of the results. Each imports what it needs when it is called."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stauwerk.api.arguments import as_share
from stauwerk.cli.options import (
    DAY_FORMATS,
    AroundOption,
    CorridorsOption,
    FormatOption,
    LanguageOption,
    ReportOption,
    WorkspaceOption,
)
from stauwerk.cli.output import Format

app = typer.Typer()

ScenarioArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A scenario; see `stauwerk example scenario`.")]
_MOMENT = [*DAY_FORMATS, "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M"]


@app.command()
def forecast(
    first: Annotated[datetime, typer.Option("--from", formats=DAY_FORMATS, help="The first day.")],
    last: Annotated[datetime, typer.Option("--to", formats=DAY_FORMATS, help="The last day.")],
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
    from stauwerk.cli.forecast import print_forecast
    from stauwerk.planning.forecast import Changes

    changes = Changes(as_share(growth, "--growth"), as_share(capacity_change, "--capacity-change"), tuple(at or ()))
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
    first: Annotated[datetime | None, typer.Option("--from", formats=DAY_FORMATS, help="The first day.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=DAY_FORMATS, help="The last day.")] = None,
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
        tuple[datetime, datetime], typer.Option(formats=DAY_FORMATS, metavar="DAY DAY", help="First and last day.")
    ],
    after: Annotated[tuple[datetime, datetime], typer.Option(formats=DAY_FORMATS, metavar="DAY DAY", help="The same.")],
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
    from stauwerk.analyses.study import StudyRow
    from stauwerk.cli.output import print_records
    from stauwerk.cli.progress import showing_progress
    from stauwerk.flows.study import run_study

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
