"""Scenarios that can be worked out by hand."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from stauwerk.messages import Message
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.tables import variant_tables
from stauwerk.readers.scenario import load_scenario
from stauwerk.schemas import scenarios
from stauwerk.settings.workspace import Settings

ROAD = "[road]\nlanes = 3\nlength_km = 20\ncapacity_vph = 5400\n"
FROM_FILE = '[demand]\nfile = "counts.csv"\n'
MORNING = [3000, 3800, 4000, 3000, 2000, 1000]


def counts(flows, start="2027-03-02 05:00", truck_share=0.1):
    times = pd.date_range(start, periods=len(flows), freq="h", tz="Europe/Berlin")
    return pd.DataFrame({"time": times, "flow_vph": flows}).eval(f"truck_flow_vph = flow_vph * {truck_share}")


def zone(start="05:00", end="10:00", more="capacity_vph = 3500", open_lanes=2):
    start, end = (each if "-" in each else f"2027-03-02T{each}:00" for each in (start, end))
    return f"[[variants.zones]]\nstart = {start}\nend = {end}\nopen_lanes = {open_lanes}\n{more}\n"


def variant(*zones, name="x"):
    return f'[[variants]]\nname = "{name}"\n' + "".join(zones or [zone()])


@dataclass(frozen=True)
class Desk:
    """A folder to write a scenario in."""

    folder: Path

    def write(self, text, flows=MORNING, **files):
        for name, content in {"counts": flows, **files}.items():
            (content if isinstance(content, pd.DataFrame) else counts(content)).to_csv(
                self.folder / f"{name}.csv", index=False
            )
        (self.folder / "plan.toml").write_text(text)
        return self.folder / "plan.toml"

    def plan(self, *arguments, **files):
        return Plan(load_scenario(self.write(*arguments, **files), None, Settings()), None)

    def assess(self, *arguments, **files):
        return Result(variant_tables(self.plan(*arguments, **files)))


@dataclass(frozen=True)
class Result:
    tables: dict

    def __getitem__(self, column):
        value = self.variants[column][0]
        return str(value) if isinstance(value, Message) else value

    @property
    def variants(self):
        return self.tables[scenarios.ScenarioVariants]

    @property
    def hours(self):
        return self.tables[scenarios.ScenarioHours]

    def quantity(self, component, *classes):
        costs = self.tables[scenarios.ScenarioCosts].set_index(["component", "vehicle_class"])["quantity"]
        return sum(costs[component, each] for each in classes or ("car", "truck"))

    def findings(self, *levels):
        findings = self.tables[scenarios.ScenarioFindings]
        return "\n".join(map(str, findings["message"][findings["level"].isin(levels)]))
