"""The files of the report: one page, or an index with a page for each corridor, and the workbook."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from stauwerk.report.language import Language
from stauwerk.report.nightly.corridor import corridor_blocks
from stauwerk.report.nightly.data import Results
from stauwerk.report.nightly.overview import closing, opening
from stauwerk.report.page import Block, Heading, Text, html
from stauwerk.report.workbook import Sheet
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.store.file_names import slug
from stauwerk.store.frames import table_name
from stauwerk.store.queries.report import latest_rows
from stauwerk.store.snapshot import Snapshot

REPORT, WORKBOOK, PAGES = "report.html", "results.xlsx", "report"

_MOST_ON_ONE_PAGE = 5
_MOST_ROWS = 3000
SHEETS = """
    corridors against_usual bottleneck_ranking monthly_totals yearly_totals measured_loss_daily costs_daily
    congestion_events travel_time_reliability station_yearly station_daily bottlenecks capacity capacity_distribution
    modelled_loss_daily model_validation before_after scenario_variants scenario_costs junction_streams crossing_models
    waiting_costs_daily scenario_findings waiting_findings emissions_daily loss_sensitivity design_hours
    detector_health files notes
""".split()  # noqa: SIM905


@dataclass(frozen=True)
class Report:
    """The report of one run. It holds no time of day, so the same results give the same files."""

    name: str
    corridors: Sequence[str]
    results: Results
    say: Language
    simulated: bool
    version: str
    """A hash of the code and the texts, which a page depends on besides its rows."""

    @property
    def has_pages(self) -> bool:
        """Whether there are so many corridors that each has a page of its own."""
        return len(self.corridors) > _MOST_ON_ONE_PAGE

    def front_page(self, tables: Snapshot) -> str:
        """Return the text of report.html."""
        say = self.say
        links = {name: f"{PAGES}/{slug(name)}.html" if self.has_pages else f"#{slug(name)}" for name in self.corridors}

        def blocks() -> Iterator[Block]:
            yield from opening(self.results, tables, links, say)
            for name in () if self.has_pages else self.corridors:
                yield Heading(name, 2, slug(name))
                yield from corridor_blocks(self.results.of(name), say, with_key_figures=len(links) > 1)
            yield from closing(tables, say)

        return html(say("Congestion report: {}", self.name), self._prices(), blocks(), say, self.simulated)

    def update_pages(self, folder: Path) -> None:
        """Draw the corridors' pages whose content has changed, and remove those of corridors that are gone."""
        wanted = {f"{slug(name)}.html": name for name in self.corridors if self.has_pages}
        for path in folder.glob("*-????????.html"):
            if path.name not in wanted:
                path.unlink()
        shared = repr((self.version, self.name, self.say, self.simulated, self.results.zone, self._prices()))
        digests = self.results.digests(self.corridors, self.say) if wanted else {}
        for file, name in wanted.items():
            fingerprint = hashlib.sha256((shared + digests[name]).encode()).hexdigest()
            if fingerprint not in _first_line(folder / file):
                back = Text(self.say("All corridors of {}", self.name), link=f"../{REPORT}")
                blocks = [back, *corridor_blocks(self.results.of(name), self.say, with_key_figures=True)]
                folder.mkdir(exist_ok=True)
                (aside := folder / ".next").write_text(
                    html(name, self._prices(), blocks, self.say, self.simulated, fingerprint), "utf-8"
                )
                aside.replace(folder / file)

    def _prices(self) -> str:
        labels = self.results.frames["against_usual"][["currency", "price_year", "rate_set"]].drop_duplicates()
        return " ".join(
            self.say("Costs in {} at {} prices, by the rates {}.", *each) for each in labels.to_numpy().tolist()
        )


def _first_line(path: Path) -> str:
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            return file.readline()
    except FileNotFoundError:
        return ""


def sheets(tables: Snapshot, say: Language) -> Iterator[Sheet]:
    """Yield the workbook's sheets: the main tables that have rows, and of a long one the latest whole days."""
    by_name = {table_name(each): each for each in PUBLISHED}
    for name in SHEETS:
        if total := tables.count(name):
            rows = latest_rows(tables, by_name[name], about=_MOST_ROWS, most=10 * _MOST_ROWS)
            remark = say("Only {} of its {} rows. All are in {}.csv.", say.number(len(rows)), say.number(total), name)
            description = str(by_name[name].to_schema().description).split("\n")[0]
            yield Sheet(name, description, rows, remark * (len(rows) < total))
