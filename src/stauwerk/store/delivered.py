"""Readings as they were delivered, and which of them are in force."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.detectors.readings import ALL_LANES, MAX_LANE, Readings
from stauwerk.schemas.readings import SPEED_OF_FLOW, VALUE_COLUMNS

_SPAN_S = 1 << 35
"""Longer than all time."""


@dataclass(frozen=True)
class Delivered(Readings):
    """A slot is a station, lane and time. It may have several of these rows."""

    delivery: Ints
    line: Ints
    gives_flow: Bools
    gives_speed: Bools
    """Flow and speed may come in separate files, and then neither replaces the other."""

    def __len__(self) -> int:
        return len(self.time_s)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Of one part or more."""
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @cached_property
    def detector(self) -> Ints:
        """A number for each station and lane, which grows with them."""
        return self.station.astype(np.int64) * (MAX_LANE + 2) + self.lane - ALL_LANES

    @cached_property
    def slot(self) -> Ints:
        """A number for each slot, which grows with station, lane and time."""
        slot: Ints = self.detector * _SPAN_S + self.time_s
        return slot

    @cached_property
    def has_one_per_slot(self) -> bool:
        """For rows that are in order."""
        return bool((self.slot[1:] > self.slot[:-1]).all())

    def in_order(self) -> Self:
        """By slot, and within it by delivery and line."""
        if self.has_one_per_slot:
            return self
        rows = self.where(np.argsort(self.slot, kind="stable"))
        return rows if rows.has_one_per_slot else rows.where(np.lexsort((rows.line, rows.delivery, rows.slot)))

    def superseded(self) -> Bools:
        """Of rows in order: those that are not the last of their slot, nor its last with a flow or with a speed."""
        if self.has_one_per_slot:
            return np.zeros(len(self), bool)
        in_force = np.zeros(len(self), bool)
        for among in (np.ones(len(self), bool), self.gives_flow, self.gives_speed):
            last = self._last(among)[self._slot_number]
            in_force |= (last >= 0) & (self.delivery == self.delivery[last]) & (self.line == self.line[last])
        return ~in_force

    def in_force(self) -> Self:
        """Of rows in order: those that are not superseded."""
        return self if self.has_one_per_slot else self.where(~self.superseded())

    def contradicted(self) -> Bools:
        """Of rows in order: those with other values than the last of their slot."""
        last = self._last(np.ones(len(self), bool))[self._slot_number]
        differs: Bools = np.any([bits(values) != bits(values)[last] for values in self._values], axis=0)
        return differs

    def conflicts(self) -> int:
        """Of rows in order: how many more different readings there are than slots."""
        if self.has_one_per_slot:
            return 0
        shared = np.bincount(self._slot_number)[self._slot_number] > 1
        columns = [self._slot_number.astype(np.uint32), *map(bits, self._values)]
        readings = np.column_stack([each[shared] for each in columns])
        return len(np.unique(readings.view(f"V{4 * len(columns)}"))) - len(np.unique(readings[:, 0]))

    def covered_by(self, other: Self) -> Bools:
        """The rows for whose slot the other has one that gives all that they give."""
        covered = np.zeros(len(self), bool)
        for flow, speed in ((True, True), (True, False), (False, True), (False, False)):
            if (own := (self.gives_flow == flow) & (self.gives_speed == speed)).any():
                theirs = (other.gives_flow >= flow) & (other.gives_speed >= speed)
                covered[own] = np.isin(self.slot[own], other.slot[theirs])
        return covered

    def combined(self) -> Readings:
        """Of rows in force and in order: one reading per slot, with its last flows and its last speeds."""
        if (self.gives_flow & self.gives_speed).all():
            return Readings(*(getattr(self, field.name) for field in fields(Readings)))
        values = {"occupancy_pct": np.fmax.reduceat(self.occupancy_pct, self._starts)}
        for names, gives in ((SPEED_OF_FLOW.keys(), self.gives_flow), (SPEED_OF_FLOW.values(), self.gives_speed)):
            last = self._last(gives)
            values |= {name: np.where(last >= 0, getattr(self, name)[last], np.nan) for name in names}
        return Readings(self.station[self._starts], self.lane[self._starts], self.time_s[self._starts], **values)

    @property
    def _values(self) -> list[Floats]:
        return [getattr(self, name) for name in VALUE_COLUMNS]

    @cached_property
    def _slot_number(self) -> Ints:
        return np.cumsum(np.diff(self.slot, prepend=self.slot[:1]) > 0)

    @cached_property
    def _starts(self) -> Ints:
        return np.flatnonzero(np.diff(self._slot_number, prepend=-1))

    def _last(self, among: Bools) -> Ints:
        """Per slot: the last of these rows, or −1."""
        last: Ints = np.maximum.reduceat(np.where(among, np.arange(len(self)), -1), self._starts)
        return last


def bits(values: Floats) -> Ints:
    """Equal for equal values, and for unknown ones."""
    return np.where(np.isnan(values), np.float32(np.nan), values + np.float32(0)).view(np.uint32)
