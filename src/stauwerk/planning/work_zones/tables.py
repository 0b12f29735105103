"""A scenario's rows of the published tables."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict

import pandas as pd

from stauwerk.errors import UsageError
from stauwerk.methods.costs import unpriced
from stauwerk.methods.findings import Finding
from stauwerk.methods.work_zones.effects import COMPONENTS
from stauwerk.planning.work_zones.best_time import best_time
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.variants import assess_variant
from stauwerk.progress import progress
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.schemas import scenarios as schemas
from stauwerk.schemas.table import Table
from stauwerk.settings.scenario import Search

Tables = dict[type[Table], pd.DataFrame]

_PUBLISHED_STARTS = 100


def variant_tables(plan: Plan) -> Tables:
    """The variants' rows, without the column `scenario`. Raises UsageError."""
    variants = plan.file.scenario.variants
    found = {each.name: assess_variant(plan, each) for each in progress(variants, f"{plan.file.path.name}: variants")}
    findings = [(name, finding) for name, each in found.items() for finding in each.findings]
    shared = [each.message for each in plan.findings if each.level == "warning"]
    summaries = [
        each.summary | {"caution": " ".join(filter(None, [str(each.summary["caution"] or ""), *shared])) or None}
        for each in found.values()
    ]

    def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(frames, keys=list(found), names=["variant"]).reset_index(level=0) if frames else pd.DataFrame()

    return {
        schemas.ScenarioVariants: pd.DataFrame(summaries),
        schemas.ScenarioCosts: stacked([each.costs for each in found.values()]),
        schemas.ScenarioHours: stacked([each.hours for each in found.values()]),
        schemas.ScenarioFindings: findings_table(
            [*findings, *((None, each) for each in (*plan.findings, *_sources(plan.file)))]
        ),
    }


def findings_table(findings: Sequence[tuple[str | None, Finding]]) -> pd.DataFrame:
    """Numbered, each with its variant or with none."""
    return pd.DataFrame([{"number": n, "variant": name, **asdict(each)} for n, (name, each) in enumerate(findings, 1)])


def scenario_tables(plan: Plan, always_search: bool = False) -> Tables:
    """With those of its search; if it has none, of the usual one, where that can be done. Raises UsageError."""
    tables: Tables = {}
    search, best = plan.file.scenario.search, None
    with suppress(*() if search else (UsageError,)):
        best = best_time(plan, search or Search()) if search or always_search else None
    if best:
        plan.findings += best.findings
        tables = {schemas.ScenarioStarts: best.starts.head(_PUBLISHED_STARTS), schemas.ScenarioClosureHours: best.week}
    return tables | variant_tables(plan)


def _sources(file: ScenarioFile) -> Iterator[Finding]:
    rates = file.rates
    yield Finding(
        "input", "info", f"Rates {rates.name}, in {rates.currency} at {rates.price_year} prices: {rates.source}"
    )
    if lacking := unpriced(COMPONENTS, rates):
        yield Finding("input", "info", f"The rates have no price for {', '.join(lacking)}. The cost leaves that out.")
    if (
        not file.scenario.rates
        and "rates" not in file.settings.costs.model_fields_set
        and not file.settings.holidays.startswith("DE")
    ):
        yield Finding(
            "input", "warning", f"The rates are German, although the holidays are {file.settings.holidays}. Set rates."
        )
    yield Finding("input", "info", f"Fuel and emissions: {file.emissions.source}")
    if file.scenario.accidents.on_road is None:
        yield Finding(
            "input", "info", "Accidents are all those in the zones. For the added ones, set accidents.on_road."
        )
