"""The settings of a comparison of two periods."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from stauwerk.methods.parameters import Parameters
from stauwerk.settings.names import Code, FileName, Name


class Comparison(Parameters):
    """A comparison of [before and after](report.md#before-and-after), such as for a finished work zone."""

    name: Name
    """The comparison's name in tables and reports."""
    corridor: Code
    """The corridor, as stations.csv names it."""
    before: list[date] = Field(min_length=2, max_length=2)
    """The first and last day of the earlier period, such as `[2026-03-02, 2026-03-29]`."""
    after: list[date] = Field(min_length=2, max_length=2)
    """The first and last day of the later period."""
    scenario: FileName | None = None
    """A file in `scenarios/`, whose forecast is shown beside the measured result."""
    variant: Name | None = None
    """The variant that was built, if the scenario has several."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.before[0] > self.before[1] or self.after[0] > self.after[1]:
            raise ValueError("a period ends before it starts. Swap its days.")
        if self.before[0] <= self.after[1] and self.after[0] <= self.before[1]:
            raise ValueError("before and after overlap. Give each day to one of them.")
        if self.variant and not self.scenario:
            raise ValueError("variant needs its scenario. Add that.")
        return self
