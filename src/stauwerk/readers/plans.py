"""The files of scenarios, junctions and crossings, with the settings and rates that go with each."""

from dataclasses import dataclass
from pathlib import Path

from stauwerk.errors import UsageError, at_place
from stauwerk.messages import Message
from stauwerk.settings.loading import read_toml
from stauwerk.settings.plans import PlanSettings
from stauwerk.settings.prices import CostSettings, at_price_year, workspace_rates
from stauwerk.settings.rates import RateSet, load_rates
from stauwerk.settings.workspace import Settings

SCENARIOS, JUNCTIONS, CROSSINGS = PLAN_FOLDERS = ("scenarios", "junctions", "crossings")


@dataclass(frozen=True)
class PlanFile:
    """The file of a scenario, a junction or a crossing, with the settings and rates that apply to it."""

    path: Path
    settings: Settings
    """The workspace's settings, or the defaults, with the file's own time zone and holidays."""
    rates: RateSet

    def error(self, place: str, problem: Message | str) -> UsageError:
        """Return the error for a mistake at a place in the file, such as the key of a setting."""
        return UsageError(at_place(place, problem), file=self.path)


def plan_file(path: Path, plan: PlanSettings, workspace: Path | None, settings: Settings) -> PlanFile:
    """Combine a plan's own keys with the workspace's settings, and load its rates. Raises UsageError."""
    own = {key: value for key in ("timezone", "holidays") if (value := getattr(plan, key))}
    costs, settings_file = settings.costs, (workspace or path.parent) / "stauwerk.toml"
    if plan.rates or plan.price_year:
        rates = load_rates(plan.rates, path, "rates") if plan.rates else load_rates(costs.rates, settings_file)
        # The workspace's own index is for the workspace's rates. Other rates may be in another currency.
        index = costs.price_index if plan.rates in (None, costs.rates) else {}
        rates = at_price_year(rates, CostSettings(price_year=plan.price_year, price_index=index), path, "price_year")
    else:
        rates = workspace_rates(costs, settings_file)
    return PlanFile(path, settings.model_copy(update=own), rates)


def plan_files(folder: Path) -> list[Path]:
    """List a folder's TOML files, except those that another names: rates, rules, emissions and sites on a detour."""
    paths = [each for each in sorted(folder.glob("*")) if each.suffix.lower() == ".toml" and each.name[0] not in ".~"]
    named = set()
    for path in paths:
        try:
            named |= {folder / name for name in _named(read_toml(path))}
        except UsageError:  # It is reported when it is assessed.
            continue
    return [each for each in paths if each not in named]


def has_plans(workspace: Path) -> bool:
    """Tell whether a workspace has scenarios, junctions or crossings, which make a run useful without detectors."""
    return any(plan_files(workspace / folder) for folder in PLAN_FOLDERS)


def _named(content: object, key: str = "") -> list[str]:
    if isinstance(content, dict):
        return [name for own, value in content.items() for name in _named(value, own)]
    if isinstance(content, list):
        return [name for value in content for name in _named(value)]
    return (
        [content] if isinstance(content, str) and key in ("rates", "rules", "emissions", "junction", "crossing") else []
    )
