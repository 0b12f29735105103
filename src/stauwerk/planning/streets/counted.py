"""The hours in which all the traffic of a junction or a crossing is known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from stauwerk.errors import counted, listing, nearest_or_all
from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.findings import Finding
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import Flows, JunctionSite
from stauwerk.readers.plans import PlanFile
from stauwerk.readers.street_counts import AMOUNTS, StreamHours, read_crossing_counts, read_turning_counts
from stauwerk.settings.crossing import VEHICLES
from stauwerk.store.measured import Measured

Site = JunctionSite | CrossingSite


@dataclass(frozen=True)
class Counted:
    """In order."""

    start_s: Ints
    flows: Flows
    findings: list[Finding]

    @property
    def busiest(self) -> int:
        """The index of the hour with the most vehicles."""
        return int(_vehicles(self.flows).argmax())


def design_flows(site: Site, hours: Counted | None) -> Flows:
    """The file's, and for what it lacks, those of the busiest hour."""
    busiest = {key: each[:, [hours.busiest]] for key, each in hours.flows.items()} if hours else {}
    return {**busiest, **site.design}


def counted_hours(site: Site, file: PlanFile, measured: Callable[[str], Measured]) -> Counted | None:
    """None if it has no counts. Raises UsageError."""
    if not (read := _read(site, file, measured)):
        return None
    if not any(map(_is_vehicles, read.streams)):
        raise file.error("counts", "they have no vehicles. Add at least one stream, which the others then follow.")
    known = {key: each.dropna(subset="flow_vph") for key, each in read.streams.items()}
    start_s = reduce(np.intersect1d, (each.index.to_numpy(int) for each in known.values()))
    if not len(start_s):
        fewest = min(known, key=lambda key: len(known[key]))
        raise file.error("counts", f"there is no hour in which all streams are counted. Check stream {fewest}.")
    findings = [Finding("input", "warning", remark) for remark in read.remarks]
    if partial := len(reduce(np.union1d, (each.index.to_numpy(int) for each in read.streams.values()))) - len(start_s):
        message = f"{counted(partial, 'hour')} left out, in which a count is missing. Write 0 where nobody came."
        findings.append(Finding("input", "warning", message))
    flows = {key: each.loc[start_s, AMOUNTS].to_numpy(float).T for key, each in known.items()}
    if isinstance(site, JunctionSite):
        if any(np.isnan(each[2]).any() for key, each in flows.items() if key.isdigit()):
            message = (
                f"Where trucks are not counted, a vehicle is as many pcu as in the design hour, or else "
                f"{site.settings.pcu_factor:g}, and {site.settings.truck_share:.0%} of them are priced as trucks."
            )
            findings.append(Finding("input", "info", message))
        findings.append(
            Finding("input", "info", f"Counted: {listing(sorted(flows, key=lambda key: (len(key), key)), 20)}.")
        )
        flows = {key: site.completed(key, each) for key, each in flows.items()}
    design, now_vph = site.design, _vehicles(flows)
    if following := [key for key in design if key not in flows]:
        # Without design flows for what is counted, the design hour is the busiest.
        has_all = all(key in design for key in flows if _is_vehicles(key))
        then_vph = _vehicles({key: design[key] for key in flows if key in design})[0] if has_all else 0
        flows |= {key: design[key] * now_vph / (then_vph or max(float(now_vph.max()), 1)) for key in following}
        message = f"Not counted, and taken to follow the counted traffic: {listing(following, 20)}."
        findings.append(Finding("input", "info", message))
    return Counted(start_s, flows, findings)


def _is_vehicles(key: str) -> bool:
    return key.isdigit() or key == VEHICLES


def _vehicles(flows: Flows) -> Floats:
    return sum((each[0] for key, each in flows.items() if _is_vehicles(key)), np.zeros(1))


def _read(site: Site, file: PlanFile, measured: Callable[[str], Measured]) -> StreamHours | None:
    folder = file.path.parent
    if isinstance(site, CrossingSite):
        if not (own := site.settings.counts):
            return None
        if own.file:
            return read_crossing_counts(folder / own.file, file.settings)
        return StreamHours({VEHICLES: _at_stations(own.stations or (), file, measured)}, [])
    if not (counts := site.settings.counts):
        return None
    read = read_turning_counts(folder / counts.file, counts.unit, file.settings) if counts.file else StreamHours({}, [])
    for key in read.streams:
        if mistake := site.lacks(key):
            raise file.error("counts.file", f"in {counts.file}, {mistake}")
        if key in counts.stations:
            raise file.error("counts.stations", f"stream {key} is in {counts.file} too. Remove one of them.")
    stations: Mapping[str, pd.DataFrame] = {
        key: _at_stations(names, file, measured) * counts.shares.get(key, 1) for key, names in counts.stations.items()
    }
    return StreamHours({**read.streams, **stations}, read.remarks)


def _at_stations(names: Sequence[str], file: PlanFile, measured: Callable[[str], Measured]) -> pd.DataFrame:
    workspace, frames = measured("counts.stations"), []
    for name in names:
        if (hours := workspace.hours(name).set_index("start_s")).empty:
            cure = nearest_or_all(name, workspace.stations("station_hourly"))
            raise file.error("counts.stations", f'the workspace has no counts of "{name}".{cure}')
        frames.append(hours.assign(truck_flow_vph=hours["flow_vph"] * hours["truck_share"]).reindex(columns=AMOUNTS))
    return reduce(lambda one, other: one + other, frames)
