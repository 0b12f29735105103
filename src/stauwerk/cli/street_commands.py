"""The commands for junctions and crossings. Each imports what it needs when it is called."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stauwerk.cli.options import AroundOption, FormatOption, LanguageOption, ReportOption
from stauwerk.cli.output import Format

app = typer.Typer()


class Shown(StrEnum):
    """The tables of a junction or a crossing."""

    DESIGN_HOUR = "design-hour"
    HOURS = "hours"
    COSTS = "costs"


ShownOption = Annotated[Shown, typer.Option("--show", help="The hours and costs need [counts] in FILE.")]
CriticalGap = Annotated[float, typer.Option(min=0.5, max=20, help="In seconds.")]
FollowUp = Annotated[float, typer.Option(min=0.5, max=20, help="In seconds.")]
Percentile = Annotated[float, typer.Option(min=50, max=99.9, help="Of the queue's length.")]


@app.command()
def junction(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A junction; see `stauwerk example junction`.")],
    folder: AroundOption = None,
    shown: ShownOption = Shown.DESIGN_HOUR,
    report: ReportOption = None,
    language: LanguageOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Give the capacity, wait and queue of each stream at a junction without signals."""
    from stauwerk.cli.streets import print_site
    from stauwerk.planning.streets.junction import JunctionSite

    print_site(JunctionSite.load(file), folder, shown.value, output, report, language)


@app.command()
def crossing(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A crossing; see `stauwerk example crossing`.")
    ] = None,
    flow: Annotated[float | None, typer.Option(help="Vehicles an hour, on all lanes together.")] = None,
    width: Annotated[float | None, typer.Option(help="Of the carriageway, in metres.")] = None,
    orientation_time: Annotated[float | None, typer.Option(help="Seconds to look. Default: 1.9.")] = None,
    walking_speed: Annotated[float | None, typer.Option(help="In m/s. Default: 1.35.")] = None,
    lanes: Annotated[int | None, typer.Option(help="Default: one for each 3.5 m.")] = None,
    refuge: Annotated[bool, typer.Option("--refuge", help="There is one in the middle.")] = False,
    cycle: Annotated[float | None, typer.Option(help="Of a signal upstream, in seconds.")] = None,
    platoon_share: Annotated[float | None, typer.Option(help="Of the traffic behind that signal, 0 to 1.")] = None,
    distribution: Annotated[str | None, typer.Option(help="Simulate these headways, such as exponential.")] = None,
    headways: Annotated[Path | None, typer.Option(help="Simulate observed headways, or a fit to them.")] = None,
    seed: Annotated[int | None, typer.Option(help="Of the simulation.")] = None,
    folder: AroundOption = None,
    shown: ShownOption = Shown.DESIGN_HOUR,
    report: ReportOption = None,
    language: LanguageOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Give the pedestrians' wait to cross a road, by each model. The options take the place of the file's keys."""
    from stauwerk.cli.streets import crossing_from, print_site

    options = {
        "--flow": ("flow_vph", flow),
        "--width": ("width_m", width),
        "--orientation-time": ("orientation_time_s", orientation_time),
        "--walking-speed": ("walking_speed_ms", walking_speed),
        "--lanes": ("lanes", lanes),
        "--refuge": ("refuge", refuge or None),
        "--cycle": ("signal.cycle_s", cycle),
        "--platoon-share": ("signal.platoon_share", platoon_share),
        "--distribution": ("simulation.distribution", distribution),
        "--headways": ("simulation.headways", headways and str(headways.absolute())),
        "--seed": ("simulation.seed", seed),
    }
    print_site(crossing_from(file, options), folder, shown.value, output, report, language)


@app.command()
def queue_length(
    major: Annotated[float, typer.Option(min=0, max=5000, help="The flow that has priority, in veh/h.")],
    minor: Annotated[float, typer.Option(min=0, max=5000, help="The flow that gives way, in pcu/h.")],
    critical_gap: CriticalGap = 5.5,
    follow_up: FollowUp = 2.8,
    percentile: Percentile = 95,
    places: Annotated[float | None, typer.Option(min=0, max=200, help="The cars that the lane holds.")] = None,
    peak_minutes: Annotated[float, typer.Option(min=5, max=240, help="How long the flows last.")] = 60,
    output: FormatOption = Format.TABLE,
) -> None:
    """Give the queue of one stream that gives way to another, by each of Wu's methods."""
    from stauwerk.cli.queue_lengths import checked_gaps, print_queue_lengths

    gaps = checked_gaps(critical_gap, follow_up, major, minor, percentile, places or 0, peak_minutes)
    print_queue_lengths(major, minor, gaps, percentile / 100, places, peak_minutes / 60, output)


@app.command()
def nomograms(
    target: Annotated[Path, typer.Argument(metavar="FILE", help="The picture to write: .png, .svg or .pdf.")],
    critical_gap: CriticalGap = 5.5,
    follow_up: FollowUp = 2.8,
    percentile: Percentile = 95,
) -> None:
    """Draw Wu's two nomograms of the queue's length in a peak hour."""
    from stauwerk.cli.queue_lengths import checked_gaps, write_nomograms

    write_nomograms(target, checked_gaps(critical_gap, follow_up, percentile), percentile / 100)


@app.command()
def fit_gaps(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table: driver, gap_s, accepted; stream, kind.")],
    output: FormatOption = Format.TABLE,
    harders: Annotated[bool, typer.Option("--harders", help="Give Harders's estimate too.")] = False,
) -> None:
    """Estimate the critical gap by maximum likelihood, by Raff and by Greenshields."""
    from stauwerk.cli.fits import print_critical_gaps

    print_critical_gaps(file, output, harders=harders)


@app.command()
def fit_departures(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table: arrival_s, departure_s; stream, gap.")],
    output: FormatOption = Format.TABLE,
) -> None:
    """Estimate the follow-up time, and the capacity after Kyte."""
    from stauwerk.cli.fits import print_departures

    print_departures(file, output)


@app.command()
def fit_headways(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table: headway_s or time_s; lane.")],
    output: FormatOption = Format.TABLE,
) -> None:
    """Fit ten distributions to observed headways, and rank them."""
    from stauwerk.cli.fits import print_headway_fits

    print_headway_fits(file, output)
