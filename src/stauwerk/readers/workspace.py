"""A workspace: its settings, stations and rates, checked against each other before any work starts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from stauwerk.errors import UsageError, nearest_or_all, not_a_workspace
from stauwerk.methods.congestion.emissions import EmissionFactors
from stauwerk.methods.corridor import Corridor
from stauwerk.methods.demand.profiles import BasisProfiles, assumed_profiles
from stauwerk.methods.demand.type_profiles import Library
from stauwerk.readers.basis_profiles import read_profiles
from stauwerk.readers.exports.places import Network, Place
from stauwerk.readers.inbox import sha256
from stauwerk.readers.plans import PLAN_FOLDERS, has_plans
from stauwerk.readers.stations import read_detectors, read_stations
from stauwerk.readers.type_profiles import read_library, shipped_library
from stauwerk.readers.withdrawals import WITHDRAWN, Withdrawal, read_withdrawals
from stauwerk.settings.loading import load_toml
from stauwerk.settings.prices import workspace_rates
from stauwerk.settings.rates import RateSet, load_emissions
from stauwerk.settings.workspace import Settings


@dataclass(frozen=True)
class Workspace:
    """Everything that the user has set."""

    folder: Path
    settings: Settings
    corridors: dict[str, Corridor]
    detectors: dict[str, Place]
    withdrawals: tuple[Withdrawal, ...]
    stations_sha256: str
    rates: RateSet
    emissions: EmissionFactors
    profiles: BasisProfiles | None
    """The basis profiles of demand, or None if each station's are to be learnt from its counts."""
    library: Library
    """The type profiles that the settings name."""

    @property
    def name(self) -> str:
        """The workspace's name in Prefect and in reporting databases."""
        return self.settings.name or self.folder.resolve().name or "workspace"

    @property
    def own_files(self) -> list[Path]:
        """The settings, tables and plans that the user has written, as far as they are within the folder."""
        named = ("stauwerk.toml", "stations.csv", "detectors.csv", WITHDRAWN)
        demand, costs = self.settings.demand, self.settings.costs
        paths = (Path(name) for name in (*named, costs.rates, costs.emissions, demand.profiles, demand.library) if name)
        within = (self.folder / path for path in paths if not path.is_absolute() and ".." not in path.parts)
        plans = (path for name in PLAN_FOLDERS for path in sorted((self.folder / name).rglob("*")))
        return [path for path in (*within, *plans) if path.is_file()]

    @property
    def inbox(self) -> Path:
        """The folder that exports are delivered to."""
        return self.folder / "inbox"

    @property
    def warehouse(self) -> Path:
        """The pipeline's own database."""
        return self.folder / "warehouse.duckdb"

    def chosen_corridors(self, names: Sequence[str], argument: str = "--corridor") -> list[str]:
        """Check the names of corridors, and return them. Without any, return all corridors."""
        for name in names:
            if name not in self.corridors:
                cure = nearest_or_all(name, self.corridors)
                raise UsageError(f'{argument}: {self.folder / "stations.csv"} has no corridor "{name}".{cure}')
        return list(dict.fromkeys(names or self.corridors))

    @cached_property
    def station_names(self) -> frozenset[str]:
        """The stations of all corridors."""
        return frozenset(name for corridor in self.corridors.values() for name in corridor.names)

    @cached_property
    def network(self) -> Network:
        """The stations and detectors that the names in an export are looked up in."""
        return Network(self.station_names, self.detectors)


def workspace_around(path: Path) -> Path | None:
    """Find the nearest workspace that holds a file or folder, or else the current folder if it is a workspace."""
    folders = (*Path(os.path.normpath(path.absolute())).joinpath("x").parents, Path())
    return next((folder for folder in folders if (folder / "stauwerk.toml").is_file()), None)


def load_workspace(folder: Path) -> Workspace:
    """Read and check a workspace. Raises UsageError."""
    settings_file, stations_file = folder / "stauwerk.toml", folder / "stations.csv"
    if not settings_file.is_file():
        raise not_a_workspace(folder)
    settings = load_toml(settings_file, Settings)
    only_plans = has_plans(folder) and not any((folder / "inbox").glob("[!.]*"))
    corridors = {
        name: Corridor.along(name, stations, settings.corridor(name).direction)
        for name, stations in read_stations(stations_file, settings, may_be_empty=only_plans).items()
    }
    for name, own in settings.corridors.items():
        if name not in corridors:
            cure = nearest_or_all(name, corridors)
            raise UsageError(f'{settings_file}: corridors.{name}: stations.csv has no corridor "{name}".{cure}')
        for key, stations in (
            ("bottlenecks", own.bottlenecks or []),
            ("capacity_vph", own.capacity_vph),
            ("dtv", own.dtv),
        ):
            for station in stations:
                if station not in (known := corridors[name].names):
                    cure = nearest_or_all(station, known)
                    raise UsageError(
                        f'{settings_file}: corridors.{name}.{key}: the corridor has no station "{station}".{cure}'
                    )
    for number, each in enumerate(settings.comparisons, 1):
        place = f"{settings_file}: comparisons (entry {number})"
        if each.corridor not in corridors:
            cure = nearest_or_all(each.corridor, corridors)
            raise UsageError(f'{place}: stations.csv has no corridor "{each.corridor}".{cure}')
        if each.name in [other.name for other in settings.comparisons[: number - 1]]:
            raise UsageError(f"{place}: another has this name. Rename one of them.")
    names = sorted(name for corridor in corridors.values() for name in corridor.names)
    for key, rulings in (("exclude", settings.exclude), ("vouch", settings.vouch)):
        for number, ruling in enumerate(rulings, 1):
            if ruling.station not in names:
                raise UsageError(
                    f'{settings_file}: {key} (entry {number}): stations.csv has no station "{ruling.station}".'
                    f"{nearest_or_all(ruling.station, names)}"
                )
    return Workspace(
        folder=folder,
        settings=settings,
        corridors=corridors,
        detectors=read_detectors(folder / "detectors.csv", set(names), settings),
        withdrawals=read_withdrawals(folder, settings),
        stations_sha256=sha256(stations_file) if stations_file.is_file() else "",
        rates=workspace_rates(settings.costs, settings_file),
        emissions=load_emissions(settings.costs.emissions, settings_file),
        profiles=_profiles(folder, settings),
        library=_library(settings_file, settings),
    )


def _profiles(folder: Path, settings: Settings) -> BasisProfiles | None:
    setting = settings.demand.profiles
    if setting == "learnt":
        return None
    return assumed_profiles() if setting == "assumed" else read_profiles(folder / setting, settings)


def _library(settings_file: Path, settings: Settings) -> Library:
    demand = settings.demand
    named = {f"corridors.{name}": own.type_profile for name, own in settings.corridors.items() if own.type_profile}
    named = {key: name for key, name in {"demand": demand.type_profile, **named}.items() if name != "learnt"}
    library = dict(shipped_library() if named else {})
    library |= read_library(settings_file.parent / demand.library, settings) if demand.library else {}
    for key, name in named.items():
        if name not in library:
            cure = nearest_or_all(name, ["learnt", *library])
            raise UsageError(f'{settings_file}: {key}.type_profile: there is no profile "{name}".{cure}')
    return {name: library[name] for name in named.values()}
