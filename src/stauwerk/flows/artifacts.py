"""What a flow run shows in Prefect's UI. It is taken from the published tables, so that it cannot differ from them."""

import base64
import io
import re
import textwrap
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from stauwerk.analyses.study import StudyRow
from stauwerk.flows.nightly import RunResult, warehouse_of
from stauwerk.readers.workspace import Workspace
from stauwerk.report.rows import for_spreadsheets, write_csv
from stauwerk.report.speed_map import draw
from stauwerk.report.summary import summary
from stauwerk.store.snapshot import Snapshot, open_snapshot
from stauwerk.store.sql import literal
from stauwerk.tasks.job import CorridorJob, Scope
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.publish.speed_maps import speed_maps

_DAYS_OF_COSTS = 7
_MOST_ROWS = 500
_MOST_MAPS = 3
_WIDTH = 80
_LAST_DAYS = "(SELECT *, last_date AS date FROM against_usual WHERE span = 'day')"
_VARIANTS = """
    SELECT scenario, variant, rating, round(added_loss_veh_h)::BIGINT AS added_loss_veh_h,
           round(max_queue_km, 1) AS max_queue_km, round(total_cost)::BIGINT AS total_cost,
           currency || ' of ' || price_year AS prices, coalesce(reasons, '') AS reasons,
           coalesce(caution, '') AS caution
    FROM scenario_variants ORDER BY scenario, total_cost
"""


def show_tables(workspace: Workspace, scope: Scope, result: RunResult, what_if: str | None) -> None:
    """The summary, the costs of the last days, and any refused files."""
    lines = [line.text for line in summary(workspace.folder, scope.corridors, what_if)]
    if trouble := result.trouble:
        lines.insert(0, f"NEEDS ATTENTION: {trouble}")
    # Indented, it is a block of code, in which no user's text is taken for markup.
    parts = (part for line in lines for part in line.splitlines())
    text = "\n".join(textwrap.fill(part, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8) for part in parts)
    create_markdown_artifact(text, _key(workspace, "summary", what_if), "Summary")
    with open_snapshot(workspace.folder) as snapshot:
        simulated = " (simulated data)" if workspace.settings.simulated else ""
        if not result.empty_what_ifs and (costs := _costs(snapshot, scope, what_if)):
            about = "What-if beside the official costs" if what_if else "Costs"
            about += f" by day{simulated}. Each basis is another view: do not add them."
            create_table_artifact(costs, _key(workspace, "costs", what_if), about)
        if variants := snapshot.query(f"{_VARIANTS} LIMIT {_MOST_ROWS}"):
            create_table_artifact(variants, _key(workspace, "work-zones"), f"Variants of work zones{simulated}")
        query = f"SELECT file, message FROM files WHERE status = 'refused' LIMIT {_MOST_ROWS}"
        refused = snapshot.query(query) or [{"file": "", "message": "No file was refused."}]
        create_table_artifact(refused, _key(workspace, "refused-files"), "Refused files")


def show_speed_maps(workspace: Workspace, scope: Scope) -> None:
    """The last day, or the worst of those asked for, of the corridors that lost most on theirs."""
    chosen = "measured_loss_daily" if scope.first_day or scope.last_day else _LAST_DAYS
    with open_snapshot(workspace.folder) as snapshot:
        days = snapshot.query(f"""
            SELECT corridor, date FROM {chosen} WHERE coverage > 0 AND {_within(scope)}
            QUALIFY row_number() OVER (PARTITION BY corridor ORDER BY loss_veh_h DESC, date) = 1
            ORDER BY loss_veh_h DESC, corridor LIMIT {_MOST_MAPS}
        """)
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
    """Its first rows, and the whole of it as a file."""
    table, path = [asdict(row) for row in rows], workspace.folder / "parameter_study.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(list(table[0]), map(for_spreadsheets, table), file)
    shown = [{key: round(v, 2) if isinstance(v, float) else v for key, v in row.items()} for row in table[:_MOST_ROWS]]
    create_table_artifact(shown, _key(workspace, "study"), "Parameter study. All rows are in parameter_study.csv.")
    return path


def _costs(snapshot: Snapshot, scope: Scope, what_if: str | None) -> list[dict[str, Any]]:
    source, beside = (
        "costs_daily",
        "round(sum(low_cost))::BIGINT AS low_cost, round(sum(high_cost))::BIGINT AS high_cost,",
    )
    if what_if:
        source = f"(FROM what_if_costs_daily WHERE what_if = {literal(what_if)})"
        beside = "round(sum(official_cost))::BIGINT AS official_cost, min(official_price_year) AS official_price_year,"
    recent = "" if scope.first_day else f"QUALIFY date > max(date) OVER (PARTITION BY corridor) - {_DAYS_OF_COSTS}"
    rows = snapshot.query(f"""
        SELECT corridor, date, basis, round(sum(quantity) FILTER (component = 'time'))::BIGINT AS loss_veh_h,
               round(sum(cost))::BIGINT AS cost, {beside} min(currency) || ' of ' || min(price_year) AS prices,
               min(rate_set) AS rate_set, round(min(coverage), 2) AS coverage, coalesce(min(caution), '') AS caution
        FROM (FROM {source} WHERE {_within(scope)} {recent})
        GROUP BY corridor, date, basis ORDER BY date DESC, corridor, basis <> 'measured', basis LIMIT {_MOST_ROWS}
    """)
    return [row | {"date": str(row["date"])} for row in rows]


def _within(scope: Scope) -> str:
    days = f"date BETWEEN {literal(scope.first_day or date.min)} AND {literal(scope.last_day or date.max)}"
    return f"{days} AND corridor IN ({', '.join(map(literal, scope.corridors))})" if scope.corridors else days


def _key(workspace: Workspace, kind: str, what_if: str | None = None) -> str:
    """Prefect shows the latest artifact of a key, and that must not be a what-if in place of the official figures."""
    return re.sub("[^a-z0-9]+", "-", f"{workspace.name} {'what-if' if what_if else ''} {kind}".lower()).strip("-")
