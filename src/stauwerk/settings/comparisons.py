"""Two periods to compare."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from stauwerk.methods.parameters import Parameters
from stauwerk.settings.names import Code, FileName, Name


class Comparison(Parameters):
    """[Before and after](report.md#before-and-after), as for a finished work zone."""

    name: Name
    """As it is to be shown."""
    corridor: Code
    """As in stations.csv."""
    before: list[date] = Field(min_length=2, max_length=2)
    """Its first and last day, such as `[2026-03-02, 2026-03-29]`."""
    after: list[date] = Field(min_length=2, max_length=2)
    """The same."""
    scenario: FileName | None = None
    """A file in `scenarios/`, whose forecast is set beside the result."""
    variant: Name | None = None
    """The one that was built, if it has several."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.before[0] > self.before[1] or self.after[0] > self.after[1]:
            raise ValueError("a period ends before it starts. Swap its days.")
        if self.before[0] <= self.after[1] and self.after[0] <= self.before[1]:
            raise ValueError("before and after overlap. Give each day to one of them.")
        if self.variant and not self.scenario:
            raise ValueError("variant needs its scenario. Add that.")
        return self
