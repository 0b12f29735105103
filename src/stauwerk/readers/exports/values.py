"""The flows, speeds and occupancies of a block, still in the export's units."""

from collections import Counter
from dataclasses import dataclass
from functools import reduce

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.timeseries.series import space_mean_speed
from stauwerk.readers.exports.layout import FLOWS, SPEEDS, VALUES, Group, Layout
from stauwerk.readers.numbers import Codes, NumberReader, plain_numbers
from stauwerk.readers.tables.blocks import Block

COLUMN_OF = {name: f"{name}_vph" for name in FLOWS} | {name: f"{name}_kmh" for name in SPEEDS}
COLUMN_OF["occupancy"] = "occupancy_pct"

_PLAIN_FLAGS = ("", "-", "0", "0.0", "false")


@dataclass(frozen=True)
class Values:
    """A block's numbers and quality flags, by column."""

    numbers: dict[str, Floats]
    flagged: dict[str, Bools]
    garbled: dict[Message, Bools]
    """Marks the rows with a value that is not a number, by reason."""
    lanes: Floats

    def of(self, group: Group) -> dict[str, Floats | Bools]:
        """Return the columns of one group's readings."""
        rows = len(self.lanes)
        found = {
            field: reduce(np.add, (self.numbers[name] for name in names))
            if (names := group.columns.get(field))
            else np.full(rows, np.nan)
            for field in VALUES
        }
        for name in group.columns.get("speed_spread", ()):
            found["speed"] = space_mean_speed(found["speed"], self.numbers[name])
        if group.gives(["car_speed"]) and not group.gives(["car_flow"]):  # As German roadside units report.
            found["car_flow"] = np.maximum(found["flow"] - found["truck_flow"], 0)
        columns: dict[str, Floats | Bools] = {COLUMN_OF[field]: values for field, values in found.items()}
        for quantity, fields in (("flow", FLOWS), ("speed", SPEEDS)):
            flags = group.columns.get(f"{quantity}_flag")
            columns[f"gives_{quantity}"] = np.full(rows, group.gives(fields))
            columns[f"{quantity}_flagged"] = self.flagged[flags[0]] if flags else np.zeros(rows, bool)
        return columns | {"lanes": self.lanes}


class ValueReader:
    """Reads the values of one file."""

    def __init__(self, layout: Layout) -> None:
        self._layout, source = layout, layout.source
        missing = dict.fromkeys(layout.columns(VALUES), Codes(source.missing))
        missing |= dict.fromkeys(
            layout.columns([*SPEEDS, "speed_spread"]), Codes(source.missing + source.missing_speed)
        )
        self._empty: Counter[str] = Counter()
        self._numbers = NumberReader(source.decimal_mark, missing)
        self._bad_flags = Codes(layout.source.bad_flags)
        self._other_flags: Counter[str] = Counter()

    @property
    def remarks(self) -> list[Message]:
        """The remarks on missing flows, and on quality flags whose values were used all the same."""
        remarks = []
        if lacking := [
            Message("name_with_count", name=self._layout.headings[name], count=count)
            for name, count in self._empty.items()
            if count
        ]:
            remarks.append(Message("rows_without_value", columns=lacking))
        if flags := [
            Message("name_with_count", name=flag, count=count) for flag, count in self._other_flags.most_common()
        ]:
            remarks.append(Message("flagged_values_used", flags=flags))
        return remarks

    def read(self, block: Block, trusted: Bools) -> Values:
        """Read a block's values. `trusted` marks the rows that show how the file is written, unlike a footer."""
        layout = self._layout
        numbers = self._numbers.read(block, layout.columns([*VALUES, "speed_spread"]), layout.columns(FLOWS), trusted)
        given = ~np.any([np.zeros_like(trusted), *block.undescribed.values()], axis=0) & trusted
        for name in layout.columns(FLOWS) or layout.columns(SPEEDS):
            self._empty[name] += int((np.isnan(numbers[name].values) & ~numbers[name].garbled & given).sum())
        flagged = {}
        for name in layout.columns(["flow_flag", "speed_flag"]):
            coded = block.coded(name)
            bad = self._bad_flags.among(coded)
            flagged[name] = bad[coded.index]
            counts = np.bincount(coded.index[trusted], minlength=len(bad)) * ~bad
            for flag, count in zip(coded.texts[:100].to_pylist(), counts.tolist(), strict=False):
                if count and flag.lower() not in _PLAIN_FLAGS:
                    self._other_flags[flag[:20]] += count
        lanes = layout.key(block, "lanes")
        return Values(
            {name: column.values for name, column in numbers.items()},
            flagged,
            {
                Message("row_not_a_number", heading=layout.headings[name]): column.garbled
                for name, column in numbers.items()
            },
            plain_numbers(lanes.texts)[lanes.index] if lanes else np.full(len(block.lines), np.nan),
        )
