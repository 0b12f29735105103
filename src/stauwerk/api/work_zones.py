"""Assess the variants of a work zone from a scenario file. Nothing is stored."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from stauwerk.api.arguments import IN_PYTHON, ArgumentNames, PathLike, as_path, as_table_name
from stauwerk.api.frames import column_types, typed
from stauwerk.api.plan_workspace import plan_workspace
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.tables import scenario_tables, variant_tables
from stauwerk.readers.scenario import ScenarioFile, load_scenario
from stauwerk.schemas import scenarios as schemas
from stauwerk.schemas.table import Table

log = logging.getLogger(__name__)

_TABLES: Mapping[str, type[Table]] = {
    "variants": schemas.ScenarioVariants,
    "costs": schemas.ScenarioCosts,
    "hours": schemas.ScenarioHours,
    "days": schemas.ScenarioHours,
    "findings": schemas.ScenarioFindings,
}


def assess(file: PathLike, workspace: PathLike | None = None, *, table: str = "variants") -> pd.DataFrame:
    """Compare the variants of a work zone, as `stauwerk assess` does.

    Args:
        file: The scenario, a TOML file.
        workspace: The workspace whose settings and measurements it uses. The default is the one that holds the file.
        table: `"variants"` has each variant's added loss, cost, rating and cautions. `"costs"` has the cost by
            component, `"hours"` and `"days"` the course over time, and `"findings"` the reasons and sources.
            The costs, hours and days have no column for warnings, so these are logged.
    """
    name = as_table_name(table, _TABLES)
    folder = None if workspace is None else as_path(workspace, "workspace")
    assessment = assess_file(as_path(file, "file"), folder, IN_PYTHON)
    for warning in assessment.warnings() if name not in ("variants", "findings") else ():
        log.warning("%s", warning)
    return assessment.table(name)


@dataclass(frozen=True)
class Assessment:
    """A scenario with its result tables, whose texts are still messages that a report can translate."""

    file: ScenarioFile
    tables: Mapping[type[Table], pd.DataFrame]

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the tables that `assess` offers."""
        frame = typed(self.tables[_TABLES[name]], column_types(_TABLES[name]), self.file.settings.zone)
        return _by_day(frame) if name == "days" else frame

    def warnings(self) -> list[str]:
        """Return the findings that are warnings, each after the name of its variant if it has one."""
        warnings = self.table("findings").query("level == 'warning'")
        return list((warnings["variant"] + ": ").fillna("") + warnings["message"])


def assess_file(path: Path, folder: Path | None, names: ArgumentNames, *, with_search: bool = False) -> Assessment:
    """Assess all variants of a scenario. `with_search` adds the best starts of the closure, which a report shows."""
    with open_plan(path, folder, names) as plan:
        if not plan.file.scenario.variants:
            raise plan.file.error("variants", "there is none. Add one, or search with: stauwerk best-time")
        return Assessment(plan.file, scenario_tables(plan, always_search=True) if with_search else variant_tables(plan))


@contextmanager
def open_plan(path: Path, folder: Path | None, names: ArgumentNames) -> Iterator[Plan]:
    """Read a scenario, and keep the results of its workspace open for as long as the plan is in use."""
    with plan_workspace(path, folder, names) as workspace:
        yield Plan(load_scenario(path, workspace.folder, workspace.settings), workspace.measured)


def _by_day(hours: pd.DataFrame) -> pd.DataFrame:
    figures = hours.columns.drop(["variant", "time", "date", "hour", "capacity_vph", "blocked_junctions"])
    how = {name: "max" if name in ("saturation", "queue_km", "chance_of_congestion") else "sum" for name in figures}
    return hours.groupby(["variant", "date"], as_index=False, sort=False).agg(how)
