"""How exports are read: the mappings under [sources], what holds for all files, and the limits."""

import codecs
import re
from datetime import datetime
from typing import Annotated, Literal, Self, get_args

import pandas as pd
from pydantic import AfterValidator, Field, field_validator, model_validator

from stauwerk.errors import nearest_or_all
from stauwerk.methods.congestion.space_mean import SpeedKind
from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.methods.parameters import Parameters, Positive
from stauwerk.methods.timeseries.intervals import INTERVALS_S
from stauwerk.settings.names import Code
from stauwerk.settings.patterns import checked
from stauwerk.settings.zones import ZoneName

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]
FlowUnit = Literal["vph", "count"]
SpeedUnit = Literal["kmh", "mph", "mps"]
Delimiter = Literal[",", ";", "\t", "|", "whitespace"]
TimeKind = Literal["unix", "unix_ms", "excel", "seconds", "minutes", "hours", "hour_ending"]

_FACTS = ("station", "lane", "direction", "date", "position")


def _pattern(*allowed: str) -> AfterValidator:
    return AfterValidator(lambda pattern: checked(pattern, allowed))


KeyHeading = Annotated[str, _pattern()]
Heading = Annotated[str, _pattern("lane", "station", "direction")]


class Columns(Parameters):
    """The heading of each column.

    A column that is not named here is looked for under its usual names, and `""` says that the file has none.
    """

    time: KeyHeading | None = None
    """The date and time, or the time of day alone."""
    end: KeyHeading | None = None
    """The end of the interval, beside its start. It gives the interval of counts."""
    date: KeyHeading | None = None
    """The date, where `time` lacks it."""
    station: KeyHeading | None = None
    """The station or the detector."""
    direction: KeyHeading | None = None
    """The direction, for `station_name` where one name stands for both carriageways."""
    lane: KeyHeading | None = None
    """The lane, where each lane has rows of its own."""
    flow: Heading | list[Heading] | None = None
    """The flow of all vehicles. A list of columns is added up, here and for cars and trucks."""
    speed: Heading | None = None
    """The mean speed of all vehicles."""
    speed_spread: Heading | None = None
    """The standard deviation of the speeds. With it, `speed` is turned into the space-mean speed (equation 2-1)."""
    car_flow: Heading | list[Heading] | None = None
    """The flow of cars."""
    car_speed: Heading | None = None
    """The mean speed of cars."""
    truck_flow: Heading | list[Heading] | None = None
    """The flow of trucks."""
    truck_speed: Heading | None = None
    """The mean speed of trucks."""
    occupancy: Heading | None = None
    """The share of time for which the detector is occupied."""
    flow_flag: Heading | None = None
    """The flows are set aside where this column has one of `bad_flags`."""
    speed_flag: Heading | None = None
    """The speeds are set aside where this column has one of `bad_flags`."""
    position: KeyHeading | None = None
    """The station's position, which is used only for a draft of stations.csv."""
    road: KeyHeading | None = None
    """The road. With `direction`, it names the corridor in that draft."""
    lanes: KeyHeading | None = None
    """The station's number of lanes, for that draft and for `lanes_by_order`."""

    def headings(self) -> dict[str, list[str]]:
        """Return the headings of each column that is set. The list is empty for a column that is set to `""`."""
        given = {field: value for field, value in self if value is not None}
        return {field: list(filter(None, [each] if isinstance(each, str) else each)) for field, each in given.items()}


class IngestSettings(Parameters):
    """The notation and units of exports that do not show them. If one is needed and not set, the file is refused."""

    date_order: DateOrder | None = None
    """Whether 03/04/2026 has the day or the month first."""
    decimal_mark: DecimalMark | None = None
    """Whether a flow of 1.200 is 1.2 or 1200."""
    flow_unit: FlowUnit | None = None
    """Whether flows are vehicles per hour, or counts per interval."""
    speed_unit: SpeedUnit | None = None
    """The unit of speeds. Unless set, it is km/h, but in countries that use miles it must be set."""
    speed_kind: SpeedKind | None = None
    """Whether a speed is the arithmetic or the harmonic mean over the vehicles, or is derived from the occupancy.
    [Arithmetic means are corrected](losses.md#speeds), and are assumed where nothing says otherwise."""


