"""What the report says of the workspace as a whole."""

from collections.abc import Iterator, Mapping

import pandas as pd

from stauwerk.report.language import Language
from stauwerk.report.names import RATINGS
from stauwerk.report.nightly.data import Results
from stauwerk.report.nightly.key_figures import key_figures, money
from stauwerk.report.page import Block, Heading, Notes, Table, Text
from stauwerk.report.rows import records
from stauwerk.store.queries.overview import junctions_and_crossings, refused_plans, stored_file_totals
from stauwerk.store.queries.report import LONGEST_LIST
from stauwerk.store.snapshot import Snapshot

_MOST_ROWS = 200


def opening(results: Results, tables: Snapshot, links: Mapping[str, str], say: Language) -> Iterator[Block]:
    """Yield the top of the report: key figures, what needs attention, and the lists of corridors and bottlenecks.

    `links` has the address of each corridor's section or page.
    """
    spans, ranking = results.frames["against_usual"], tables.frame("bottleneck_ranking", "rank", limit=LONGEST_LIST)
    if len(spans):
        yield key_figures(spans, ranking, len(links), say)
    refused = tables.count("files", status="refused") + len(refused_plans(tables))
    failed = [f"{row['corridor']}: {say.message(row['message'])}" for row in tables.rows("notes", step="run")]
    lacking = [say("Refused files: {}. They are listed at the end, and these figures lack them.", refused)] * bool(
        refused
    )
    yield Notes(say("Needs attention"), [Text(each, "red") for each in (*failed, *lacking)])
    if len(links) > 1:
        yield _corridors(results, links, say)
    if len(ranking) > 1:
        figures = [say("Loss, veh·h"), say("Cost"), say("Cost per day")]
        yield Table(
            say("Costliest bottlenecks"),
            [">", say("Corridor"), say("Station"), ">km", *(f">{each}" for each in figures)],
            [
                [
                    str(row.rank),
                    Text(row.corridor, link=links.get(row.corridor, "")),
                    row.station,
                    say.number(row.position_km, 1),
                    say.number(row.loss_veh_h),
                    *(money(each, row, say) for each in (row.cost, row.cost_per_day)),
                ]
                for row in records(ranking)
            ],
        )


def _corridors(results: Results, links: Mapping[str, str], say: Language) -> Table:
    spans = {(row.corridor, row.span): row for row in records(results.frames["against_usual"])}
    notes = results.frames["notes"]
    warnings = notes["corridor"][notes["level"] == "warning"].value_counts()
    measured = set(results.frames["corridors"].dropna(subset="loss_veh_h")["corridor"])
    rows: list[list[str | Text]] = []
    for name in sorted(links, key=lambda name: -spans[name, "all"].cost if (name, "all") in spans else 1):
        unknown = say("Its costs are missing.") if name in measured else say("No loss is known.")
        day, whole, cells = spans.get((name, "day")), spans.get((name, "all")), [unknown, *[""] * 6]
        if day and whole:
            cells = [say.named_day(day.last_date), money(day.cost, day, say), say.number(day.loss_veh_h)]
            cells += [
                say.number(day.usual_loss_veh_h),
                say.number(whole.days),
                money(whole.cost, whole, say),
                say.percent(whole.coverage),
            ]
        rows.append([Text(name, link=links[name]), *cells, say.number(warnings.get(name, 0))])
    figures = [
        say("Cost"),
        say("Loss, veh·h"),
        say("Usual, veh·h"),
        say("Days"),
        say("Whole period"),
        say("Coverage"),
        say("Warnings"),
    ]
    return Table(say("Corridors"), [say("Corridor"), say("Last day"), *(f">{each}" for each in figures)], rows)


def closing(tables: Snapshot, say: Language) -> Iterator[Block]:
    """Yield the end of the report: comparisons, plans, and the files that could not be read."""
    figures = [
        say("Days"),
        say("Before, veh·h"),
        say("After, veh·h"),
        say("Added, veh·h"),
        say("80 % interval"),
        say("Forecast, veh·h"),
    ]
    compared = Table(
        say("Before and after"),
        ["", say("Corridor"), *(f">{each}" for each in figures), say("Remark")],
        [
            [
                row.comparison,
                row.corridor,
                *(
                    say.number(each)
                    for each in (row.days_after, row.before_veh_h, row.after_veh_h, row.added_loss_veh_h)
                ),
                say("{} to {}", say.number(row.low_veh_h), say.number(row.high_veh_h)) * pd.notna(row.low_veh_h),
                say.number(row.forecast_veh_h),
                say.message(row.caution),
            ]
            for row in records(tables.frame("before_after", "comparison", day_type="all", limit=_MOST_ROWS))
        ],
    )
    variants = Table(
        say("Work zones"),
        [say("File"), say("Variant"), say("Rating"), ">" + say("Added loss, veh·h"), ">" + say("Cost"), say("Remark")],
        [
            [
                row.scenario,
                row.variant,
                Text(say(RATINGS[row.rating]), row.rating),
                say.number(row.added_loss_veh_h),
                money(row.total_cost, row, say),
                say.message(row.caution),
            ]
            for row in records(tables.frame("scenario_variants", "scenario", "total_cost", "variant", limit=_MOST_ROWS))
        ],
    )
    sites = Table(
        say("Junctions and crossings"),
        [
            say("File"),
            say("Level"),
            ">" + say("Wait, s"),
            ">" + say("Days"),
            ">" + say("Hours of waiting"),
            ">" + say("Cost"),
        ],
        [
            [
                row.file,
                row.level if isinstance(row.level, str) else "",
                say.number(row.wait_s, 1),
                *(say.number(each) for each in (row.days, row.hours)),
                money(row.cost, row, say) * pd.notna(row.cost),
            ]
            for row in records(pd.DataFrame(junctions_and_crossings(tables)[:_MOST_ROWS]))
        ],
        say("Level and wait are those of the worst stream in the design hour."),
    )
    if plans := [each for each in (compared, variants, sites) if each.rows]:
        yield Heading(say("Plans and comparisons"), 2)
        yield from plans
    yield Heading(say("Input files"), 2)
    totals = stored_file_totals(tables)
    files, rejected = say.number(totals["files"]), say.number(totals["rows_rejected"])
    yield Text(say("Files stored: {}. Rows rejected: {}.", files, rejected))
    refused = [
        [f"inbox/{row.file}", say.message(row.message)]
        for row in records(tables.frame("files", "file", status="refused", limit=_MOST_ROWS))
    ]
    refused += [[row["file"], say.message(row["message"])] for row in refused_plans(tables)]
    yield (
        Table(say("Refused files"), [say("File"), say("Reason")], refused)
        if refused
        else Text(say("No file was refused."))
    )
    notes = tables.frame("notes", corridor=None, level="warning", limit=_MOST_ROWS)
    yield Notes(say("To know"), [Text(say.message(each), "warning") for each in notes["message"]])
