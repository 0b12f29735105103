"""`stauwerk junction` and `stauwerk crossing`. They store nothing."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from stauwerk.cli.output import STYLES, Format, errors, print_frame, print_rows, say
from stauwerk.errors import UsageError
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.report.rows import for_spreadsheets
from stauwerk.settings.crossing import CrossingSettings
from stauwerk.settings.loading import read_toml, validated

_NOT_FOR_PEOPLE = {"rank", "flow_vph", "percentile", "chosen", "caution"}
_OPTIONS = Path("the options")


def crossing_from(file: Path | None, options: Mapping[str, tuple[str, object]]) -> CrossingSite:
    """The file's keys, with those of the options that are given in their place."""
    content = read_toml(file) if file else {}
    for key, value in options.values():
        section, _, name = key.rpartition(".")
        if value is not None and isinstance(own := content.setdefault(section, {}) if section else content, dict):
            own[name] = value
    try:
        return CrossingSite(file or _OPTIONS, validated(content, CrossingSettings, str(file or _OPTIONS)))
    except UsageError as error:
        message = str(error)
        for option, (key, value) in options.items():
            if value is not None or not file:
                message = re.sub(rf"(?m)^{re.escape(f'{file or _OPTIONS}: {key}:')}", f"{option}:", message)
        raise UsageError(message) from None


def print_site(
    site: JunctionSite | CrossingSite,
    folder: Path | None,
    shown: str,
    output: Format,
    report: Path | None,
    language: str | None,
) -> None:
    """One of its tables, and what there is to know about it."""
    if shown != "design-hour" and not site.settings.counts:
        raise UsageError(f"{site.path}: counts: --show {shown} needs them. Add [counts] to a file.")
    if shown == "design-hour" and site.has_design and not report:
        findings = [(str(each.level), each.message) for each in site.findings(site.design)]
        _print_design(site, [asdict(each) for each in site.design_hour(site.design)], output)
    else:
        # These load pandas, which the design hour does without.
        from stauwerk.cli.reports import Wanted
        from stauwerk.cli.surroundings import surroundings
        from stauwerk.planning.streets.tables import site_tables
        from stauwerk.readers.plans import plan_file

        with surroundings(site.path, folder) as around:
            file = plan_file(site.path, site.settings, around.folder, around.settings)
            tables = site_tables(site, file, around.measured)
        design, *counted, said = tables.values()
        if shown == "design-hour":
            _print_design(site, design.astype(object).where(design.notna(), None).to_dict("records"), output)
        else:
            print_frame(counted[shown == "costs"], output, file.settings.zone)
        if report:
            Wanted(report, language).site(site, file, tables)
        findings = list(zip(said["level"], said["message"], strict=True))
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


def _by_caution(rows: Sequence[Mapping[str, Any]], key: str) -> Iterable[tuple[str, str]]:
    cautions = dict.fromkeys(row["caution"] for row in rows if row["caution"])
    return ((each, ", ".join(row[key] for row in rows if row["caution"] == each)) for each in cautions)