class Source(Parameters):
    """The mapping for one kind of export.

    The first mapping whose `files` fits is used. It adds to what is recognised without it.
    """

    files: Annotated[str, _pattern(*_FACTS)] = "*"
    """The end of the path in the inbox, such as `"a5/*.csv"` or `"{station}_{date}.csv"`."""
    title: list[Annotated[str, _pattern(*_FACTS)]] = Field(default_factory=list)
    """Patterns for lines above the header, or on another sheet, that hold a value, such as `["Date: {date}"]`."""
    header: list[str] = Field(default_factory=list)
    """The headings, for a file that has none. Further fields of a row are not used."""
    delimiter: Delimiter | None = None
    """The delimiter. Unless set, it is found from the header. With `"whitespace"`, any run of spaces and tabs is one.
    """
    encoding: str | None = None
    """The encoding, such as `"cp1250"`, of text that is neither Unicode nor Windows-1252."""
    decimal_mark: DecimalMark | None = None
    """The decimal mark of these files, in place of the one under `[ingest]`."""
    date_order: DateOrder | None = None
    """The order of day and month in these files, in place of the one under `[ingest]`."""
    time_format: str | None = None
    """For times that are not recognised: a pattern such as `"%d%m%Y %H%M"`; `"unix"`, `"unix_ms"` or `"excel"`;
    `"seconds"`, `"minutes"` or `"hours"` since midnight or since `start`; or `"hour_ending"` for hours from 1 to 24."""
    date_format: str | None = None
    """For dates that are not recognised: a pattern such as `"%y%m%d"`."""
    start: datetime | None = None
    """The time from which a simulation counts, as in `start = 2026-03-10T06:00:00`."""
    timezone: ZoneName | None = None
    """The zone of times without an offset, such as `"UTC"`. Unless set, it is that of the workspace."""
    time_marks: Literal["start", "end"] | None = None
    """Which end of its interval a time marks. Unless set, it is the start, or the end if the heading says so."""
    interval_s: int | None = None
    """The interval, for counts and for times that mark the end. Unless set, it is found from each detector's times."""
    flow_unit: FlowUnit | None = None
    """Whether flows are vehicles per hour, or counts per interval. This overrides a unit in the heading."""
    speed_unit: SpeedUnit | None = None
    """The unit of speeds. This overrides a unit in the heading."""
    speed_kind: SpeedKind | None = None
    """How the speeds were averaged, as under `[ingest]`. This overrides what a known format says."""
    occupancy_unit: Literal["pct", "fraction"] = "pct"
    """Whether the occupancy runs from 0 to 100, or from 0 to 1."""
    position_unit: Literal["km", "m", "mi"] = "km"
    """The unit of the column `position`, for a draft of stations.csv."""
    missing: list[Code] = Field(default_factory=list)
    """Codes that stand for a missing value, such as `[-1, "ERR"]`."""
    missing_speed: list[Code] = Field(default_factory=list)
    """Codes that stand for a missing value only in speeds, such as `[255]`."""
    bad_flags: list[Code] = Field(default_factory=list)
    """The values in the columns `flow_flag` and `speed_flag` that mark a reading as faulty."""
    keep: dict[str, list[Code]] = Field(default_factory=dict)
    """Only rows with one of these values are stored, as in `{ category = ["all"] }`."""
    drop: dict[str, list[Code]] = Field(default_factory=dict)
    """Rows with one of these values are not stored, as in `{ observed = [0] }`."""
    station_name: Annotated[str, _pattern("station", "direction")] = "{station}"
    """The pattern that turns the export's name into that of stations.csv, such as `"MQ{station}"` or
    `"{station}-{direction}"`.
    """
    station_parts: Annotated[str, _pattern("station", "lane")] | None = None
    """Splits a name that is in neither stations.csv nor detectors.csv, such as `"{station}_{lane}"`."""
    skip_other_stations: bool = False
    """For exports of a whole network: stations that are not in stations.csv cause no warning."""
    lane_names: dict[str, Annotated[int, Field(ge=0, le=MAX_LANE)] | Literal["all"]] = Field(default_factory=dict)
    """Numbers for lanes that have names, as in `{ right = 1, left = 2 }`. `{ 0 = "all" }` marks a total."""
    lanes_by_order: bool = False
    """Whether consecutive rows for one station and time are its lanes, in a file without a column for the lane."""
    optional: list[Literal["flow", "speed", "speed_spread", "truck_flow", "truck_speed", "occupancy"]] = Field(
        default_factory=list
    )
    """Columns that some of the files lack."""
    columns: Columns = Columns()

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not an encoding. Use a name such as "cp1250" or "utf-8".') from None
        return codecs.lookup(name).name

    @field_validator("time_format")
    @classmethod
    def _known_time_format(cls, name: str) -> str:
        if "%" not in name and name not in get_args(TimeKind):
            raise ValueError(
                f'"{name}" is no pattern with %, and no known kind.{nearest_or_all(name, get_args(TimeKind))}'
            )
        if re.search("%[dmbBj]", name) and "%y" not in name.lower():
            raise ValueError(f'"{name}" has a day or month, and no year. Export the dates with their year.')
        return _strptime(name) if "%" in name else name

    @field_validator("date_format")
    @classmethod
    def _known_date_format(cls, pattern: str) -> str:
        if "%y" not in pattern.lower():
            raise ValueError(f'"{pattern}" has no year. Use a pattern such as "%Y%m%d".')
        return _strptime(pattern)

    @field_validator("interval_s")
    @classmethod
    def _known_interval(cls, seconds: int) -> int:
        if seconds not in INTERVALS_S:
            raise ValueError(f"must be from 20 to 3600 and go into an hour evenly, but is {seconds}.")
        return seconds

    @model_validator(mode="after")
    def _names_a_station(self) -> Self:
        for key in ("station_name", "station_parts"):
            if (pattern := getattr(self, key)) is not None and "{station}" not in pattern:
                raise ValueError(f"{key} lacks {{station}}. Add it.")
        return self

    def over(self, other: "Source") -> "Source":
        """Return the other mapping, with every key that this one sets in place of its own."""
        own = {key: getattr(self, key) for key in self.model_fields_set}
        columns = other.columns.model_copy(update=self.columns.model_dump(exclude_none=True))
        return other.model_copy(update=own | {"columns": columns})


