"""`stauwerk assess` and `stauwerk best-time`. They store nothing."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from stauwerk.api.work_zones import assess_file, open_plan
from stauwerk.cli.options import FLAGS
from stauwerk.cli.output import STYLES, Format, errors, print_frame, say
from stauwerk.cli.progress import showing_progress
from stauwerk.cli.reports import PlanReport
from stauwerk.methods.timeseries.weekly_times import WEEKDAYS
from stauwerk.planning.work_zones.best_time import best_time
from stauwerk.report.work_zones import MOSTLY
from stauwerk.settings.loading import validated
from stauwerk.settings.scenario import Search

_FOR_PEOPLE = (
    "variant rating total_cost added_loss_veh_h low_veh_h high_veh_h max_queue_km congested_h loss_per_vehicle_min "
    "speed_limit_loss_veh_h"
)


def print_assessment(
    path: Path, folder: Path | None, shown: str, output: Format, report: Path | None, language: str | None
) -> None:
    """Print one table of the assessment. In a table for people, the variants come with their reasons."""
    with showing_progress():
        assessment = assess_file(path, folder, FLAGS, with_search=bool(report))
    if report:
        PlanReport(report, language).scenario(assessment.file, assessment.tables)
    frame, scenario, rates = assessment.table(shown), assessment.file.scenario, assessment.file.rates
    zone = assessment.file.settings.zone
    if output != Format.TABLE or shown != "variants":
        print_frame(frame, output, zone)
        for warning in assessment.warnings():
            say(warning, "yellow", errors)
        return
    model = (
        "the report's model"
        if scenario.model.kind == "report"
        else f"{scenario.model.kind}, {scenario.model.runs} runs"
    )
    say(f"{scenario.name or path.stem} ({model}; {rates.currency} at {rates.price_year} prices)\n", "bold")
    on_detours = [name for name in ("junction_loss_veh_h", "pedestrian_loss_person_h") if frame[name].any()]
    print_frame(frame[[*_FOR_PEOPLE.split(), *on_detours]].dropna(axis=1, how="all"), output, zone)
    for name, own in assessment.table("findings").fillna("").groupby("variant", sort=False):
        say("\n" + (str(name) or "To know"), "bold")
        for level, message in zip(own["level"], own["message"], strict=True):
            say(f"  {level:10}{message}", STYLES.get(level, "dim"))


def print_best_time(
    path: Path, folder: Path | None, asked: Mapping[str, object], week: bool, limit: int | None, output: Format
) -> None:
    """Print the cheapest starts of a closure, or its free hours. `asked` has the keys of [search] that flags set."""
    with showing_progress(), open_plan(path, folder, FLAGS) as plan:
        own = plan.file.scenario.search or Search()
        changes = validated(dict(asked), Search, "the options")
        best = best_time(plan, own.model_copy(update={key: getattr(changes, key) for key in changes.model_fields_set}))
    limit = (10 if output == Format.TABLE else 0) if limit is None else limit
    starts, zone, rates = best.starts.head(limit or len(best.starts)), plan.file.settings.zone, plan.file.rates
    if output != Format.TABLE:
        print_frame(best.week if week else starts, output, zone)
    else:
        if not week:
            say(f"The best of {len(best.starts):,} starts, in {rates.currency} at {rates.price_year} prices\n", "bold")
            print_frame(starts.drop(columns=list(rates.labels)).dropna(axis=1, how="all"), output, zone)
        _print_week(best.week)
    for finding in (*best.findings, *plan.findings):
        say(finding.message, STYLES.get(finding.level, "dim"), errors)


def _print_week(week: pd.DataFrame) -> None:
    say("\nHours in which the closure holds no queue", "bold")
    say("    " + "".join(f"{hour:3}" for hour in range(24)))
    shares = week.set_index(["weekday", "hour"])["free_share"].to_dict()
    for day in WEEKDAYS:
        own = (shares.get((day, hour)) for hour in range(24))
        marks = ("?" if share is None else "#" if share == 1 else "+" if share >= MOSTLY else "." for share in own)
        say(f"{day} " + "".join(f"{mark:>3}" for mark in marks))
    say(f"# on all days   + on {MOSTLY:.0%} of them or more   . on fewer   ? no demand is known", "dim")
