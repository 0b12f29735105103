"""A scenario file, with the settings, rates and rules that go with it."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from stauwerk.errors import UsageError, at_place
from stauwerk.methods.congestion.emissions import EmissionFactors
from stauwerk.methods.demand.carry_over import Holidays
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.readers.plans import PlanFile, plan_file
from stauwerk.settings.loading import load_toml
from stauwerk.settings.rates import load_emissions
from stauwerk.settings.regions import school_holidays
from stauwerk.settings.rules import RulesFile, load_rules
from stauwerk.settings.scenario import Scenario
from stauwerk.settings.workspace import Settings


@dataclass(frozen=True)
class ScenarioFile(PlanFile):
    """Everything that the user has set for one scenario."""

    scenario: Scenario
    emissions: EmissionFactors
    rules: RulesFile
    holidays: Holidays


def load_scenario(path: Path, workspace: Path | None, settings: Settings) -> ScenarioFile:
    """Read and check a scenario, with the rates, rules and emission factors that it names. Raises UsageError."""
    scenario = load_toml(path, Scenario)
    own, settings_file = plan_file(path, scenario, workspace, settings), (workspace or path.parent) / "stauwerk.toml"
    settings = own.settings
    if mistakes := [at_place(place, what) for place, what in scenario.mistakes(settings.zone) if what]:
        raise UsageError(*mistakes, file=path)
    listed: set[date] = set()
    for period in scenario.school_holidays:
        first, last = (date(each.year, each.month, each.day) for each in (period.first, period.last))
        listed |= {first + offset * ONE_DAY for offset in range((last - first).days + 1)}
    return ScenarioFile(
        path=path,
        scenario=scenario,
        settings=settings,
        rates=own.rates,
        emissions=load_emissions(
            scenario.emissions or settings.costs.emissions, path if scenario.emissions else settings_file
        ),
        rules=load_rules(path.parent / scenario.rules if scenario.rules else None),
        holidays=Holidays(settings.holiday_calendar(), _SchoolHolidays(listed, school_holidays(settings.holidays))),
    )


@dataclass(frozen=True)
class _SchoolHolidays:
    listed: set[date]
    known: Container[date]

    def __contains__(self, day: object) -> bool:
        return day in self.listed or day in self.known
