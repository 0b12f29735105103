"""Make a scenario's rows of the published tables."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pandas as pd

from stauwerk.errors import UsageError
from stauwerk.messages import Message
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
from stauwerk.settings.rates import source_message
from stauwerk.settings.scenario import Search

Tables = dict[type[Table], pd.DataFrame]

_PUBLISHED_STARTS = 100


def variant_tables(plan: Plan) -> Tables:
    """Assess all variants, and return their rows without the column `scenario`. Raises UsageError if one cannot be."""
    variants = plan.file.scenario.variants
    found = {each.name: assess_variant(plan, each) for each in progress(variants, f"{plan.file.path.name}: variants")}
    findings = [(name, finding) for name, each in found.items() for finding in each.findings]
    summaries = [each.summary | {"caution": _caution([*each.findings, *plan.findings])} for each in found.values()]

    def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(frames, keys=list(found), names=["variant"]).reset_index(level=0) if frames else pd.DataFrame()

    return {
        schemas.ScenarioVariants: pd.DataFrame(summaries),
        schemas.ScenarioCosts: stacked([each.costs for each in found.values()]),
        schemas.ScenarioHours: stacked([each.hours for each in found.values()]),
        schemas.ScenarioFindings: findings_table(
            [*findings, *((None, each) for each in (*plan.findings, *_source_findings(plan.file)))]
        ),
    }


def findings_table(findings: Sequence[tuple[str | None, Finding]]) -> pd.DataFrame:
    """Return numbered rows of `scenario_findings`. Each finding comes with its variant's name, or None for all."""
    return pd.DataFrame([{"number": n, "variant": name, **vars(each)} for n, (name, each) in enumerate(findings, 1)])


def scenario_tables(plan: Plan, always_search: bool = False) -> Tables:
    """Return the tables of the variants and of the scenario's `[search]`. Raises UsageError as `variant_tables` does.

    With `always_search`, a scenario that has no `[search]` gets the default one, if that is possible for it.
    """
    tables: Tables = {}
    search, best = plan.file.scenario.search, None
    with suppress(*() if search else (UsageError,)):
        best = best_time(plan, search or Search()) if search or always_search else None
    if best:
        plan.findings += best.findings
        tables = {schemas.ScenarioStarts: best.starts.head(_PUBLISHED_STARTS), schemas.ScenarioClosureHours: best.week}
    return tables | variant_tables(plan)


def _caution(findings: Sequence[Finding]) -> Message | None:
    return Message.joined(each.message for each in findings if each.level == "warning") or None


def _source_findings(file: ScenarioFile) -> Iterator[Finding]:
    rates, settings = file.rates, file.settings
    about_rates = Message(
        "scenario_rates", name=rates.name, currency=rates.currency, year=rates.price_year, source=rates.source_message
    )
    yield Finding("input", "info", about_rates)
    if lacking := unpriced(COMPONENTS, rates):
        names = [Message("component_accidents") if each == "accidents" else each for each in lacking]
        yield Finding("input", "info", Message("scenario_rates_lack_prices", components=names))
    has_own_rates = file.scenario.rates or "rates" in settings.costs.model_fields_set
    if not has_own_rates and not settings.holidays.startswith("DE"):
        yield Finding("input", "warning", Message("scenario_rates_german", holidays=settings.holidays))
    yield Finding("input", "info", Message("scenario_emission_factors", source=source_message(file.emissions.source)))
    if file.scenario.accidents.on_road is None:
        yield Finding("input", "info", Message("scenario_counts_all_accidents"))
