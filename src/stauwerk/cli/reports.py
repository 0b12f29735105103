"""Write the report that `--report` asks for: a page, and a workbook beside it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from stauwerk.cli.output import errors, say
from stauwerk.errors import UsageError
from stauwerk.methods.pedestrians import waits
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.readers.plans import PlanFile
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.report.language import Language
from stauwerk.report.names import MODELS
from stauwerk.report.page import Block, html
from stauwerk.report.streets import crossing_blocks, junction_blocks
from stauwerk.report.work_zones import work_zone_blocks
from stauwerk.report.workbook import Sheet, is_from_stauwerk, write_workbook
from stauwerk.schemas.table import Table
from stauwerk.store.frames import table_name

Tables = Mapping[type[Table], pd.DataFrame]


@dataclass(frozen=True)
class PlanReport:
    """Where a plan's report goes: into a file that ends in .html, or as report.html into a folder."""

    target: Path
    language: str | None

    def scenario(self, file: ScenarioFile, tables: Tables) -> None:
        """Write the report of a work zone."""
        words, rates = self._language(file), file.rates
        title = words("Work zone: {}", file.scenario.name or file.path.stem)
        prices = words("Costs in {} at {} prices, by the rates {}.", rates.currency, rates.price_year, rates.name)
        blocks = work_zone_blocks(_named(tables), file.settings.zone, words)
        self._write(
            title, f"{words(MODELS[file.scenario.model.kind])}. {prices}", blocks, tables, words, file.settings.zone
        )

    def site(self, site: JunctionSite | CrossingSite, file: PlanFile, tables: Tables) -> None:
        """Write the report of a junction or a crossing."""
        words, name = self._language(file), site.settings.name or site.path.stem
        if isinstance(site, JunctionSite):
            kind = words("Crossroads") if site.settings.kind == "crossroads" else words("T-junction")
            setting = words("in town") if site.settings.setting == "urban" else words("out of town")
            sign = words("stop sign") if site.settings.control == "stop" else words("give-way sign")
            title, about, blocks = (
                words("Junction: {}", name),
                f"{kind}, {setting}, {sign}",
                junction_blocks(_named(tables), words),
            )
        else:
            street, named = site.settings.street, _named(tables)
            flow_vph = np.linspace(0, max(1.5 * named["crossing_models"]["flow_vph"][0], 500), 61)
            models = [each for each in site.settings.models if each in ("tanner", "refuge", waits.GUO, "goldschmidt")]
            curves = {model: waits.wait_s(model, flow_vph, street) for model in models}
            title = words("Crossing: {}", name) if site.path.suffix else words("Crossing")
            about = words("Width: {}. Lanes: {}.", words.number(street.width_m, 2, "m"), street.lanes)
            blocks = crossing_blocks(named, flow_vph, curves, words)
        self._write(title, about, blocks, tables, words, file.settings.zone)

    def _language(self, file: PlanFile) -> Language:
        return Language(self.language or file.settings.language)

    def _write(
        self, title: str, about: str, blocks: Iterable[Block], tables: Tables, words: Language, zone: tzinfo
    ) -> None:
        page, book = self.target / "report.html", self.target / "results.xlsx"
        if self.target.suffix.lower() in (".html", ".htm"):
            page, book = self.target, self.target.with_suffix(".xlsx")
        elif self.target.suffix and not self.target.is_dir():
            raise UsageError(f"--report {self.target}: name a file that ends in .html, or a folder.")
        if book.exists() and not is_from_stauwerk(book):
            raise UsageError(f"--report {self.target}: its workbook would replace your {book}. Choose another name.")
        text = html(title, about, blocks, words)
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(text, "utf-8")
        sheets = [Sheet(table_name(each), str(each.to_schema().description), rows) for each, rows in tables.items()]
        write_workbook(book, sheets, words, zone)
        say(f"Wrote {page} and {book}", "bold", errors)


def _named(tables: Tables) -> dict[str, pd.DataFrame]:
    return {table_name(table): rows for table, rows in tables.items()}