def _strptime(pattern: str) -> str:
    try:
        pd.to_datetime(["x"], format=pattern, errors="coerce")
    except Exception as error:  # A directive that occurs twice raises re.error.
        raise ValueError(f'"{pattern}" is not a pattern for times ({error}). See the codes of strftime.') from None
    return pattern


class Limits(Parameters):
    """A file past these limits is refused. They guard against mistakes, and are assumed to lie well above real use."""

    file_gb: Positive = 50
    """The largest size of a file."""
    unpacked_gb: Positive = 100
    """The largest size of a file's unpacked content. For a workbook, the limit is a fiftieth of this."""
    packing_ratio: Positive = 300
    """The largest ratio of unpacked to packed size, from 100 MB of content on. Real exports reach about 50."""
    line_kb: int = Field(default=1000, ge=1)
    """The greatest length of a line, or of a record in XML."""
    columns: int = Field(default=5000, ge=1)
    """The most columns that a table may have."""
    archive_files: int = Field(default=10_000, ge=1)
    """The most files that a zip archive may hold."""
    days: int = Field(default=7500, ge=1)
    """The most days on which one file may have readings. The default is about 20 years."""
    first_year: int = Field(default=1980, ge=1901, le=2199)
    """Rows from before this year are rejected, as coming from a wrong clock."""
    last_year: int = Field(default=2079, ge=1901, le=2199)
    """Rows from after this year are rejected likewise."""
    memory_gb: float = Field(default=1, ge=0.25)
    """The memory that the warehouse may use before it works on disk. No file is refused for this limit."""
