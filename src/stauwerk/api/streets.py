"""Work out the waits at a junction without signals, or at a pedestrian crossing. Nothing is stored."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from stauwerk.api.arguments import IN_PYTHON, ArgumentNames, PathLike, as_path, as_table_name
from stauwerk.api.crossing_keys import crossing_site
from stauwerk.api.frames import column_types, typed
from stauwerk.api.plan_workspace import plan_workspace
from stauwerk.errors import UsageError
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.planning.streets.tables import site_tables
from stauwerk.readers.plans import PlanFile, plan_file
from stauwerk.schemas import streets as schemas
from stauwerk.schemas.table import Table

log = logging.getLogger(__name__)

_TABLES: Mapping[str, tuple[type[Table], ...]] = {
    "design_hour": (schemas.JunctionStreams, schemas.CrossingModels),
    "hours": (schemas.JunctionHours, schemas.CrossingHours),
    "costs": (schemas.WaitingCostsDaily,),
    "findings": (schemas.WaitingFindings,),
}


def junction(file: PathLike, workspace: PathLike | None = None, *, table: str = "design_hour") -> pd.DataFrame:
    """Give the capacity, wait and queue of each stream at a junction without signals, as `stauwerk junction` does.

    Args:
        file: The junction, a TOML file.
        workspace: The workspace whose settings and counts it uses. The default is the one that holds the file.
        table: `"design_hour"` has a row for each stream. `"hours"` and `"costs"` need `[counts]` in the file.
            `"findings"` has the assumptions and warnings. With any other table, the warnings are logged.
    """
    return _table(JunctionSite.load(as_path(file, "file")), workspace, table)


def crossing(
    file: PathLike | None = None, workspace: PathLike | None = None, *, table: str = "design_hour", **keys: object
) -> pd.DataFrame:
    """Give the pedestrians' wait to cross a road, by each model, as `stauwerk crossing` does.

    Args:
        file: The crossing, a TOML file. It may be left out if `keys` give at least `flow_vph` and `width_m`.
        workspace: As for `junction`.
        table: As for `junction`, except that `"design_hour"` has a row for each model.
        keys: Keys of a crossing's file, which take the place of the file's own. A section is a dict.
    """
    path = None if file is None else as_path(file, "file")
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in keys.items()}
    return _table(crossing_site(Path("the arguments"), path, plain, {key: key for key in keys}), workspace, table)


@dataclass(frozen=True)
class SiteResults:
    """A junction's or a crossing's result tables, whose texts are still messages that a report can translate."""

    file: PlanFile
    tables: Mapping[type[Table], pd.DataFrame]

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the tables that `junction` and `crossing` offer."""
        model = next(each for each in _TABLES[name] if each in self.tables)
        return typed(self.tables[model], column_types(model), self.file.settings.zone)


def site_results(
    site: JunctionSite | CrossingSite, folder: Path | None, wanted: str, names: ArgumentNames
) -> SiteResults:
    """Work out all tables of a site. It is an error if the table that is `wanted` needs counts that the site lacks."""
    if wanted in ("hours", "costs") and not site.settings.counts:
        raise UsageError(f"{site.path}: counts: {names.table} {wanted} needs them. Add [counts] to a file.")
    with plan_workspace(site.path, folder, names) as workspace:
        file = plan_file(site.path, site.settings, workspace.folder, workspace.settings)
        return SiteResults(file, site_tables(site, file, workspace.measured))


def _table(site: JunctionSite | CrossingSite, workspace: PathLike | None, table: str) -> pd.DataFrame:
    name = as_table_name(table, _TABLES)
    results = site_results(site, None if workspace is None else as_path(workspace, "workspace"), name, IN_PYTHON)
    for warning in results.table("findings").query("level == 'warning'")["message"] if name != "findings" else ():
        log.warning("%s", warning)
    return results.table(name)
