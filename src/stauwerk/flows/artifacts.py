"""What a flow run shows in Prefect's UI. It is taken from the published tables, so that it cannot differ from them."""

import base64
import io
import re
import textwrap
from pathlib import Path

from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from stauwerk.analyses.study import StudyRow
from stauwerk.flows.nightly import RunResult, warehouse_of
from stauwerk.readers.workspace import Workspace
from stauwerk.report.rows import for_spreadsheets, write_csv
from stauwerk.report.speed_map import draw
from stauwerk.report.summary import summary
from stauwerk.store.queries.artifacts import days_to_map, recent_costs, work_zone_variants
from stauwerk.store.snapshot import open_snapshot
from stauwerk.tasks.job import CorridorJob, Scope
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.publish.speed_maps import speed_maps

_MOST_ROWS = 500
_MOST_MAPS = 3
_WIDTH = 80


def show_tables(workspace: Workspace, scope: Scope, result: RunResult, what_if: str | None) -> None:
    """Show the summary, the costs of the last days, the work zones and any refused files."""
    lines = [line.text for line in summary(workspace.folder, scope.corridors, what_if)]
    if trouble := result.trouble:
        lines.insert(0, f"NEEDS ATTENTION: {trouble}")
    # Indented, it is a block of code, in which no user's text is taken for markup.
    parts = (part for line in lines for part in line.splitlines())
    text = "\n".join(textwrap.fill(part, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8) for part in parts)
    create_markdown_artifact(text, _key(workspace, "summary", what_if), "Summary")
    with open_snapshot(workspace.folder) as snapshot:
        simulated = " (simulated data)" if workspace.settings.simulated else ""
        if not result.empty_what_ifs and (costs := recent_costs(snapshot, scope, what_if, _MOST_ROWS)):
            about = "What-if beside the official costs" if what_if else "Costs"
            about += f" by day{simulated}. Each basis is another view: do not add them."
            create_table_artifact(costs, _key(workspace, "costs", what_if), about)
        if variants := work_zone_variants(snapshot, _MOST_ROWS):
            create_table_artifact(variants, _key(workspace, "work-zones"), f"Variants of work zones{simulated}")
        files = snapshot.rows("files", status="refused", limit=_MOST_ROWS)
        refused = [{"file": row["file"], "message": row["message"]} for row in files]
        refused = refused or [{"file": "", "message": "No file was refused."}]
        create_table_artifact(refused, _key(workspace, "refused-files"), "Refused files")


def show_speed_maps(workspace: Workspace, scope: Scope) -> None:
    """Show a speed map for the corridors that lost most: of their last day, or of the worst day that was asked for."""
    with open_snapshot(workspace.folder) as snapshot:
        days = days_to_map(snapshot, scope, _MOST_MAPS)
    with warehouse_of(workspace) as connection:
        jobs = [CorridorJob.of(workspace, each["corridor"], connection) for each in days]
        maps = [next(speed_maps(job, Inventory(job), [each["date"]])) for job, each in zip(jobs, days, strict=True)]
    for rank, (job, each) in enumerate(zip(jobs, maps, strict=True), 1):
        title, picture = (
            f"{job.corridor.name}, {each.day.date}{' (simulated data)' * job.settings.simulated}",
            io.BytesIO(),
        )
        draw([each], title, each.day.start_s, each.day.end_s).savefig(picture, format="png", dpi=90)
        url = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        create_image_artifact(url, _key(workspace, f"speed-map-{rank}"), f"Speed map of {each.day.date}")


def show_study(workspace: Workspace, rows: list[StudyRow]) -> Path:
    """Write a parameter study to a CSV file, show its first rows, and return the file's path."""
    table = [vars(row) | {"caution": row.caution and str(row.caution)} for row in rows]
    path = workspace.folder / "parameter_study.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(list(table[0]), map(for_spreadsheets, table), file)
    shown = [{key: round(v, 2) if isinstance(v, float) else v for key, v in row.items()} for row in table[:_MOST_ROWS]]
    create_table_artifact(shown, _key(workspace, "study"), "Parameter study. All rows are in parameter_study.csv.")
    return path


def _key(workspace: Workspace, kind: str, what_if: str | None = None) -> str:
    """Name an artifact. Prefect shows the latest of each key, so a what-if has other keys than the official figures."""
    return re.sub("[^a-z0-9]+", "-", f"{workspace.name} {'what-if' if what_if else ''} {kind}".lower()).strip("-")
