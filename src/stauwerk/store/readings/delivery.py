"""An entry of the ledger."""

from dataclasses import dataclass, field

from stauwerk.store.readings.extent import Extent


@dataclass(frozen=True)
class Delivery:
    """One content of one file. It is a row of the table `deliveries`, whose migration scripts explain the fields."""

    delivery: int
    file: str
    signature: str
    sha256: str | None
    content_sha256: str | None
    modified_s: int
    read_as: str
    read_with: str
    read_by: str = ""
    latest: bool = True
    corrected_by: int | None = None
    withdrawn_as: str | None = None
    format: str = ""
    is_metadata: bool = False
    stations: list[str] = field(default_factory=list)
    unknown_stations: list[str] = field(default_factory=list)
    first_s: int | None = None
    last_s: int | None = None
    intervals_s: list[int] = field(default_factory=list)
    rows_taken: int = 0
    readings: int = 0
    overwritten: int = 0
    rows_rejected: int = 0
    values_rejected: int = 0
    message: str = ""

    @property
    def refused(self) -> bool:
        """Whether the file gave neither readings nor a list of stations."""
        return not self.rows_taken and not self.is_metadata

    @property
    def extent(self) -> Extent | None:
        """The stations and the period of its readings as they were delivered, or None if it had none."""
        if self.first_s is None or self.last_s is None:
            return None
        return Extent(self.first_s, self.last_s, tuple(self.stations))
