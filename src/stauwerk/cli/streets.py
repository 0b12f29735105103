"""`stauwerk junction` and `stauwerk crossing`. They store nothing."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from stauwerk.api.crossing_keys import crossing_site
from stauwerk.cli.options import FLAGS
from stauwerk.cli.output import STYLES, Format, errors, print_frame, print_rows, say
from stauwerk.messages import Message
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.report.rows import for_spreadsheets

_NOT_FOR_PEOPLE = {"rank", "flow_vph", "percentile", "chosen", "caution"}
_OPTIONS = Path("the options")


def crossing_from(file: Path | None, options: Mapping[str, tuple[str, object]]) -> CrossingSite:
    """Return the crossing of a file and the options. For each flag, `options` has the key and the value, or None."""
    given = {key: value for key, value in options.values() if value is not None}
    flags = {key: flag for flag, (key, _) in options.items() if key in given or not file}
    return crossing_site(_OPTIONS, file, given, flags)


def print_site(
    site: JunctionSite | CrossingSite,
    folder: Path | None,
    shown: str,
    output: Format,
    report: Path | None,
    language: str | None,
) -> None:
    """Print one table of a junction or a crossing, and then its assumptions and warnings."""
    if shown == "design-hour" and site.has_design and not report:
        findings = [(str(each.level), each.message) for each in site.findings(site.design)]
        _print_design(site, [vars(each) for each in site.design_hour(site.design)], output)
    else:
        # These load pandas, which the design hour does without.
        from stauwerk.api.streets import site_results
        from stauwerk.cli.progress import showing_progress
        from stauwerk.cli.reports import PlanReport

        with showing_progress():
            results = site_results(site, folder, shown, FLAGS)
        if shown == "design-hour":
            design = results.table("design_hour")
            _print_design(site, design.astype(object).where(design.notna(), None).to_dict("records"), output)
        else:
            print_frame(results.table(shown), output, results.file.settings.zone)
        if report:
            PlanReport(report, language).site(site, results.file, results.tables)
        findings = list(results.table("findings")[["level", "message"]].itertuples(index=False, name=None))
    for level, message in findings:
        say(message, STYLES.get(level, "dim"), errors)


def _print_design(site: JunctionSite | CrossingSite, rows: Sequence[Mapping[Any, Any]], output: Format) -> None:
    columns = list(rows[0])
    if output != Format.TABLE:
        print_rows(columns, list(map(for_spreadsheets, rows)) if output == Format.CSV else rows, output)
        return
    if isinstance(site, JunctionSite):
        own, percentile = site.settings, site.settings.queues.percentile
        about = ", ".join(each.replace("_", "-") for each in (own.kind, own.setting, f"{own.control} sign"))
        say(f"{own.name or site.path.stem} ({about})\n", "bold")
        columns = [each for each in columns if each != "queue_pcu" or percentile != 95]
    else:
        name = site.settings.name or (site.path.stem if site.path != _OPTIONS else "Crossing")
        say(f"{name} ({rows[0]['flow_vph']:,.0f} veh/h; the chosen model is {site.settings.chosen})\n", "bold")
    filled = [each for each in columns if each not in _NOT_FOR_PEOPLE and any(row[each] is not None for row in rows)]
    print_rows(filled, rows, output)
    say()
    for caution, names in _by_caution(rows, columns[0]):
        say(f"{names}: {caution}", "yellow")


def _by_caution(rows: Sequence[Mapping[str, Any]], key: str) -> Iterable[tuple[Message, str]]:
    cautions = dict.fromkeys(row["caution"] for row in rows if row["caution"])
    return ((each, ", ".join(row[key] for row in rows if row["caution"] == each)) for each in cautions)
