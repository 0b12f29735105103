"""The hours in which all the traffic of a junction or a crossing is known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from stauwerk.errors import nearest_or_all
from stauwerk.messages import Message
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
class CountedHours:
    """The flows in those hours in which all counted streams have a count, in order of time."""

    start_s: Ints
    """The start of each hour, in seconds since 1970."""
    flows: Flows
    findings: list[Finding]

    @property
    def busiest(self) -> int:
        """The index of the hour with the most vehicles."""
        return int(_vehicles(self.flows).argmax())


def design_flows(site: Site, hours: CountedHours | None) -> Flows:
    """Return the flows of the design hour. Those that the file does not give come from the busiest counted hour."""
    busiest = {key: each[:, [hours.busiest]] for key, each in hours.flows.items()} if hours else {}
    return {**busiest, **site.design}


def counted_hours(site: Site, file: PlanFile, measured: Callable[[str], Measured]) -> CountedHours | None:
    """Read a site's counts, or return None if it has none. Raises UsageError if they cannot be used.

    A stream that is not counted follows the counted traffic, in proportion to the design hour.
    """
    if not (read := _read(site, file, measured)):
        return None
    if not any(map(_is_vehicles, read.streams)):
        raise file.error("counts", Message("site_counts_lack_vehicles"))
    known = {key: each.dropna(subset="flow_vph") for key, each in read.streams.items()}
    start_s = reduce(np.intersect1d, (each.index.to_numpy(int) for each in known.values()))
    if not len(start_s):
        fewest = min(known, key=lambda key: len(known[key]))
        raise file.error("counts", Message("site_counts_never_complete", stream=fewest))
    findings = [Finding("input", "warning", remark) for remark in read.remarks]
    if partial := len(reduce(np.union1d, (each.index.to_numpy(int) for each in read.streams.values()))) - len(start_s):
        findings.append(Finding("input", "warning", Message("site_hours_left_out", hours=partial)))
    flows = {key: each.loc[start_s, AMOUNTS].to_numpy(float).T for key, each in known.items()}
    if isinstance(site, JunctionSite):
        if any(np.isnan(each[2]).any() for key, each in flows.items() if key.isdigit()):
            own = site.settings
            message = Message("site_trucks_not_counted", factor=own.pcu_factor, share=own.truck_share)
            findings.append(Finding("input", "info", message))
        streams = sorted(flows, key=lambda key: (len(key), key))
        findings.append(Finding("input", "info", Message("site_streams_counted", streams=streams)))
        flows = {key: site.completed(key, each) for key, each in flows.items()}
    design, now_vph = site.design, _vehicles(flows)
    if following := [key for key in design if key not in flows]:
        # Without design flows for what is counted, the design hour is the busiest.
        has_all = all(key in design for key in flows if _is_vehicles(key))
        then_vph = _vehicles({key: design[key] for key in flows if key in design})[0] if has_all else 0
        flows |= {key: design[key] * now_vph / (then_vph or max(float(now_vph.max()), 1)) for key in following}
        findings.append(Finding("input", "info", Message("site_streams_not_counted", streams=following)))
    return CountedHours(start_s, flows, findings)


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
            raise file.error("counts.file", Message("plan_mistake_in_file", file=counts.file, mistake=mistake))
        if key in counts.stations:
            raise file.error("counts.stations", Message("site_stream_counted_twice", stream=key, file=counts.file))
    stations: Mapping[str, pd.DataFrame] = {
        key: _at_stations(names, file, measured) * counts.shares.get(key, 1) for key, names in counts.stations.items()
    }
    return StreamHours({**read.streams, **stations}, read.remarks)


def _at_stations(names: Sequence[str], file: PlanFile, measured: Callable[[str], Measured]) -> pd.DataFrame:
    workspace, frames = measured("counts.stations"), []
    for name in names:
        if (hours := workspace.hours(name).set_index("start_s")).empty:
            hint = nearest_or_all(name, workspace.stations("station_hourly"))
            raise file.error("counts.stations", Message("site_station_unknown", station=name, hint=hint))
        frames.append(hours.assign(truck_flow_vph=hours["flow_vph"] * hours["truck_share"]).reindex(columns=AMOUNTS))
    return reduce(lambda one, other: one + other, frames)
