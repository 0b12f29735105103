"""DATEX II, version 2: measured data, and the site table that says which of its values is for which lane."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from xml.etree.ElementTree import Element

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.readers.opening import Stream, UserFile, open_unpacked
from stauwerk.readers.tables.blocks import Block, Table, text_blocks
from stauwerk.readers.tables.header import TableHints
from stauwerk.readers.tables.xml_records import records, unknown_xml, xml_start
from stauwerk.settings.sources import Limits

_Site = dict[str, tuple[str, str]]
"""The lane and the quantity, `flow` or `speed`, of each of a site's values for all vehicles, by its index."""
_Row = tuple[str, ...]

_MEASURED = ["time", "site", "lane", "flow", "speed", "flow_error", "speed_error"]
_SITES = ["site", "lanes", "km"]
_QUANTITIES = {"trafficFlow": "flow", "trafficSpeed": "speed"}
_VALUES = {"flow": ".//vehicleFlowRate", "speed": ".//averageVehicleSpeed/speed"}
_GAPS = {
    "site": Message("row_site_not_described"),
    "total": Message("row_site_without_total"),
}
"""Why a site's values cannot be read, by what the site tables lack."""


def is_site_table(start: bytes) -> bool:
    return bool(re.search(r"<(\w+:)?measurementSiteRecord\s", xml_start(start)))


def is_measured_data(start: bytes) -> bool:
    text = xml_start(start)
    return "MeasuredDataPublication" in text and "datex2.eu/schema/3" not in text


class SiteTables:
    """The sites that the site tables among some files describe. They are read when they are first needed."""

    def __init__(self, files: Callable[[], Iterable[UserFile]], limits: Limits) -> None:
        self._files, self._limits = files, limits
        self._read_once = threading.Lock()

    @property
    def sites(self) -> dict[tuple[str | None, str | None], _Site]:
        """The sites by id and version, since another version may number its values in another way."""
        with self._read_once:
            return self._sites

    @cached_property
    def _sites(self) -> dict[tuple[str | None, str | None], _Site]:
        sites = {}
        shared: dict[object, _Site] = {}  # Most sites are alike.
        for file in self._files():
            with suppress(UnreadableFileError), open_unpacked(file, self._limits) as stream:  # It has its own refusal.
                if is_site_table(stream.peek()):
                    for _, record in records(stream, ["measurementSiteRecord"], self._limits):
                        site = _site(record)
                        sites[record.get("id"), record.get("version")] = shared.setdefault(tuple(site.items()), site)
        return sites


def read_measured(stream: Stream, hints: TableHints) -> Table:
    """Read measured data as a row for each lane of each site. A site whose lanes are not known has one row."""
    if (tables := hints.sites) is None:
        raise unknown_xml()
    rows = (row for _, record in records(stream, ["siteMeasurements"], hints.limits) for row in _lanes(record, tables))
    blocks = map(_with_gaps_marked, text_blocks(rows, [*_MEASURED, "gap"]))
    return Table("DATEX II", _MEASURED, _MEASURED, blocks, notation="XML")


def read_sites(stream: Stream, hints: TableHints) -> Table:
    """Read a site table as a row for each site, with the kilometre where the site's name has one."""

    def rows() -> Iterator[_Row]:
        for _, record in records(stream, ["measurementSiteRecord"], hints.limits):
            km = re.search(r"\b(?:hmp|km)\s*(\d+[.,]?\d*)", record.findtext("measurementSiteName//value", ""))
            yield record.get("id", ""), record.findtext("measurementSiteNumberOfLanes", ""), km[1] if km else ""

    return Table("DATEX II sites", _SITES, _SITES, text_blocks(rows(), _SITES), notation="XML")


def _site(record: Element) -> _Site:
    site = {}
    for value in record.findall("measurementSpecificCharacteristics"):
        quantity = _QUANTITIES.get(value.findtext(".//specificMeasurementValueType", "").strip())
        classes = [(each.text or "").strip() for each in value.findall(".//specificVehicleCharacteristics/*")]
        if quantity and classes in ([], ["anyVehicle"]):
            site[value.get("index", "")] = value.findtext(".//specificLane", "").strip(), quantity
    return site


def _lanes(record: Element, tables: SiteTables) -> Iterator[_Row]:
    reference = next(record.iter("measurementSiteReference"), Element("")).attrib
    name, default_time = reference.get("id", ""), record.findtext("measurementTimeDefault", "")
    site = tables.sites.get((name, reference.get("version")))
    lanes: dict[tuple[str, str], dict[str, str]] = {}
    for value in record.findall("measuredValue"):
        if site and (index := value.get("index", "")) in site:
            lane, quantity = site[index]
            row = lanes.setdefault((value.findtext(".//measurementOrCalculationTime", default_time), lane), {})
            row[quantity] = value.findtext(_VALUES[quantity], "")
            row[f"{quantity}_error"] = value.findtext(".//dataError", "")
    for (time, lane), row in lanes.items():
        yield time, name, lane, *(row.get(column, "") for column in _MEASURED[3:]), ""
    if not lanes:
        yield default_time, name, "", "", "", "", "", "site" if site is None else "total"


def _with_gaps_marked(block: Block) -> Block:
    gaps = block.table["gap"].to_numpy()
    undescribed = {reason: rows for gap, reason in _GAPS.items() if (rows := gaps == gap).any()}
    return Block(block.lines, block.table.drop_columns("gap"), undescribed=undescribed)
