"""What the files of scenarios, junctions and crossings have in common."""

from stauwerk.methods.parameters import Parameters
from stauwerk.settings.names import FileName, Name
from stauwerk.settings.prices import Year
from stauwerk.settings.regions import HolidayRegion
from stauwerk.settings.zones import ZoneName


class PlanSettings(Parameters):
    """The keys at the top of the file of a scenario, a junction or a crossing."""

    name: Name | None = None
    """The name in tables and reports. Unless set, it is the name of the file."""
    timezone: ZoneName | None = None
    """The time zone. Unless set, this and the next two are those of the workspace, or its defaults without one."""
    holidays: HolidayRegion | None = None
    """The region whose holidays count, such as "DE-HE". German states have their school holidays too."""
    rates: FileName | None = None
    """The name of a shipped rate set, or a file of rates."""
    price_year: Year | None = None
    """The year of the prices. Unless set, it is that of the workspace, or that of `rates` if they are set here."""
