"""When a workspace runs unattended, and who is notified. This module imports little, as `status` needs it."""

from datetime import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from stauwerk.methods.parameters import Parameters

_CRON_FORM = 'Give minute, hour, day, month and weekday, as in "30 4 * * *".'


class Schedule(Parameters):
    """The schedule of unattended runs, and their notifications."""

    cron: str = "30 4 * * *"
    """When `stauwerk serve` runs the workspace, in its time zone: minute, hour, day, month, weekday."""
    stale_hours: Annotated[float, Field(gt=0, le=10_000)] | Literal["never"] = 48.0
    """A corridor is stale when no run has found new readings for it for this long, or "never". Assumed."""
    notify: list[str] = Field(default_factory=list)
    """Prefect's notification blocks that are told of failed runs and stale data, as in `["slack-webhook/on-call"]`."""
    retry_after_s: list[Annotated[float, Field(ge=0, le=3600)]] = Field(default=[2, 10], max_length=50)
    """The pause before each new try at a lock or a connection."""

    @field_validator("cron")
    @classmethod
    def _a_cron_line(cls, cron: str) -> str:
        if len(cron.split()) != 5:
            raise ValueError(f'"{cron}" does not have five fields. {_CRON_FORM}')
        try:
            next(CronSim(cron, datetime(2000, 1, 1)))
        except (CronSimError, StopIteration) as error:
            raise ValueError(
                f'"{cron}" is no schedule ({str(error).lower() or "it never occurs"}). {_CRON_FORM}'
            ) from None
        return " ".join(cron.split())

    @field_validator("notify")
    @classmethod
    def _names_of_blocks(cls, blocks: list[str]) -> list[str]:
        # A wrong one is not quoted: it may be a webhook's secret address.
        if not all(block.count("/") == 1 and block.replace("/", "").replace("-", "").isalnum() for block in blocks):
            raise ValueError('name each block by its type and its name, as in "slack-webhook/on-call".')
        return blocks

    def last_due(self, now: datetime, zone: ZoneInfo) -> datetime:
        """Return the latest time before now at which a run was due."""
        return next(CronSim(self.cron, now.astimezone(zone), reverse=True))

    def is_stale(self, arrived: datetime, now: datetime) -> bool:
        """Tell whether more than `stale_hours` have passed since new readings arrived."""
        return self.stale_hours != "never" and (now - arrived).total_seconds() > self.stale_hours * 3600
