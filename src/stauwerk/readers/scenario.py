"""A scenario file, with the settings, rates and rules that go with it."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from stauwerk.errors import UsageError
from stauwerk.methods.calendar import ONE_DAY
from stauwerk.methods.carry_over import Holidays
from stauwerk.methods.emissions import EmissionFactors
from stauwerk.settings.loading import load_toml, read_toml
from stauwerk.settings.rates import RateSet, load_emissions, load_rates
from stauwerk.settings.regions import school_holidays
from stauwerk.settings.rules import RulesFile, load_rules
from stauwerk.settings.scenario import Scenario
from stauwerk.settings.workspace import Settings

SCENARIOS = "scenarios"


@dataclass(frozen=True)
class ScenarioFile:
    """Everything that the user has set for one scenario."""

    path: Path
    scenario: Scenario
    settings: Settings
    """Of the workspace, or the defaults, with the scenario's time zone and holidays."""
    rates: RateSet
    emissions: EmissionFactors
    rules: RulesFile
    holidays: Holidays

    def error(self, place: str, message: str) -> UsageError:
        """For a mistake in it."""
        return UsageError(f"{self.path}: {place}: {message}")

    def local(self, time_s: float) -> str:
        """An instant for a message."""
        return f"{datetime.fromtimestamp(time_s, self.settings.zone):%Y-%m-%d %H:%M}"


def load_scenario(path: Path, workspace: Path | None, settings: Settings) -> ScenarioFile:
    """Raises UsageError."""
    scenario = load_toml(path, Scenario)
    own = {key: value for key in ("timezone", "holidays") if (value := getattr(scenario, key))}
    settings, settings_file = settings.model_copy(update=own), (workspace or path.parent) / "stauwerk.toml"
    if mistakes := [f"{path}: {place}: {what}" for place, what in scenario.mistakes(settings.zone) if what]:
        raise UsageError("\n".join(mistakes))
    listed: set[date] = set()
    for period in scenario.school_holidays:
        first, last = (date(each.year, each.month, each.day) for each in (period.first, period.last))
        listed |= {first + offset * ONE_DAY for offset in range((last - first).days + 1)}
    return ScenarioFile(
        path=path,
        scenario=scenario,
        settings=settings,
        rates=load_rates(scenario.rates, path, "rates")
        if scenario.rates
        else load_rates(settings.costs.rates, settings_file),
        emissions=load_emissions(
            scenario.emissions or settings.costs.emissions, path if scenario.emissions else settings_file
        ),
        rules=load_rules(path.parent / scenario.rules if scenario.rules else None),
        holidays=Holidays(settings.holiday_calendar(), _Both(listed, school_holidays(settings.holidays))),
    )


def scenario_files(workspace: Path) -> list[Path]:
    """The TOML files in `scenarios/`, except the rates, rules and emission factors that one of them names."""
    folder = workspace / SCENARIOS
    paths = [each for each in sorted(folder.glob("*")) if each.suffix.lower() == ".toml" and each.name[0] not in ".~"]
    named = set()
    for path in paths:
        try:
            content = read_toml(path)
        except UsageError:  # It is reported when it is assessed.
            continue
        named |= {folder / name for key in ("rates", "rules", "emissions") if isinstance(name := content.get(key), str)}
    return [each for each in paths if each not in named]


@dataclass(frozen=True)
class _Both:
    listed: set[date]
    known: Container[date]

    def __contains__(self, day: object) -> bool:
        return day in self.listed or day in self.known
