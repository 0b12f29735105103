"""What the files of scenarios, junctions and crossings have in common."""

from stauwerk.methods.parameters import Parameters
from stauwerk.settings.names import FileName, Name
from stauwerk.settings.prices import Year
from stauwerk.settings.regions import HolidayRegion
from stauwerk.settings.zones import ZoneName


class PlanSettings(Parameters):
    """The top of such a file."""

    name: Name | None = None
    """Unless set, the name of the file."""
    timezone: ZoneName | None = None
    """This and the next two are those of the workspace, unless set; without one, its defaults."""
    holidays: HolidayRegion | None = None
    """Such as "DE-HE". German states have their school holidays too."""
    rates: FileName | None = None
    """A shipped rate set, or a file."""
    price_year: Year | None = None
    """The year of the prices. Unless set, that of the workspace, or with `rates` of your own here, their year."""
