"""Step: swap in the new results, with their report."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from stauwerk.readers.workspace import Workspace
from stauwerk.report.language import Language
from stauwerk.report.nightly.data import Results
from stauwerk.report.nightly.files import PAGES, REPORT, SHEETS, WORKBOOK, Report, sheets
from stauwerk.report.page import Text, html
from stauwerk.report.workbook import write_workbook
from stauwerk.schemas.catalogue import PUBLISHED, WHAT_IFS
from stauwerk.schemas.operations import SpeedMaps
from stauwerk.schemas.provenance import Notes, Runs
from stauwerk.store.messages import stored_messages
from stauwerk.store.publishing import new_results
from stauwerk.store.readings.days import day_zone
from stauwerk.store.results import read_table
from stauwerk.store.snapshot import RESULTS, Snapshot
from stauwerk.store.sql import STORAGE_ERRORS, Connection
from stauwerk.tasks.job import code_hash
from stauwerk.tasks.step import step

log = logging.getLogger(__name__)


@step(reads=[*(table for table in PUBLISHED if table not in (Runs, Notes, *WHAT_IFS)), SpeedMaps], writes=["results/"])
def publish(workspace: Workspace, connection: Connection) -> None:
    """Write all tables as a snapshot and as files, with the report and the workbook, and swap them in.

    The corridors' own pages of the report follow when those are in place.
    """
    log.info("Publishing")
    folder, timezone, report = workspace.folder / RESULTS, day_zone(connection), None
    say, zone = Language(workspace.settings.language, stored_messages(connection)), ZoneInfo(timezone)
    with new_results(connection, folder, timezone, first=SHEETS) as results:
        simulated = say("Simulated data: no figure here describes a real road.") * workspace.settings.simulated
        write_workbook(results.folder / WORKBOOK, list(sheets(results.first_tables, say)), say, zone, simulated)
        staging, tables = results.folder, results.all_tables()
        with _sparing_the_tables(staging / REPORT, say):
            report = _report(workspace, connection, tables, say, zone)
            (staging / REPORT).write_text(report.front_page(tables), "utf-8")
    if report:
        with _sparing_the_tables(folder / REPORT, say):
            report.update_pages(folder / PAGES)


def _report(workspace: Workspace, connection: Connection, tables: Snapshot, say: Language, zone: ZoneInfo) -> Report:
    stations = [
        (name, each.name, each.position_km) for name, own in workspace.corridors.items() for each in own.stations
    ]
    results = Results.read(
        tables,
        zone,
        stations=pd.DataFrame(stations, columns=["corridor", "station", "position_km"]),
        speed_maps=read_table(connection, SpeedMaps),
    )
    version = code_hash("report", "data")
    return Report(workspace.name, sorted(workspace.corridors), results, say, workspace.settings.simulated, version)


@contextmanager
def _sparing_the_tables(page: Path, say: Language) -> Iterator[None]:
    """A fault in a chart must not hold back the night's figures, nor leave last night's report standing."""
    try:
        yield
    except (OSError, MemoryError, *STORAGE_ERRORS):
        raise
    except Exception as error:
        log.debug("The report failed", exc_info=True)
        log.error("The report could not be drawn (%s: %s). The tables are whole.", type(error).__name__, error)
        page.write_text(
            html(say("The report could not be drawn"), "", [Text(f"{type(error).__name__}: {error}")], say), "utf-8"
        )
